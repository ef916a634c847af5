// The Walsh-Hadamard transform of one long array, W neighbouring values to a vector.
//
// The array is cut into blocks that fit the L2 cache, and those into batches. The first pass
// transforms each block in a buffer. The remaining stages mix only the batches that have the same
// place in their blocks, so the second pass takes one place at a time into the buffer. Both passes
// run on any number of threads.

constexpr int batch_bits = 6, block_bits = 12;
constexpr size_t batch_vectors = size_t{1} << batch_bits, batch_values = batch_vectors * W;
static_assert(block_bits + lane_bits <= most_block_bits);

// Applies the stages within one vector.
INLINE Vec across_lanes(Vec value) {
    unrolled<lane_bits>([&](auto stage) INLINED {
        constexpr int partner = 1 << stage;
        Bits sign;
        unrolled<W>([&](auto lane) INLINED { sign[int(lane)] = (lane & partner) ? INT64_MIN : 0; });
        value = shuffle<XorLanes<partner>>(value, value) + (Vec)((Bits)value ^ sign);
    });
    return value;
}

// An array in main memory, read and written by batches. If `is_stored` is given, it has a flag for
// each batch, and a batch of zeros is never written. A local operator has mostly such batches.
struct Batches {
    double *values;
    uint8_t *is_stored;

    INLINE bool holds(size_t batch) const { return !is_stored || is_stored[batch]; }

    INLINE void read(size_t batch, Vec *to) const {
        const double *from = values + batch * batch_values;
        if (holds(batch))
            memcpy(to, from, batch_vectors * sizeof(Vec));
        else
            memset(to, 0, batch_vectors * sizeof(Vec));
    }

    INLINE void write(size_t batch, const Vec *from) const {
        if (is_stored) {
            Bits found{};
            for (size_t i = 0; i < batch_vectors; i++) found |= (Bits)from[i];
            is_stored[batch] = any(found);
            if (!any(found)) return;
        }
        memcpy(values + batch * batch_values, from, batch_vectors * sizeof(Vec));
    }
};

// The steps of the transform of 2^bits values. A buffer holds a block, at `gapped` places.
class Blocks {
    const int vector_bits;
    const Schedule schedule;

   public:
    const size_t count;             // of blocks
    const size_t vectors, batches;  // in a block
    const size_t batch_length;      // in vectors; a short array is a single, short batch

    explicit Blocks(int bits)
        : vector_bits(bits - lane_bits),
          schedule(0, std::min(block_bits, vector_bits)),
          count(size_t{1} << (vector_bits - schedule.high)),
          vectors(size_t{1} << schedule.high),
          batches((vectors + batch_vectors - 1) / batch_vectors),
          batch_length(std::min(vectors, batch_vectors)) {}

    static INLINE Vec *batch_in(Vec *buffer, size_t batch) {
        return buffer + gapped(batch * batch_vectors);
    }

    // First pass: to be called for each batch of a block in turn, once it is in the buffer.
    INLINE void add_batch(Vec *buffer, size_t batch) const {
        Vec *values = batch_in(buffer, batch);
        for (size_t i = 0; i < batch_length; i++) {
            values[i] = across_lanes(values[i]);
            if (i % 8 == 7) schedule.after_filling(buffer, batch * batch_vectors + i + 1);
        }
    }

    // The same for a batch of zeros. They stay zeros, but may complete a sweep over more batches.
    INLINE void add_zeros(Vec *buffer, size_t batch) const {
        schedule.after_filling(buffer, batch * batch_vectors + batch_length);
    }

    INLINE void finish_block(Vec *buffer) const {
        schedule.finish(buffer, 0, schedule.last_stride());
    }

    INLINE void write_block(Vec *buffer, size_t block, Batches array) const {
        for (size_t batch = 0; batch < batches; batch++)
            array.write(block * batches + batch, batch_in(buffer, batch));
    }

    // Second pass: the stages between blocks, for one place. The buffer holds the batches of 64
    // blocks, so that takes a round for every six stages.
    void join_blocks(Batches array, size_t place, Vec *buffer) const {
        const int all_stages = vector_bits - block_bits;
        for (int done = 0; done < all_stages; done += block_bits - batch_bits) {
            const int stages = std::min(all_stages - done, block_bits - batch_bits);
            const size_t step = size_t{1} << done;
            for (size_t top = 0; top < count; top += step << stages)
                for (size_t block = top; block < top + step; block++)
                    join(array, block * batches + place, step * batches, stages, buffer);
        }
    }

   private:
    // Transforms across the 2^stages batches that lie `stride` apart from `first` on.
    static void join(Batches array, size_t first, size_t stride, int stages, Vec *buffer) {
        const size_t members = size_t{1} << stages;
        bool has_values = false;
        for (size_t k = 0; k < members; k++) has_values |= array.holds(first + k * stride);
        if (!has_values) return;
        const Schedule across(batch_bits, batch_bits + stages);
        for (size_t k = 0; k < members; k++) {
            array.read(first + k * stride, batch_in(buffer, k));
            across.after_filling(buffer, (k + 1) * batch_vectors);
        }
        across.finish(buffer, 0, across.last_stride());
        for (size_t k = 0; k < members; k++) array.write(first + k * stride, batch_in(buffer, k));
    }
};

// Buffer `number` of those that `scratch` starts with.
INLINE Vec *block_buffer(char *scratch, int bits, size_t number) {
    return aligned(scratch + number * buffer_bytes(bits));
}

// Transforms each row of 2^bits values in place.
void walsh_hadamard(double *values, size_t rows, int bits, int threads, char *scratch) {
    const Blocks blocks(bits);
    const size_t batch_bytes = blocks.batch_length * sizeof(Vec);
    for_parts_by_thread(rows * blocks.count, threads, [&](size_t block, int thread) {
        Vec *buffer = block_buffer(scratch, bits, thread);
        double *first = values + block * blocks.vectors * W;
        for (size_t batch = 0; batch < blocks.batches; batch++) {
            memcpy(blocks.batch_in(buffer, batch), first + batch * batch_values, batch_bytes);
            blocks.add_batch(buffer, batch);
        }
        blocks.finish_block(buffer);
        for (size_t batch = 0; batch < blocks.batches; batch++)
            memcpy(first + batch * batch_values, blocks.batch_in(buffer, batch), batch_bytes);
    });
    if (blocks.count == 1) return;
    for_parts_by_thread(rows * blocks.batches, threads, [&](size_t part, int thread) {
        const size_t row = part / blocks.batches, place = part % blocks.batches;
        const Batches array{values + (row << bits), nullptr};
        blocks.join_blocks(array, place, block_buffer(scratch, bits, thread));
    });
}
