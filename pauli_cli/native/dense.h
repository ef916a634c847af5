// Dense operators. A strip of neighbouring XOR classes is gathered into scratch columns, one class
// a lane, transformed there, and stored: main memory is read once and written once.

// A plane holds real or imaginary parts. `Planes` is 1 for a real matrix and 2 for a complex one,
// whether the matrix is the source or the target.
template <class Real, Operation Op, int Planes>
class Strips {
    using V = Vector<Real>;
    static constexpr int W = lanes<Real>, lane_bits = __builtin_ctz(W);
    static constexpr bool forward = Op == Operation::decompose;
    static constexpr int max_groups = max_strip<Real> / W;
    static constexpr size_t prefetch_rows = 16;

    const SliceTask &task;
    const Phases<Real> &phases = Phases<Real>::of(Op);
    const Schedule schedule;
    const size_t size;
    const int groups;                               // of W classes
    V inputs[max_groups], imag_inputs[max_groups];  // each class's summed magnitudes

    INLINE V *column(int group, int plane) const {
        return aligned<V>(task.scratch) + (group * Planes + plane) * (gapped(size) + 8);
    }

    // Reads the strip that starts at class `first`, and applies all but the last sweep.
    template <class Stored, bool ComplexIn>
    void gather_from(uint64_t first) {
        const Access<Real, ComplexIn, Stored> source(task.source, task);
        // Dividing by 2^Q before summing is exact, and cannot overflow.
        const Real scale = 1 / Real(size);
        for (int group = 0; group < groups; group++) inputs[group] = imag_inputs[group] = V{};
        for (size_t row = 0; row < size; row += W) {
            if (row + prefetch_rows < size) source.prefetch(row + prefetch_rows, first, groups * W);
            for (int group = 0; group < groups; group++) {
                const uint64_t mask = first + group * W;
                const Phase<V> *phase = phases.at(mask, row);
                V total = inputs[group], imag_total = imag_inputs[group];
                Block<Real> block;
                source.read(row, row ^ mask, block);
                unrolled<W>([&](auto i) INLINED {
                    V &real = block.real[i], &imag = block.imag[i];
                    constexpr bool may_be_filtered = std::is_same_v<Real, double>;
                    if constexpr (forward) real *= scale, imag *= scale;
                    if constexpr (may_be_filtered)
                        total += ComplexIn ? magnitude(real) + magnitude(imag) : magnitude(real);
                    if constexpr (!forward) phase[i].apply(real, imag);
                    if constexpr (!forward && may_be_filtered) imag_total += magnitude(imag);
                });
                inputs[group] = total;
                imag_inputs[group] = imag_total;
                unrolled<Planes>([&](auto plane) INLINED {
                    V *part = plane ? block.imag : block.real, *to = column(group, plane);
                    butterflies<lane_bits>(part);
                    unrolled<W>([&](auto i) INLINED { to[gapped(row) + i] = part[i]; });
                });
                for (int plane = 0; plane < Planes; plane++)
                    schedule.after_filling(column(group, plane), row + W);
            }
        }
    }

    void gather(uint64_t first) {
        if constexpr (!forward)
            task.source.complex ? gather_from<Real, true>(first) : gather_from<Real, false>(first);
        else
            task.source.single ? gather_from<float, Planes == 2>(first)
                               : gather_from<Real, Planes == 2>(first);
    }

    template <bool ComplexOut, class Filter>
    INLINE void store_block(const Access<Real, ComplexOut> &target, int group, uint64_t mask,
                            size_t row, Filter &filter) const {
        const V *from = column(group, 0) + gapped(row), *imag_from = column(group, 1) + gapped(row);
        const Phase<V> *phase = phases.at(mask, row);
        Block<Real> block;
        unrolled<W>([&](auto i) INLINED {
            V real = from[i], imag = Planes == 2 ? imag_from[i] : V{};
            if constexpr (forward) phase[i].apply(real, imag);
            block.real[i] = filter.real(real);
            block.imag[i] = forward || ComplexOut ? filter.imag(imag) : V{};
        });
        target.write(row, row ^ mask, block);
    }

    // Filters and stores the strip. `finish` applies the last sweep, which must happen just once.
    template <bool ComplexOut, class Filter>
    void scatter_to(uint64_t first, bool finish, Filter *filters) {
        const Access<Real, ComplexOut> target(task.target, task);
        const bool must_fetch = target.is_large && !target.streaming;
        const size_t stride = schedule.last_stride();
        for (size_t start = 0; start < stride; start += W)
            for (int group = 0; group < groups; group++) {
                for (int plane = 0; finish && plane < Planes; plane++)
                    schedule.finish(column(group, plane), start, start + W);
                Filter filter = filters[group];
                const uint64_t mask = first + group * W;
                for (size_t row = start; row < size; row += stride) {
                    if (must_fetch && start + W < stride) target.prefetch(row + W, mask, W);
                    store_block(target, group, mask, row, filter);
                }
                filters[group] = filter;
            }
    }

    template <class Filter>
    void scatter(uint64_t first, bool finish, Filter *filters) {
        if constexpr (forward)
            task.target.complex ? scatter_to<true>(first, finish, filters)
                                : scatter_to<false>(first, finish, filters);
        else
            scatter_to<Planes == 2>(first, finish, filters);
    }

   public:
    explicit Strips(const SliceTask &task)
        : task(task),
          schedule(lane_bits, task.num_qubits),
          size(size_t{1} << task.num_qubits),
          groups(std::min(max_strip<Real>, lowest_bit(task.first | task.last)) / W) {}

    void run_unfiltered() {
        NoFilter filters[max_groups];
        for (uint64_t first = task.first; first < task.last; first += groups * W) {
            gather(first);
            scatter(first, true, filters);
        }
    }

    Norms run_filtered() {
        Norms norms;
        RoundOffFilter filters[max_groups];
        for (uint64_t first = task.first; first < task.last; first += groups * W) {
            gather(first);
            for (int group = 0; group < groups; group++)
                filters[group].start(inputs[group], inputs[group] * task.round_off.each);
            scatter(first, true, filters);
            bool again = false;
            for (int group = 0; group < groups; group++)
                for (int lane = 0; lane < W; lane++) {
                    RoundOffFilter &filter = filters[group];
                    const ClassNorms seen{inputs[group][lane], filter.real_squares[lane],
                                          filter.imag_squares[lane], filter.dropped_squares[lane],
                                          double(size)};
                    seen.add_to(norms, Op, imag_inputs[group][lane]);
                    if (seen.dropped_too_much(task.round_off)) {
                        filter.threshold[lane] = seen.safe_threshold(task.round_off);
                        again = true;
                    }
                }
            if (again) scatter(first, false, filters);
        }
        return norms;
    }
};

// Changes the layout alone. The real norm is 0, or NaN if an entry is not finite.
template <bool Complex>
Norms copy_slice(const SliceTask &task) {
    const Access<double, Complex> source(task.source, task), target(task.target, task);
    Vec poison{};  // x * 0 is NaN unless x is finite
    for (uint64_t row = 0; row < (uint64_t{1} << task.num_qubits); row += W)
        for (uint64_t mask = task.first; mask < task.last; mask += W) {
            Block<double> block;
            source.read(row, row ^ mask, block);
            unrolled<W>([&](auto i)
                            INLINED { poison += block.real[i] * 0.0 + block.imag[i] * 0.0; });
            target.write(row, row ^ mask, block);
        }
    return {sum(poison), 0};
}

template <Operation Op>
Norms transform_strips(const SliceTask &task, const Tiles &matrix) {
    return matrix.complex ? Strips<double, Op, 2>(task).run_filtered()
                          : Strips<double, Op, 1>(task).run_filtered();
}

Norms transform_slice(const SliceTask &task) {
    const Norms norms = task.operation == Operation::decompose
                            ? transform_strips<Operation::decompose>(task, task.source)
                        : task.operation == Operation::reconstruct
                            ? transform_strips<Operation::reconstruct>(task, task.target)
                        : task.source.complex ? copy_slice<true>(task)
                                              : copy_slice<false>(task);
    finish_stores();
    return norms;
}
