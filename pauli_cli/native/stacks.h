// Stacks of dense matrices, in their own precision and with no round-off filter. A matrix too small
// to fill a vector's lanes with its classes gets one lane, and its neighbours get the others.

template <class Real, int Qubits>
class AcrossLanes {
    using V = Vector<Real>;
    static constexpr int W = lanes<Real>, side = 1 << Qubits, entries = side * side;

    const StackTask &task;
    const Tiles &source = task.first_matrix.source, &target = task.first_matrix.target;
    const int source_parts = source.complex ? 2 : 1, target_parts = target.complex ? 2 : 1;
    V buffers[2][2 * entries], *values = buffers[0], *spare = buffers[1];

    // Reads `count` matrices into `values`, end to end. The lanes that are left over hold zeros.
    void read(size_t first, int count) {
        const char *from = source.data + ptrdiff_t(first) * task.source_stride;
        const ptrdiff_t item = source_parts * sizeof(Real);
        const bool is_packed =
            source.interlaced || (source.col_stride == item && source.row_stride == side * item);
        if (count < W) std::fill_n(values, entries * source_parts, V{});
        char *to = reinterpret_cast<char *>(values);
        if (is_packed && task.source_stride == entries * item) {
            memcpy(to, from, count * entries * item);
            return;
        }
        const ptrdiff_t row_stride = is_packed ? side * item : source.row_stride;
        const ptrdiff_t col_stride = is_packed ? item : source.col_stride;
        for (int k = 0; k < count; k++, from += task.source_stride)
            for (int entry = 0; entry < entries; entry++, to += item) {
                const char *at = from + entry / side * row_stride + entry % side * col_stride;
                source.complex ? memcpy(to, at, 2 * sizeof(Real)) : memcpy(to, at, sizeof(Real));
            }
    }

    // Transposes W matrices of `size` numbers, which lie end to end, into `size` vectors with one
    // matrix in each lane. It takes log2(W) perfect shuffles.
    INLINE void spread_over_lanes(int size) {
        for (int pass = 1; pass < W; pass *= 2, std::swap(values, spare))
            for (int i = 0; i < size / 2; i++) {
                const V a = values[i], b = values[size / 2 + i];
                spare[2 * i] = shuffle<Zip<0>>(a, b);
                spare[2 * i + 1] = shuffle<Zip<1>>(a, b);
            }
    }

    // The inverse of spread_over_lanes.
    INLINE void collect_from_lanes(int size) {
        for (int pass = 1; pass < W; pass *= 2, std::swap(values, spare))
            for (int i = 0; i < size / 2; i++) {
                const V a = values[2 * i], b = values[2 * i + 1];
                spare[i] = shuffle<Unzip<0>>(a, b);
                spare[size / 2 + i] = shuffle<Unzip<1>>(a, b);
            }
    }

    static INLINE void multiply_by_power_of_i(int power, V &real, V &imag) {
        if (power & 1) std::swap(real, imag), real = -real;
        if (power & 2) real = -real, imag = -imag;
    }

    template <bool Forward>
    INLINE void transform() {
        const NoFilter filter;
        unrolled<side>([&](auto mask) INLINED {
            V real[side], imag[side];
            unrolled<side>([&](auto row) INLINED {
                const int place = Forward ? row * side + (row ^ mask) : interlace(row, row ^ mask);
                real[row] = values[place * source_parts];
                imag[row] = source.complex ? values[2 * place + 1] : V{};
                if (Forward)
                    real[row] *= Real(1) / side, imag[row] *= Real(1) / side;
                else
                    multiply_by_power_of_i(-__builtin_popcount(row & mask), real[row], imag[row]);
            });
            butterflies<Qubits>(real);
            butterflies<Qubits>(imag);
            unrolled<side>([&](auto row) INLINED {
                const int place = Forward ? interlace(row, row ^ mask) : row * side + (row ^ mask);
                if (Forward)
                    multiply_by_power_of_i(__builtin_popcount(row & mask), real[row], imag[row]);
                spare[place * target_parts] = filter.real(real[row]);
                if (target.complex) spare[2 * place + 1] = filter.imag(imag[row]);
            });
        });
        std::swap(values, spare);
    }

   public:
    explicit AcrossLanes(const StackTask &task) : task(task) {}

    void run() {
        for (size_t first = 0; first < task.count; first += W) {
            const int count = std::min<size_t>(W, task.count - first);
            read(first, count);
            spread_over_lanes(entries * source_parts);
            task.first_matrix.operation == Operation::decompose ? transform<true>()
                                                                : transform<false>();
            collect_from_lanes(entries * target_parts);
            memcpy(target.data + first * task.target_stride, values, count * task.target_stride);
        }
    }
};

template <class Real>
void transform_stack_of(const StackTask &task) {
    SliceTask matrix = task.first_matrix;
    if (matrix.num_qubits == 1) return AcrossLanes<Real, 1>(task).run();
    if (matrix.num_qubits == 2) return AcrossLanes<Real, 2>(task).run();
    for (size_t k = 0; k < task.count; k++) {
        matrix.source.data = task.first_matrix.source.data + ptrdiff_t(k) * task.source_stride;
        matrix.target.data = task.first_matrix.target.data + ptrdiff_t(k) * task.target_stride;
        if (matrix.operation == Operation::reconstruct)
            Strips<Real, Operation::reconstruct, 2>(matrix).run_unfiltered();
        else if (matrix.source.complex)
            Strips<Real, Operation::decompose, 2>(matrix).run_unfiltered();
        else
            Strips<Real, Operation::decompose, 1>(matrix).run_unfiltered();
    }
    finish_stores();
}

void transform_stack(const StackTask &task) {
    task.first_matrix.source.single ? transform_stack_of<float>(task)
                                    : transform_stack_of<double>(task);
}
