// Sparse operators. One XOR class at a time is spread over a scratch column, W positions a vector,
// transformed there, and its non-zero results are appended to the output.

class Classes {
    static constexpr size_t batch = 64;  // vectors that are filled, or searched, in one go

    const ClassJob &job;
    const bool forward;
    const int planes;
    const Phases phases;
    const Schedule schedule;
    const size_t size, length;  // of a class, in values and in vectors
    Vec *const real, *const imag;
    double inputs = 0, imag_inputs = 0;

    static INLINE Vec across_lanes(Vec value) {
        unrolled<lane_bits>([&](auto stage) INLINED {
            Bits sign;
            unrolled<W>([&](auto lane) INLINED { sign[int(lane)] = lane >> stage & 1 ? INT64_MIN : 0; });
            value = shuffle<XorLanes<1 << stage>>(value, value) + (Vec)((Bits)value ^ sign);
        });
        return value;
    }

    // Places the entries from `entry` on that lie before vector `end`; returns the next one.
    INLINE size_t place(uint64_t mask, size_t entry, size_t last, size_t end) {
        const double scale = 1.0 / double(size);
        double total = inputs;
        for (; entry < last && job.positions[entry] < end * W; entry++) {
            const size_t position = job.positions[entry];
            double a = job.values[job.complex_in ? 2 * entry : entry];
            double b = job.complex_in ? job.values[2 * entry + 1] : 0.0;
            if (forward) {
                a *= scale, b *= scale;
            } else {
                const int letters_y = __builtin_popcountll(mask & position);
                if (letters_y & 1) std::swap(a, b), b = -b;
                if (letters_y & 2) a = -a, b = -b;
                imag_inputs += std::fabs(b);
            }
            total += std::fabs(a) + std::fabs(b);
            const size_t at = slot(position / W) * sizeof(Vec) + position % W * sizeof(double);
            memcpy(reinterpret_cast<char *>(real) + at, &a, sizeof a);
            if (planes == 2) memcpy(reinterpret_cast<char *>(imag) + at, &b, sizeof b);
        }
        inputs = total;
        return entry;
    }

    void transform(uint64_t mask, size_t entry, size_t last) {
        inputs = imag_inputs = 0;
        Vec *const columns[2] = {real, imag};
        for (size_t begin = 0; begin < length; begin += batch) {
            const size_t end = std::min(begin + batch, length), before = entry;
            for (int plane = 0; plane < planes; plane++)
                memset(columns[plane] + slot(begin), 0, (end - begin) * sizeof(Vec));
            entry = place(mask, entry, last, end);
            for (int plane = 0; plane < planes; plane++) {
                Vec *column = columns[plane];
                if (entry == before) {  // zeros stay zeros, but they may complete a larger block
                    schedule.after_filling(column, end);
                    continue;
                }
                for (size_t i = begin; i < end; i++) {
                    column[slot(i)] = across_lanes(column[slot(i)]);
                    if (i % 8 == 7) schedule.after_filling(column, i + 1);
                }
            }
        }
        for (int plane = 0; plane < planes; plane++)
            schedule.finish(columns[plane], 0, schedule.last_stride());
    }

    Tally append(uint64_t mask, double threshold, size_t &count) const {
        Cut cut;
        cut.start(Vec{} + inputs, Vec{} + threshold);
        uint64_t lane_index[W];
        for (int lane = 0; lane < W; lane++) lane_index[lane] = interlace(lane, lane ^ mask);
        size_t next = count;
        for (size_t begin = 0; begin < length; begin += batch) {
            const size_t vectors = std::min(batch, length - begin);
            Vec kept[batch], imag_kept[batch];
            Bits found{};
            for (size_t i = 0; i < vectors; i++) {
                Vec a = real[slot(begin) + i], b = planes == 2 ? imag[slot(begin) + i] : Vec{};
                if (forward) phases.at(mask, (begin + i) * W)[mask % W].apply(a, b);
                kept[i] = cut.apply(a, cut.real_squares);
                b = cut.apply(b, cut.imag_squares);
                imag_kept[i] = job.complex_out ? b : Vec{};
                found |= (Bits)kept[i] | (Bits)imag_kept[i];
            }
            if (!any(found)) continue;
            for (size_t i = 0; i < vectors; i++) {
                const uint64_t high = 3 * spread((begin + i) * W);
                for (int lane = 0; lane < W; lane++) {  // no branch: a zero is overwritten
                    const double a = kept[i][lane], b = imag_kept[i][lane];
                    job.out_index[next] = high ^ lane_index[lane];
                    job.out_values[job.complex_out ? 2 * next : next] = a;
                    if (job.complex_out) job.out_values[2 * next + 1] = b;
                    next += (a != 0) | (b != 0);
                }
            }
        }
        count = next;
        return {inputs, sum(cut.real_squares), sum(cut.imag_squares), sum(cut.dropped_squares),
                double(size)};
    }

   public:
    explicit Classes(const ClassJob &job)
        : job(job),
          forward(job.operation == Operation::decompose),
          planes((forward ? job.complex_in : job.complex_out) ? 2 : 1),
          phases(job.operation),
          schedule(0, job.num_qubits - lane_bits),
          size(size_t{1} << job.num_qubits),
          length(size / W),
          real(aligned(job.scratch)),
          imag(real + slot(length) + 4) {}

    Norms run(size_t &count) {
        Norms norms;
        for (size_t k = 0; k < job.num_classes; k++) {
            const size_t start = count;
            transform(job.masks[k], job.starts[k], job.starts[k + 1]);
            const Tally tally = append(job.masks[k], inputs * job.round_off.each, count);
            tally.add_to(norms, job.operation, imag_inputs);
            if (tally.dropped_too_much(job.round_off)) {
                count = start;
                append(job.masks[k], tally.safe_threshold(job.round_off), count);
            }
        }
        return norms;
    }
};

Norms transform_classes(const ClassJob &job, size_t *count) { return Classes(job).run(*count); }
