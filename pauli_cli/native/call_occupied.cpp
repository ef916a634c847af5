// Dense matrices that are mostly zeros, as Python calls their kernels.
#include "boundary.h"

namespace pauli {
namespace {

using Matrix = Array<const Inexact, true>;

bool is_matrix_on(Matrix matrix, int num_qubits) {
    return matrix.axes == 2 && matrix.shape[0] == matrix.shape[1] && matrix.size &&
           num_qubits >= 1 && num_qubits <= 31 && matrix.shape[0] <= (Py_ssize_t{1} << num_qubits);
}

// Writes the masks of the classes that hold an entry, in ascending order, and returns their number.
// As soon as more are found than `masks` has room for, it gives up and returns -1.
Reply<ptrdiff_t> find_classes(const Variant *variant, Matrix matrix, int num_qubits, bool has_delta,
                              Array<uint64_t> masks, int threads) {
    constexpr uint64_t band_rows = 64;
    if (!is_matrix_on(matrix, num_qubits) || threads < 1)
        return Refusal{"the matrix must be square, and fit the qubits"};
    variant = fitting(variant, num_qubits);
    // The transpose has the same classes, so we read along whichever axis is contiguous.
    ptrdiff_t outer = matrix.strides[0], inner = matrix.strides[1];
    if (std::abs(outer) < std::abs(inner)) std::swap(outer, inner);
    SliceTask task{};
    task.source = {matrix.as<char>(),
                   matrix.is_complex(),
                   matrix.is_single(),
                   false,
                   num_qubits,
                   0,
                   outer,
                   inner};
    task.num_qubits = num_qubits;
    task.dimension = matrix.shape[0];

    const size_t size = size_t{1} << num_qubits, rows = task.dimension;
    std::vector<uint64_t> seen(size);
    seen[0] = has_delta;
    // A full matrix shows in its first rows, and a bordered one in its last, before a thread
    // starts.
    const uint64_t lanes = uint64_t{1} << variant->lane_bits, last = round_down(rows - 1, lanes);
    for (const uint64_t top : {uint64_t{0}, last})
        if (variant->mark_classes(task, top, top + 1, seen.data()) > masks.size) return -1;

    seen.resize(threads * size);
    std::atomic<bool> too_many{false};
    for_parts_by_thread((last + band_rows - 1) / band_rows, threads, [&](size_t band, int thread) {
        if (too_many) return;
        const uint64_t top = std::max(lanes, band * band_rows);
        const uint64_t end = std::min(last, (band + 1) * band_rows);
        if (variant->mark_classes(task, top, end, &seen[thread * size]) > masks.size)
            too_many = true;
    });
    if (too_many) return -1;

    size_t count = 0;
    for (size_t k = size; k < seen.size(); k++) seen[k % size] |= seen[k];
    for (size_t mask = 0; mask < size; mask++) {
        if ((seen[mask] & INT64_MAX) == 0) continue;
        if (count == masks.size) return -1;
        masks.data[count++] = mask;
    }
    return count;
}

// A few rows at a time: their classes share cache lines of the matrix, and fill lines of the table.
template <class Stored, int Parts>
void gather_rows(Matrix matrix, Array<const uint64_t> masks, const double *delta, double *table,
                 size_t size, size_t first_row, size_t end_row) {
    constexpr size_t step = 32;
    const size_t rows = matrix.shape[0];
    const ptrdiff_t row_stride = matrix.strides[0], col_stride = matrix.strides[1];
    for (size_t top = first_row; top < end_row; top += step)
        for (size_t k = 0; k < masks.size; k++) {
            const uint64_t mask = masks.data[k];
            for (size_t row = top; row < std::min(top + step, end_row); row++) {
                const size_t col = row ^ mask;
                double *to = table + Parts * (k * size + row);
                if (std::max(row, col) < rows) {
                    const char *from = matrix.as<char>() + ptrdiff_t(row) * row_stride +
                                       ptrdiff_t(col) * col_stride;
                    for (int part = 0; part < Parts; part++)
                        to[part] = reinterpret_cast<const Stored *>(from)[part];
                } else {
                    for (int part = 0; part < Parts; part++) to[part] = mask ? 0.0 : delta[part];
                }
            }
        }
}

// Fills `table` with the 2^Q entries of each class, padding included, and `starts` to match.
Reply<> gather_classes(Matrix matrix, int num_qubits, std::pair<double, double> delta,
                       Array<const uint64_t> masks, Array<uint64_t> starts, Array<Number> table,
                       int threads) {
    constexpr size_t part_rows = 256;
    if (!is_matrix_on(matrix, num_qubits) || table.size != (masks.size << num_qubits) ||
        table.is_complex() != matrix.is_complex() || starts.size != masks.size + 1)
        return Refusal{"the matrix, the masks and the table do not match"};
    const size_t size = size_t{1} << num_qubits;
    for (size_t k = 0; k < starts.size; k++) starts.data[k] = k * size;
    const double padding[2] = {delta.first, delta.second};
    const auto gather =
        matrix.is_single()
            ? (matrix.is_complex() ? gather_rows<float, 2> : gather_rows<float, 1>)
            : (matrix.is_complex() ? gather_rows<double, 2> : gather_rows<double, 1>);
    for_parts((size + part_rows - 1) / part_rows, threads, [&](size_t part) {
        gather(matrix, masks, padding, table.as<double>(), size, part * part_rows,
               std::min(size, (part + 1) * part_rows));
    });
    return {};
}

Reply<> sort_by_index(const Variant *variant, int num_qubits, Array<const uint64_t> index,
                      Array<const Number> values, Array<uint64_t> out_index,
                      Array<Number> out_values) {
    if (values.size != index.size || out_index.size != index.size ||
        out_values.size != index.size || out_values.is_complex() != values.is_complex())
        return Refusal{"the terms and the outputs do not match"};
    const uint64_t all_bits =
        std::accumulate(index.data, index.data + index.size, uint64_t{0}, std::bit_or<>());
    if (num_qubits < 1 || num_qubits > 20 || (all_bits >> (2 * num_qubits)) != 0)
        return Refusal{"an index does not fit the qubits"};
    variant->sort_by_index({index.size, uint64_t{1} << (2 * num_qubits), index.data,
                            values.as<double>(), values.is_complex(), out_index.data,
                            out_values.as<double>()});
    return {};
}

}  // namespace

PyMethodDef occupied_calls[] = {bound<find_classes>("find_classes"),
                                bound<gather_classes>("gather_classes"),
                                bound<sort_by_index>("sort_by_index"),
                                {}};

}  // namespace pauli
