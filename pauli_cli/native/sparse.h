// Sparse operators, one XOR class at a time. A class's entries are spread over its 2^Q positions
// and transformed, and the results that are not round-off are appended to the output.

class Classes {
    // What is known of one block of the current class. The blocks' sums are added up in their
    // order, so they do not depend on the number of threads.
    struct Tally {
        double inputs, imag_inputs;  // summed magnitudes
        double real_squares, imag_squares, dropped_squares;
        size_t results, first_result;
    };

    const ClassTask &task;
    const bool forward;
    const int planes;  // 1 for real values, 2 for real and imaginary parts
    const Phases<double> &phases;
    const Blocks blocks;
    const size_t size;
    const int threads;
    std::vector<Tally> tallies;
    std::vector<uint8_t> is_stored;

    uint64_t mask;  // of the current class
    size_t first_entry, end_entry;

    INLINE Vec *buffer(int thread, int plane) const {
        return block_buffer(task.scratch, task.num_qubits, 2 * thread + plane);
    }

    // A class of several blocks lies behind the buffers. A single block stays in its buffer.
    INLINE Batches column(int plane) {
        double *start = reinterpret_cast<double *>(buffer(task.threads, 0));
        return {start + plane * size, is_stored.data() + plane * blocks.count * blocks.batches};
    }

    // Calls work(block, thread) for every block. A thread takes many neighbours at a time, so that
    // two seldom fault in the same huge page.
    template <class Work>
    void for_blocks(Work work) const {
        const size_t parts = std::min<size_t>(blocks.count, 4 * threads);
        for_parts_by_thread(parts, threads, [&](size_t part, int thread) {
            const size_t end = blocks.count * (part + 1) / parts;
            for (size_t block = blocks.count * part / parts; block < end; block++)
                work(block, thread);
        });
    }

    // The class's first entry at this position or beyond it.
    INLINE size_t entry_from(size_t position) const {
        if (end_entry - first_entry == size) return first_entry + position;
        const uint32_t *all = task.positions;
        return std::lower_bound(all + first_entry, all + end_entry, position) - all;
    }

    // Scales an entry, or takes the phase off a term, and adds its magnitude to the tally.
    template <bool Forward, bool ComplexIn>
    INLINE void prepare(size_t entry, size_t position, double &a, double &b, Tally &tally) const {
        a = task.values[ComplexIn ? 2 * entry : entry];
        b = ComplexIn ? task.values[2 * entry + 1] : 0.0;
        if constexpr (Forward) {
            const double scale = 1.0 / double(size);
            a *= scale, b *= scale;
        } else {
            const int letters_y = __builtin_popcountll(mask & position);
            if (letters_y & 1) std::swap(a, b), b = -b;
            if (letters_y & 2) a = -a, b = -b;
            tally.imag_inputs += std::fabs(b);
        }
        tally.inputs += Forward && !ComplexIn ? std::fabs(a) : std::fabs(a) + std::fabs(b);
    }

    // Fills the batch that starts at position `top` from `entry` on, and returns the next entry.
    template <bool Forward, bool ComplexIn>
    size_t fill_batch(size_t entry, size_t top, Vec *real, Vec *imag, Tally &block_tally) const {
        const size_t length = blocks.batch_length * W;
        const bool has_imag = Forward ? ComplexIn : planes == 2;
        Tally tally = block_tally;
        const auto put = [&](size_t offset) INLINED {
            double a, b;
            prepare<Forward, ComplexIn>(entry++, top + offset, a, b, tally);
            reinterpret_cast<double *>(real)[offset] = a;
            if (has_imag) reinterpret_cast<double *>(imag)[offset] = b;
        };
        if (end_entry - first_entry == size) {
            for (size_t offset = 0; offset < length; offset++) put(offset);
        } else {
            memset(real, 0, length * sizeof(double));
            if (has_imag) memset(imag, 0, length * sizeof(double));
            while (entry < end_entry && task.positions[entry] - top < length)
                put(task.positions[entry] - top);
        }
        block_tally = tally;
        return entry;
    }

    INLINE size_t fill_batch(size_t entry, size_t top, Vec *real, Vec *imag, Tally &tally) const {
        if (forward)
            return task.complex_in ? fill_batch<true, true>(entry, top, real, imag, tally)
                                   : fill_batch<true, false>(entry, top, real, imag, tally);
        return task.complex_in ? fill_batch<false, true>(entry, top, real, imag, tally)
                               : fill_batch<false, false>(entry, top, real, imag, tally);
    }

    void transform_block(size_t block, int thread) {
        const size_t top = block * blocks.vectors * W;
        Vec *const buffers[2] = {buffer(thread, 0), buffer(thread, 1)};
        const size_t first = block ? entry_from(top) : first_entry;
        if (blocks.count > 1 && entry_from(top + blocks.vectors * W) == first) return;
        for (size_t batch = 0, entry = first; batch < blocks.batches; batch++) {
            const size_t before = entry;
            entry =
                fill_batch(entry, top + batch * batch_values, blocks.batch_in(buffers[0], batch),
                           blocks.batch_in(buffers[1], batch), tallies[block]);
            for (int plane = 0; plane < planes && entry > first; plane++)
                entry > before ? blocks.add_batch(buffers[plane], batch)
                               : blocks.add_zeros(buffers[plane], batch);
        }
        for (int plane = 0; plane < planes; plane++) {
            blocks.finish_block(buffers[plane]);
            if (blocks.count > 1) blocks.write_block(buffers[plane], block, column(plane));
        }
    }

    void transform() {
        std::fill(tallies.begin(), tallies.end(), Tally{});
        if (blocks.count == 1) return transform_block(0, 0);
        std::fill(is_stored.begin(), is_stored.end(), false);
        for_blocks([&](size_t block, int thread) { transform_block(block, thread); });
        for_parts_by_thread(planes * blocks.batches, threads, [&](size_t part, int thread) {
            const int plane = part / blocks.batches;
            blocks.join_blocks(column(plane), part % blocks.batches, buffer(thread, 0));
        });
    }

    static constexpr Vec zeros[batch_vectors] = {};

    // One plane of a batch of the transformed class.
    INLINE const Vec *results_at(size_t batch, int plane) {
        if (plane >= planes) return zeros;
        if (blocks.count == 1) return blocks.batch_in(buffer(0, plane), batch);
        const Batches array = column(plane);
        if (!array.holds(batch)) return zeros;
        return reinterpret_cast<const Vec *>(array.values + batch * batch_values);
    }

    // Filters a batch and returns the number of its results. They are written to the output from
    // `next` on, unless this is only a count.
    template <bool ComplexOut>
    INLINE size_t filter_batch(size_t batch, RoundOffFilter &filter, bool only_count, size_t next) {
        constexpr int parts = ComplexOut ? 2 : 1;
        const Vec *real = results_at(batch, 0), *imag = results_at(batch, 1);
        if (real == zeros && imag == zeros) return 0;
        const size_t top = batch * batch_values, length = blocks.batch_length;
        Vec kept[batch_vectors], imag_kept[batch_vectors];
        Bits found{};
        for (size_t i = 0; i < length; i++) {
            Vec a = real[i], b = imag[i];
            if (forward) phases.at(mask, top + i * W)[mask % W].apply(a, b);
            a = filter.real(a), b = filter.imag(b);
            kept[i] = a;
            if (ComplexOut) imag_kept[i] = b;
            found -= ComplexOut ? (a != 0) | (b != 0) : a != 0;
        }
        if (!any(found)) return 0;
        if (only_count) return sum(found);

        // `compress` writes beyond its results, where another thread's may be. So it goes here
        // first.
        uint64_t index[batch_values + W];
        double values[parts * batch_values + W];
        const uint64_t top_index = interlace(top, top ^ mask);
        size_t count = 0;
        for (size_t i = 0; i < length; i++) {
            const Vec a = kept[i], b = ComplexOut ? imag_kept[i] : Vec{};
            const Bits keep = ComplexOut ? (a != 0) | (b != 0) : a != 0;
            if constexpr (ComplexOut) {
                double *to = values + 2 * count;
                to += compress(to, (Bits)shuffle<Zip<0>>(a, b), shuffle<Zip<0>>(keep, keep));
                compress(to, (Bits)shuffle<Zip<1>>(a, b), shuffle<Zip<1>>(keep, keep));
            } else {
                compress(values + count, (Bits)a, keep);
            }
            const auto steps = load<Bits>(reinterpret_cast<const char *>(index_steps.of + i * W));
            count += compress(index + count, steps ^ int64_t(top_index), keep);
        }
        memcpy(task.out_index + next, index, count * sizeof(uint64_t));
        memcpy(task.out_values + parts * next, values, parts * count * sizeof(double));
        return count;
    }

    // What moving by so many positions within a class changes in the interlaced index.
    struct IndexSteps {
        uint64_t of[batch_values];
    };
    static constexpr IndexSteps index_steps = [] {
        IndexSteps steps{};
        for (size_t k = 0; k < batch_values; k++) steps.of[k] = interlace(k, k);
        return steps;
    }();

    void filter_block(size_t block, double unit, double threshold, bool only_count) {
        Tally &tally = tallies[block];
        RoundOffFilter filter;
        filter.start(Vec{} + unit, Vec{} + threshold);
        size_t next = tally.first_result;
        for (size_t batch = block * blocks.batches; batch < (block + 1) * blocks.batches; batch++)
            next += task.complex_out ? filter_batch<true>(batch, filter, only_count, next)
                                     : filter_batch<false>(batch, filter, only_count, next);
        tally.results = next - tally.first_result;
        tally.real_squares = sum(filter.real_squares);
        tally.imag_squares = sum(filter.imag_squares);
        tally.dropped_squares = sum(filter.dropped_squares);
    }

    // Appends the results above the threshold, and advances `count`. Several threads first count
    // each block's results, to know where they go.
    ClassNorms append(double unit, double threshold, size_t &count) {
        const auto filter_on_threads = [&](bool only_count) {
            for_blocks(
                [&](size_t block, int) { filter_block(block, unit, threshold, only_count); });
        };
        if (threads > 1) filter_on_threads(true);
        ClassNorms seen{unit, 0, 0, 0, double(size)};
        for (size_t block = 0; block < blocks.count; block++) {
            Tally &tally = tallies[block];
            tally.first_result = count;
            if (threads == 1) filter_block(block, unit, threshold, false);
            count += tally.results;
            seen.real_squares += tally.real_squares;
            seen.imag_squares += tally.imag_squares;
            seen.dropped_squares += tally.dropped_squares;
        }
        if (threads > 1) filter_on_threads(false);
        return seen;
    }

   public:
    explicit Classes(const ClassTask &task)
        : task(task),
          forward(task.operation == Operation::decompose),
          planes((forward ? task.complex_in : task.complex_out) ? 2 : 1),
          phases(Phases<double>::of(task.operation)),
          blocks(task.num_qubits),
          size(size_t{1} << task.num_qubits),
          threads(std::min<size_t>(task.threads, blocks.count)),
          tallies(blocks.count),
          is_stored(blocks.count > 1 ? planes * blocks.count * blocks.batches : 0) {}

    Norms run(size_t &count) {
        Norms norms;
        for (size_t k = 0; k < task.num_classes; k++) {
            mask = task.masks[k], first_entry = task.starts[k], end_entry = task.starts[k + 1];
            transform();
            double inputs = 0, imag_inputs = 0;
            for (const Tally &tally : tallies)
                inputs += tally.inputs, imag_inputs += tally.imag_inputs;
            const size_t start = count;
            const ClassNorms seen = append(inputs, inputs * task.round_off.each, count);
            seen.add_to(norms, task.operation, imag_inputs);
            if (seen.dropped_too_much(task.round_off)) {
                count = start;
                append(inputs, seen.safe_threshold(task.round_off), count);
            }
        }
        return norms;
    }
};

Norms transform_classes(const ClassTask &task, size_t *count) { return Classes(task).run(*count); }
