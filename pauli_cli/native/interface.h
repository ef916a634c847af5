// The tasks that Python's calls hand to a variant of the kernel, which is its build for one
// instruction set. See docs/method.md for the notation.
#pragma once

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <limits>
#include <type_traits>
#include <utility>
#include <vector>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "threads.h"

namespace pauli {

// Moves bit q to bit 2q.
constexpr uint64_t to_even_bits(uint64_t bits) {
    bits = (bits | (bits << 16)) & 0x0000FFFF0000FFFF;
    bits = (bits | (bits << 8)) & 0x00FF00FF00FF00FF;
    bits = (bits | (bits << 4)) & 0x0F0F0F0F0F0F0F0F;
    bits = (bits | (bits << 2)) & 0x3333333333333333;
    return (bits | (bits << 1)) & 0x5555555555555555;
}

// Moves bit 2q to bit q, and drops the odd bits.
constexpr uint64_t from_even_bits(uint64_t bits) {
    bits &= 0x5555555555555555;
    bits = (bits | (bits >> 1)) & 0x3333333333333333;
    bits = (bits | (bits >> 2)) & 0x0F0F0F0F0F0F0F0F;
    bits = (bits | (bits >> 4)) & 0x00FF00FF00FF00FF;
    bits = (bits | (bits >> 8)) & 0x0000FFFF0000FFFF;
    return (bits | (bits >> 16)) & 0xFFFFFFFF;
}

// The index whose base-4 digit q is 2 * (bit q of row) + (bit q of col).
constexpr uint64_t interlace(uint64_t row, uint64_t col) {
    return (to_even_bits(row) << 1) | to_even_bits(col);
}

constexpr bool is_power_of_two(uint64_t value) { return value && (value & (value - 1)) == 0; }

// The value of the lowest, or the highest, bit that is set. There must be one.
constexpr uint64_t lowest_bit(uint64_t bits) { return bits & -bits; }
constexpr uint64_t highest_bit(uint64_t bits) {
    return uint64_t{1} << (63 - __builtin_clzll(bits));
}

// Rounds down to a multiple of `step`, which is a power of two.
constexpr uint64_t round_down(uint64_t value, uint64_t step) { return value & ~(step - 1); }

// The least number above zero. Any library that was linked with -ffast-math may have made the
// processor take subnormal numbers as zero.
inline double least_positive() {
    const volatile double subnormal = DBL_TRUE_MIN;
    return subnormal > 0 ? DBL_TRUE_MIN : DBL_MIN;
}

enum class Operation { decompose, reconstruct, copy };

// A result is round-off if it is below `each` times the sum of the magnitudes that went into it,
// as long as all such results of a class stay below `together` times its 2-norm.
struct RoundOff {
    double each, together;
};

// The size of the real and of the imaginary part of a result; not finite if an input was not.
struct Norms {
    double real = 0, imag = 0;
};

// The tiles of one slice, each stored either by rows and columns or in interlaced order.
struct Tiles {
    char *data;
    bool complex, single, interlaced;
    int bits;                                       // a tile's side is 2^bits
    ptrdiff_t tile_stride, row_stride, col_stride;  // in bytes
};

// The XOR classes [first, last) of one slice of a dense operator.
struct SliceTask {
    Operation operation;
    Tiles source, target;
    int num_qubits;
    uint64_t dimension;  // tiles stored by rows hold nothing from this row or column on
    double delta[2];
    uint64_t first, last;
    RoundOff round_off;
    char *scratch;
};

// The same classes of `count` whole matrices, with no round-off filter.
struct StackTask {
    SliceTask first_matrix;
    size_t count;
    ptrdiff_t source_stride, target_stride;  // in bytes, from one matrix to the next
};

// Some XOR classes of a sparse operator, as the rows of a CSR matrix with sorted positions. The
// positions of a class with all 2^Q entries are not read.
struct ClassTask {
    Operation operation;
    int num_qubits;
    size_t num_classes;
    const uint64_t *masks, *starts;
    const uint32_t *positions;
    const double *values;
    uint64_t *out_index;
    double *out_values;
    bool complex_in, complex_out;
    RoundOff round_off;
    int threads;  // that share each long class
    char *scratch;
};

// Terms with distinct indices below `num_indices`, and room for them in ascending order.
struct SortTask {
    size_t count;
    uint64_t num_indices;
    const uint64_t *index;
    const double *values;
    bool complex;
    uint64_t *out_index;
    double *out_values;
};

// Coefficients, and the tables that Qiskit keeps of them. Without an index, a coefficient's place
// is its index.
struct SymplecticTask {
    int num_qubits;
    const double *values;
    bool complex;
    const uint64_t *index;
    uint8_t *z, *x, *letters_y;
    double *coefficients;
};

// A real Pauli sum. Term k has the entry values[k] * (-1)^popcount(z[k] & r) at (r, r XOR x[k]).
// The terms are sorted by x, and within a class by z modulo `product_block`.
struct ProductTask {
    size_t num_terms;
    const uint64_t *x, *z;
    const double *values, *vector;
    double *out, keep;  // out becomes H * vector + keep * out
};

// The matrix entries of real terms, in some rows of an ascending list of bit strings. The terms
// from starts[k] to starts[k + 1] have the X mask x[k], and their entries up to floors[k] count as
// zero. A column is given as its place in the list, or as its bit string if `list_size` is 0.
struct EntriesTask {
    size_t num_classes, first, num_rows, list_size;  // the rows are the list's from `first` on
    const int64_t *x, *starts, *z, *strings, *list;
    const double *values, *floors;
    bool keeps_ones;  // skip the entries whose row and column differ in Hamming weight
    int64_t *out_rows, *out_columns;
    double *out_values;
};

// A run of `length` equal entries along a diagonal, from (row, column) on. If `row` is `scattered`,
// they lie at the band's next `singles` instead, whose columns are relative to `column`.
struct Stretch {
    static constexpr uint16_t scattered = UINT16_MAX;
    double value;
    uint32_t column;
    uint16_t row, length;
};

struct Place {
    uint16_t row, column;
};

// Consecutive rows of a sparse matrix, run-length encoded.
struct PackedBand {
    const Stretch *stretches;
    size_t size;
    const Place *singles;
};

// cos + sin * G, where the antisymmetric G has the entry (-1)^popcount(z & r) at (r, r XOR x).
struct Rotation {
    uint64_t x, z;
    double cos, sin;
};

constexpr size_t product_block = 64;  // a statevector's length is a multiple of this

// The histogram of magnitudes. A bin is an exponent and the next five bits. The bits that remain
// are summed exactly, so no total depends on the order of its terms.
constexpr int remainder_bits = 47;
constexpr size_t num_bins = size_t{1} << (63 - remainder_bits);
constexpr size_t most_surveyed = size_t{1} << (64 - remainder_bits);

struct Bin {
    uint64_t bits, count;  // `bits` sums whole doubles, modulo 2^64
};

// Adds the magnitudes of values[begin, end) to the histogram.
struct SurveyTask {
    const double *values;
    size_t begin, end;  // at most `most_surveyed` apart
    bool complex;
    Bin *bins;
    double floor;
    int64_t *positions;  // of the values that reach the floor, unless it is null
};

struct Surveyed {
    size_t begin, end, selected;  // a range of bins, and a number of positions
};

constexpr size_t max_lanes = 8;

// The kernels of one instruction set.
struct Variant {
    const char *name;
    int lane_bits;
    Norms (*transform_slice)(const SliceTask &);
    void (*transform_stack)(const StackTask &);
    Norms (*transform_classes)(const ClassTask &, size_t *count);
    void (*walsh_hadamard)(double *values, size_t rows, int bits, int threads, char *scratch);
    size_t (*mark_classes)(const SliceTask &, uint64_t first_row, uint64_t end_row, uint64_t *seen);
    void (*sort_by_index)(const SortTask &);
    Surveyed (*survey)(const SurveyTask &);
    size_t (*select)(const double *values, size_t count, bool complex, double floor, double ceiling,
                     int64_t *positions, double *kept);
    size_t (*count_non_zero)(const double *values, bool complex, size_t begin, size_t end);
    void (*fill_symplectic)(const SymplecticTask &, size_t begin, size_t end, size_t row,
                            size_t end_row);
    // These work on the part [begin, end) of a state, in whole blocks.
    double (*multiply)(const ProductTask &, size_t begin, size_t end);
    void (*rotate)(Rotation, double *state, size_t begin, size_t end);
    double (*slope_and_rotate)(Rotation, double *state, double *adjoint, size_t begin, size_t end);
    size_t (*list_entries)(const EntriesTask &);
    void (*add_band)(const PackedBand &, const double *vector, double *out);
};

extern const Variant portable;
#if defined(__x86_64__)
extern const Variant avx2, avx512;
#endif

// A strip: this many neighbouring classes of a dense operator are transformed together.
template <class Real>
constexpr size_t max_strip = 128 / sizeof(Real);

// Room for `planes` real columns of 2^Q values, with their gaps and alignment.
constexpr size_t scratch_bytes(int num_qubits, size_t planes) {
    const size_t size = size_t{1} << num_qubits;
    return (size + size / 64 + 64) * sizeof(double) * planes + 64;
}

// A buffer for one block of a long Walsh-Hadamard transform, with the widest vectors.
constexpr int most_block_bits = 15;
constexpr size_t buffer_bytes(int bits) {
    return scratch_bytes(std::min(bits, most_block_bits), 1);
}

// Two buffers for each thread, and the real and imaginary parts of a whole class.
constexpr size_t class_scratch_bytes(int num_qubits, int threads) {
    return 2 * threads * buffer_bytes(num_qubits) + scratch_bytes(num_qubits, 2);
}

}  // namespace pauli
