// The transform, as Python calls it.
#include "boundary.h"

// Python.h must come first.
#include <memory>

namespace pauli {
namespace {

using Pair = std::pair<double, double>;

// Fills in `tiles` from an array. Returns false if its shape is not that of a slice.
template <class T>
bool describe(Array<T, true> array, const SliceTask &task, Tiles &tiles) {
    if (array.axes < 2 || array.axes > 3 || array.shape[0] == 0) return false;
    const uint64_t count = array.shape[0], side = (uint64_t{1} << task.num_qubits) / count;
    if (side < 2 || !is_power_of_two(count)) return false;
    const bool interlaced = array.axes == 2;
    tiles = {array.template as<char>(),
             array.is_complex(),
             array.is_single(),
             interlaced,
             __builtin_ctzll(side),
             array.strides[0],
             interlaced ? 0 : array.strides[1],
             interlaced ? 0 : array.strides[2]};
    if (interlaced)
        return uint64_t(array.shape[1]) == side * side &&
               size_t(array.strides[1]) == array.item_bytes;
    return uint64_t(std::min(array.shape[1], array.shape[2])) >= std::min(side, task.dimension);
}

Reply<double, double> transform_slice(const Variant *variant, int operation,
                                      Array<const Inexact, true> source, Array<Number, true> target,
                                      int num_qubits, uint64_t dimension, Pair delta,
                                      uint64_t first, uint64_t last, Pair round_off,
                                      Array<Byte> scratch) {
    if (operation < 0 || operation > 2) return Refusal{"no such operation"};
    if (num_qubits < 1 || num_qubits > 31) return Refusal{"num_qubits is out of range"};
    SliceTask task{Operation(operation),
                   {},
                   {},
                   num_qubits,
                   dimension,
                   {delta.first, delta.second},
                   first,
                   last,
                   {round_off.first, round_off.second},
                   scratch.as<char>()};
    if (!describe(source, task, task.source) || !describe(target, task, task.target))
        return Refusal{"source and target must be the tiles of one slice"};
    if (task.operation == Operation::copy && task.source.complex != task.target.complex)
        return Refusal{"a copy keeps the dtype"};
    if (task.source.single && task.operation != Operation::decompose)
        return Refusal{"only a matrix to decompose may have single precision"};
    const int tile_bits = std::min(task.source.bits, task.target.bits);
    variant = fitting(variant, tile_bits);
    const bool whole_vectors = (first | last) % (1 << variant->lane_bits) == 0;
    const bool in_one_slice = (first >> tile_bits) == ((last - 1) >> tile_bits);
    if (first >= last || last > (uint64_t{1} << num_qubits) || !whole_vectors || !in_one_slice)
        return Refusal{"first and last must be whole vectors of classes within one slice"};
    if (scratch.size * scratch.item_bytes < scratch_bytes(num_qubits, 2 * max_strip<double>))
        return Refusal{"scratch is too small"};
    const Norms norms = variant->transform_slice(task);
    return {norms.real, norms.imag};
}

// Whether each class lies within the entries. Only whole classes can do without positions.
bool are_classes(Array<const uint64_t> starts, size_t entries, size_t positions, int num_qubits) {
    for (size_t k = 1; k < starts.size; k++) {
        const uint64_t first = starts.data[k - 1], end = starts.data[k];
        const bool is_whole = end - first == (uint64_t{1} << num_qubits);
        if (first > end || end > entries || (!is_whole && end > positions)) return false;
    }
    return true;
}

Reply<size_t, double, double> transform_classes(const Variant *variant, int operation,
                                                int num_qubits, Array<const uint64_t> masks,
                                                Array<const uint64_t> starts,
                                                Array<const uint32_t> positions,
                                                Array<const Number> values,
                                                Array<uint64_t> out_index, Array<Number> out_values,
                                                Pair round_off, int threads, Array<Byte> scratch) {
    if (operation < 0 || operation > 1) return Refusal{"no such operation"};
    if (num_qubits < 1 || num_qubits > 32 || threads < 1 || threads > max_threads)
        return Refusal{"num_qubits or threads is out of range"};
    if (starts.size != masks.size + 1 ||
        !are_classes(starts, values.size, positions.size, num_qubits))
        return Refusal{"starts, positions and values do not match"};
    if ((std::min(out_index.size, out_values.size) >> num_qubits) < masks.size ||
        scratch.size * scratch.item_bytes < class_scratch_bytes(num_qubits, threads))
        return Refusal{"an output or scratch is too small"};
    const ClassTask task{Operation(operation),
                         num_qubits,
                         masks.size,
                         masks.data,
                         starts.data,
                         positions.data,
                         values.as<double>(),
                         out_index.data,
                         out_values.as<double>(),
                         values.is_complex(),
                         out_values.is_complex(),
                         {round_off.first, round_off.second},
                         threads,
                         scratch.as<char>()};
    size_t count = 0;
    const Norms norms = fitting(variant, num_qubits)->transform_classes(task, &count);
    return {count, norms.real, norms.imag};
}

Reply<> walsh_hadamard(const Variant *variant, Array<double> values, int threads) {
    const size_t length = values.axes ? values.shape[values.axes - 1] : 0;
    if (!is_power_of_two(length) || threads < 1 || threads > max_threads)
        return Refusal{"the last axis must have 2^k values, and threads must be in range"};
    if (length == 1) return {};
    const int bits = __builtin_ctzll(length);
    const std::unique_ptr<char[]> scratch(new (std::nothrow) char[threads * buffer_bytes(bits)]);
    if (!scratch) return Refusal{nullptr, ENOMEM};
    fitting(variant, bits)
        ->walsh_hadamard(values.data, values.size >> bits, bits, threads, scratch.get());
    return {};
}

// Adds the values' magnitudes to `table`. The bins are emptied into the table before their sums can
// overflow.
Reply<size_t, size_t, size_t> survey(const Variant *variant, Array<const Number> values,
                                     Array<uint64_t> bins, Array<int64_t> table, double floor,
                                     Array<int64_t> positions) {
    constexpr int low_bits = 24;
    if (bins.size != 2 * num_bins || table.size != 3 * num_bins || std::isnan(floor) ||
        (positions.size && positions.size < values.size + max_lanes))
        return Refusal{"bins, table or positions has the wrong size"};
    Surveyed all{num_bins, 0, 0};
    for (size_t begin = 0; begin < values.size; begin += most_surveyed) {
        const Surveyed found = variant->survey(
            {values.as<double>(), begin, std::min(begin + most_surveyed, values.size),
             values.is_complex(), bins.as<Bin>(), std::max(floor, least_positive()),
             positions.size ? positions.data + all.selected : nullptr});
        for (size_t number = found.begin; number < found.end; number++) {
            const Bin bin = std::exchange(bins.as<Bin>()[number], {});
            const uint64_t remainders = bin.bits - ((bin.count * number) << remainder_bits);
            int64_t *row = table.data + 3 * number;
            row[0] += bin.count;
            row[1] += remainders >> low_bits;
            row[2] += remainders % (1 << low_bits);
        }
        all = {std::min(all.begin, found.begin), std::max(all.end, found.end),
               all.selected + found.selected};
    }
    return {all.begin, all.end, all.selected};
}

Reply<size_t> select(const Variant *variant, Array<const Number> values, double floor,
                     double ceiling, Array<int64_t> positions, Array<Number> kept) {
    if (positions.size < values.size + max_lanes || kept.size < values.size ||
        kept.is_complex() != values.is_complex() || std::isnan(floor))
        return Refusal{"positions and kept do not match the values"};
    return variant->select(values.as<double>(), values.size, values.is_complex(), floor, ceiling,
                           positions.data, kept.as<double>());
}

}  // namespace

PyMethodDef transform_calls[] = {bound<transform_slice>("transform_slice"),
                                 bound<transform_classes>("transform_classes"),
                                 bound<walsh_hadamard>("walsh_hadamard"),
                                 bound<survey>("survey"),
                                 bound<select>("select"),
                                 {}};

}  // namespace pauli
