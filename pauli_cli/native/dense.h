// Dense operators. A strip of neighbouring XOR classes is gathered into scratch columns, one class
// a lane, transformed there, and stored: main memory is read once and written once.

template <Operation Op, bool ComplexIn, bool ComplexOut>
class Strips {
    static constexpr bool forward = Op == Operation::decompose;
    static constexpr int planes = (forward ? ComplexIn : ComplexOut) ? 2 : 1;
    static constexpr int max_groups = max_strip / W;
    static constexpr size_t prefetch_rows = 16;

    const SliceJob &job;
    const Access<ComplexIn> source;
    const Access<ComplexOut> target;
    const Phases phases{Op};
    const Schedule schedule;
    const size_t size;
    const int groups;  // of W classes
    Vec inputs[max_groups], imag_inputs[max_groups];
    Cut cuts[max_groups];

    INLINE Vec *column(int group, int plane) const {
        return aligned(job.scratch) + (group * planes + plane) * (slot(size) + 8);
    }

    void gather(uint64_t first) {
        // Dividing by 2^Q before summing is exact, and cannot overflow.
        const double scale = 1.0 / double(size);
        for (int group = 0; group < groups; group++) inputs[group] = imag_inputs[group] = Vec{};
        for (size_t row = 0; row < size; row += W) {
            if (row + prefetch_rows < size) source.prefetch(row + prefetch_rows, first, groups * W);
            for (int group = 0; group < groups; group++) {
                const uint64_t mask = first + group * W;
                const Phase *phase = phases.at(mask, row);
                Vec total = inputs[group], imag_total = imag_inputs[group];
                Block block;
                source.read(row, row ^ mask, block);
                unrolled<W>([&](auto i) INLINED {
                    Vec &real = block.real[i], &imag = block.imag[i];
                    if constexpr (forward) real *= scale, imag *= scale;
                    total += ComplexIn ? magnitude(real) + magnitude(imag) : magnitude(real);
                    if constexpr (!forward) phase[i].apply(real, imag), imag_total += magnitude(imag);
                });
                inputs[group] = total;
                imag_inputs[group] = imag_total;
                unrolled<planes>([&](auto plane) INLINED {
                    Vec *part = plane ? block.imag : block.real, *to = column(group, plane);
                    butterflies<lane_bits>(part);
                    unrolled<W>([&](auto i) INLINED { to[slot(row) + i] = part[i]; });
                });
                for (int plane = 0; plane < planes; plane++)
                    schedule.after_filling(column(group, plane), row + W);
            }
        }
    }

    INLINE void store_block(int group, uint64_t mask, size_t row, Cut &cut) const {
        const Vec *from = column(group, 0) + slot(row), *imag_from = column(group, 1) + slot(row);
        const Phase *phase = phases.at(mask, row);
        Block block;
        unrolled<W>([&](auto i) INLINED {
            Vec real = from[i], imag = planes == 2 ? imag_from[i] : Vec{};
            if constexpr (forward) phase[i].apply(real, imag);
            block.real[i] = cut.apply(real, cut.real_squares);
            block.imag[i] = forward || ComplexOut ? cut.apply(imag, cut.imag_squares) : Vec{};
        });
        target.write(row, row ^ mask, block);
    }

    void scatter(uint64_t first, bool finish) {
        const size_t stride = schedule.last_stride();
        for (size_t start = 0; start < stride; start += W)
            for (int group = 0; group < groups; group++) {
                for (int plane = 0; finish && plane < planes; plane++)
                    schedule.finish(column(group, plane), start, start + W);
                Cut cut = cuts[group];
                for (size_t row = start; row < size; row += stride)
                    store_block(group, first + group * W, row, cut);
                cuts[group] = cut;
            }
    }

   public:
    explicit Strips(const SliceJob &job)
        : job(job),
          source(job.source, job),
          target(job.target, job),
          schedule(lane_bits, job.num_qubits),
          size(size_t{1} << job.num_qubits),
          groups((job.first | job.last) % max_strip ? 8 / W : max_groups) {}

    Norms run() {
        Norms norms;
        for (uint64_t first = job.first; first < job.last; first += groups * W) {
            gather(first);
            for (int group = 0; group < groups; group++)
                cuts[group].start(inputs[group], inputs[group] * job.round_off.each);
            scatter(first, true);
            bool again = false;
            for (int group = 0; group < groups; group++)
                for (int lane = 0; lane < W; lane++) {
                    Cut &cut = cuts[group];
                    const Tally tally{inputs[group][lane], cut.real_squares[lane],
                                      cut.imag_squares[lane], cut.dropped_squares[lane],
                                      double(size)};
                    tally.add_to(norms, Op, imag_inputs[group][lane]);
                    if (tally.dropped_too_much(job.round_off)) {
                        cut.threshold[lane] = tally.safe_threshold(job.round_off);
                        again = true;
                    }
                }
            if (again) scatter(first, false);
        }
        return norms;
    }
};

// Changes the layout alone. The real norm is 0, or NaN if an entry is not finite.
template <bool Complex>
Norms copy_slice(const SliceJob &job) {
    const Access<Complex> source(job.source, job), target(job.target, job);
    Vec poison{};
    for (uint64_t row = 0; row >> job.num_qubits == 0; row += W)
        for (uint64_t mask = job.first; mask < job.last; mask += W) {
            Block block;
            source.read(row, row ^ mask, block);
            unrolled<W>([&](auto i) INLINED { poison += block.real[i] * 0.0 + block.imag[i] * 0.0; });
            target.write(row, row ^ mask, block);
        }
    return {sum(poison), 0};
}

template <Operation Op>
Norms transform_strips(const SliceJob &job) {
    if (job.source.complex)
        return job.target.complex ? Strips<Op, true, true>(job).run()
                                  : Strips<Op, true, false>(job).run();
    return job.target.complex ? Strips<Op, false, true>(job).run()
                              : Strips<Op, false, false>(job).run();
}

Norms transform_slice(const SliceJob &job) {
    const Norms norms =
        job.operation == Operation::decompose     ? transform_strips<Operation::decompose>(job)
        : job.operation == Operation::reconstruct ? transform_strips<Operation::reconstruct>(job)
        : job.source.complex                      ? copy_slice<true>(job)
                                                  : copy_slice<false>(job);
    finish_stores();
    return norms;
}
