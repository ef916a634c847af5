// Sparse operators. One XOR class at a time is spread over a scratch column, W positions a vector,
// transformed there, and its non-zero results are appended to the output.

class Classes {
    static constexpr size_t batch = 64;    // vectors that are filled, or searched, in one go
    static constexpr int block_bits = 12;  // 64 batches are transformed while they are in cache

    const ClassTask &task;
    const bool forward;
    const int planes;
    const Phases<double> &phases;
    const Schedule schedule;
    const size_t size, length;  // of a class, in values and in vectors
    const size_t block;
    Vec *const real, *const imag;
    double inputs = 0, imag_inputs = 0;
    uint64_t live = 0;  // bit k: batch k of some block is not zero

    INLINE Vec *column(int plane) const { return plane ? imag : real; }
    INLINE bool is_live(size_t begin) const { return live >> begin % block / batch & 1; }

    static INLINE Vec across_lanes(Vec value) {
        unrolled<lane_bits>([&](auto stage) INLINED {
            Bits sign;
            unrolled<W>([&](auto lane)
                            INLINED { sign[int(lane)] = lane >> stage & 1 ? INT64_MIN : 0; });
            value = shuffle<XorLanes<1 << stage>>(value, value) + (Vec)((Bits)value ^ sign);
        });
        return value;
    }

    // Places the entries from `entry` on that lie before vector `end`; returns the next one.
    INLINE size_t place(uint64_t mask, size_t entry, size_t last, size_t end) {
        const double scale = 1.0 / double(size);
        double total = inputs;
        for (; entry < last && task.positions[entry] < end * W; entry++) {
            const size_t position = task.positions[entry];
            double a = task.values[task.complex_in ? 2 * entry : entry];
            double b = task.complex_in ? task.values[2 * entry + 1] : 0.0;
            if (forward) {
                a *= scale, b *= scale;
            } else {
                const int letters_y = __builtin_popcountll(mask & position);
                if (letters_y & 1) std::swap(a, b), b = -b;
                if (letters_y & 2) a = -a, b = -b;
                imag_inputs += std::fabs(b);
            }
            total += std::fabs(a) + std::fabs(b);
            const size_t at = gapped(position / W) * sizeof(Vec) + position % W * sizeof(double);
            memcpy(reinterpret_cast<char *>(real) + at, &a, sizeof a);
            if (planes == 2) memcpy(reinterpret_cast<char *>(imag) + at, &b, sizeof b);
        }
        inputs = total;
        return entry;
    }

    // The stages within the block at `top`. Returns the first entry beyond it.
    size_t transform_block(uint64_t mask, size_t entry, size_t last, size_t top) {
        const size_t first = entry;
        for (size_t begin = top; begin < top + block; begin += batch) {
            const size_t end = std::min(begin + batch, length), before = entry;
            for (int plane = 0; plane < planes; plane++)
                memset(column(plane) + gapped(begin), 0, (end - begin) * sizeof(Vec));
            entry = place(mask, entry, last, end);
            for (int plane = 0; plane < planes && entry > first; plane++) {
                Vec *values = column(plane);
                if (entry == before) {  // zeros stay zeros, but they may complete a larger sweep
                    schedule.after_filling(values, end);
                    continue;
                }
                for (size_t i = begin; i < end; i++) {
                    values[gapped(i)] = across_lanes(values[gapped(i)]);
                    if (i % 8 == 7) schedule.after_filling(values, i + 1);
                }
            }
        }
        for (int plane = 0; plane < planes && entry > first; plane++) {
            schedule.finish(column(plane), top, top + schedule.last_stride());
            for (size_t begin = top; begin < top + block; begin += batch) {
                if (is_live(begin)) continue;
                Bits found{};
                for (size_t i = 0; i < std::min(batch, length); i++)
                    found |= (Bits)column(plane)[gapped(begin) + i];
                live |= uint64_t{any(found)} << begin % block / batch;
            }
        }
        return entry;
    }

    // The remaining stages mix only batches at the same place in their blocks. A local operator
    // leaves most places zero in every block, and those are not touched again.
    void transform(uint64_t mask, size_t entry, size_t last) {
        inputs = imag_inputs = 0, live = 0;
        for (size_t top = 0; top < length; top += block)
            entry = transform_block(mask, entry, last, top);
        const int high = task.num_qubits - lane_bits;
        for (size_t place = 0; place < block; place += batch)
            for (int plane = 0; plane < planes && is_live(place); plane++)
                for (int low = schedule.high, stages; low < high; low += stages) {
                    stages = high - low > 4 ? 3 : high - low;
                    for (size_t top = 0; top < length; top += size_t{1} << (low + stages))
                        for (size_t at = top + place; (at - top) >> low == 0; at += block)
                            sweep(stages, column(plane), low, at, at + batch);
                }
    }

    ClassNorms append(uint64_t mask, double threshold, size_t &count) const {
        RoundOffFilter filter;
        filter.start(Vec{} + inputs, Vec{} + threshold);
        uint64_t lane_index[W];
        for (int lane = 0; lane < W; lane++) lane_index[lane] = interlace(lane, lane ^ mask);
        size_t next = count;
        for (size_t begin = 0; begin < length; begin += batch) {
            if (!is_live(begin)) continue;
            const size_t vectors = std::min(batch, length - begin);
            Vec kept[batch], imag_kept[batch];
            Bits found{};
            for (size_t i = 0; i < vectors; i++) {
                Vec a = real[gapped(begin) + i], b = planes == 2 ? imag[gapped(begin) + i] : Vec{};
                if (forward) phases.at(mask, (begin + i) * W)[mask % W].apply(a, b);
                kept[i] = filter.real(a);
                b = filter.imag(b);
                imag_kept[i] = task.complex_out ? b : Vec{};
                found |= (Bits)kept[i] | (Bits)imag_kept[i];
            }
            if (!any(found)) continue;
            for (size_t i = 0; i < vectors; i++) {
                const uint64_t high = 3 * to_even_bits((begin + i) * W);
                for (int lane = 0; lane < W; lane++) {  // no branch: a zero is overwritten
                    const double a = kept[i][lane], b = imag_kept[i][lane];
                    task.out_index[next] = high ^ lane_index[lane];
                    task.out_values[task.complex_out ? 2 * next : next] = a;
                    if (task.complex_out) task.out_values[2 * next + 1] = b;
                    next += (a != 0) | (b != 0);
                }
            }
        }
        count = next;
        return {inputs, sum(filter.real_squares), sum(filter.imag_squares),
                sum(filter.dropped_squares), double(size)};
    }

   public:
    explicit Classes(const ClassTask &task)
        : task(task),
          forward(task.operation == Operation::decompose),
          planes((forward ? task.complex_in : task.complex_out) ? 2 : 1),
          phases(Phases<double>::of(task.operation)),
          schedule(0, std::min(block_bits, task.num_qubits - lane_bits)),
          size(size_t{1} << task.num_qubits),
          length(size / W),
          block(size_t{1} << schedule.high),
          real(aligned(task.scratch)),
          imag(real + gapped(length) + 4) {}

    Norms run(size_t &count) {
        Norms norms;
        for (size_t k = 0; k < task.num_classes; k++) {
            const size_t start = count;
            transform(task.masks[k], task.starts[k], task.starts[k + 1]);
            const ClassNorms seen = append(task.masks[k], inputs * task.round_off.each, count);
            seen.add_to(norms, task.operation, imag_inputs);
            if (seen.dropped_too_much(task.round_off)) {
                count = start;
                append(task.masks[k], seen.safe_threshold(task.round_off), count);
            }
        }
        return norms;
    }
};

Norms transform_classes(const ClassTask &task, size_t *count) { return Classes(task).run(*count); }
