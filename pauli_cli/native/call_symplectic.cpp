// Qiskit's tables of a sum's terms, as Python calls their kernels.
#include "boundary.h"

namespace pauli {
namespace {

// Each thread takes one long part, so that two seldom fault in the same huge page.
size_t part_begin(size_t size, size_t part, size_t parts) { return size * part / parts; }

// Fills `counts` with the number of non-zero values in each part.
void count_by_part(const Variant *variant, Array<const Number> values, int parts, size_t *counts) {
    for_parts(parts, parts, [&](size_t part) {
        counts[part] = variant->count_non_zero(values.as<double>(), values.is_complex(),
                                               part_begin(values.size, part, parts),
                                               part_begin(values.size, part + 1, parts));
    });
}

Reply<size_t> count_non_zero(const Variant *variant, Array<const Number> values, int threads) {
    if (threads < 1 || threads > max_threads) return Refusal{"threads is out of range"};
    size_t counts[max_threads];
    count_by_part(variant, values, threads, counts);
    return std::accumulate(counts, counts + threads, size_t{0});
}

Reply<> fill_symplectic(const Variant *variant, Array<const Number> values,
                        Array<const uint64_t> index, Array<Byte> z, Array<Byte> x,
                        Array<Byte> letters_y, Array<Number> coefficients, int threads) {
    const size_t rows = coefficients.size, width = z.axes == 2 ? z.shape[1] : 0;
    if (threads < 1 || threads > max_threads) return Refusal{"threads is out of range"};
    if (width < 1 || width > 32 || z.size != rows * width || x.size != z.size ||
        letters_y.size != rows || !coefficients.is_complex() ||
        (index.size && index.size != values.size))
        return Refusal{"the terms and the tables do not match"};
    const SymplecticTask task{int(width),
                              values.as<double>(),
                              values.is_complex(),
                              index.size ? index.data : nullptr,
                              z.as<uint8_t>(),
                              x.as<uint8_t>(),
                              letters_y.as<uint8_t>(),
                              coefficients.as<double>()};
    size_t first_rows[max_threads + 1] = {0, rows};
    if (threads > 1) {
        count_by_part(variant, values, threads, first_rows + 1);
        std::partial_sum(first_rows, first_rows + threads + 1, first_rows);
        if (first_rows[threads] != rows) return Refusal{"the tables need a row for each term"};
    }
    for_parts(threads, threads, [&](size_t part) {
        variant->fill_symplectic(task, part_begin(values.size, part, threads),
                                 part_begin(values.size, part + 1, threads), first_rows[part],
                                 first_rows[part + 1]);
    });
    return {};
}

}  // namespace

PyMethodDef symplectic_calls[] = {
    bound<count_non_zero>("count_non_zero"), bound<fill_symplectic>("fill_symplectic"), {}};

}  // namespace pauli
