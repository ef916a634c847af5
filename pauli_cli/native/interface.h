// What the Python boundary hands to a variant of the kernel. See docs/method.md for the notation.
#pragma once

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>
#include <utility>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace pauli {

// Moves bit q to bit 2q.
constexpr uint64_t to_even_bits(uint64_t bits) {
    bits = (bits | bits << 16) & 0x0000FFFF0000FFFF;
    bits = (bits | bits << 8) & 0x00FF00FF00FF00FF;
    bits = (bits | bits << 4) & 0x0F0F0F0F0F0F0F0F;
    bits = (bits | bits << 2) & 0x3333333333333333;
    return (bits | bits << 1) & 0x5555555555555555;
}

constexpr uint64_t from_even_bits(uint64_t bits) {
    bits &= 0x5555555555555555;
    bits = (bits | bits >> 1) & 0x3333333333333333;
    bits = (bits | bits >> 2) & 0x0F0F0F0F0F0F0F0F;
    bits = (bits | bits >> 4) & 0x00FF00FF00FF00FF;
    bits = (bits | bits >> 8) & 0x0000FFFF0000FFFF;
    return (bits | bits >> 16) & 0xFFFFFFFF;
}

constexpr uint64_t interlace(uint64_t row, uint64_t col) {
    return to_even_bits(row) << 1 | to_even_bits(col);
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

// Some XOR classes of a sparse operator, as the rows of a CSR matrix with sorted positions.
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
    char *scratch;
};

// A real Pauli sum. Term k has the entry values[k] * (-1)^popcount(z[k] & r) at (r, r XOR x[k]).
// The terms are sorted by x, and within a class by z modulo `product_block`.
struct ProductTask {
    size_t num_terms;
    const uint64_t *x, *z;
    const double *values, *vector;
    double *out, keep;  // out becomes H * vector + keep * out
};

// Real terms by class: those from starts[k] to starts[k + 1] have the X mask x[k]. An entry up to
// floors[k] is zero. A column is a place in the ascending list, or without a list a bit string.
struct EntriesTask {
    size_t num_classes, first, num_rows, list_size;  // the rows are the list's from `first` on
    const int64_t *x, *starts, *z, *strings, *list;
    const double *values, *floors;
    bool keeps_ones;  // an entry that would change the number of ones is not wanted
    int64_t *out_rows, *out_columns;
    double *out_values;
};

// Equal entries: along a diagonal from (row, column), or else at the band's next `singles`,
// whose columns count from this one.
struct Stretch {
    static constexpr uint16_t scattered = UINT16_MAX;
    double value;
    uint32_t column;
    uint16_t row, length;
};

struct Place {
    uint16_t row, column;
};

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

constexpr size_t product_block = 64;  // a state is a whole number of these

// A magnitude's bin is its exponent and five more bits. The bits that remain are summed exactly,
// so no total depends on the order of its terms.
constexpr int remainder_bits = 47;
constexpr size_t num_bins = size_t{1} << (63 - remainder_bits);
constexpr size_t most_surveyed = size_t{1} << (64 - remainder_bits);

struct Bin {
    uint64_t bits, count;  // `bits` sums whole doubles, modulo 2^64
};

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

struct Variant {
    const char *name;
    int lane_bits;
    Norms (*transform_slice)(const SliceTask &);
    void (*transform_stack)(const StackTask &);
    Norms (*transform_classes)(const ClassTask &, size_t *count);
    Surveyed (*survey)(const SurveyTask &);
    size_t (*select)(const double *values, size_t count, bool complex, double floor, double ceiling,
                     int64_t *positions, double *kept);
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

// So many classes of a dense operator are transformed together.
template <class Real>
constexpr size_t max_strip = 128 / sizeof(Real);

constexpr size_t scratch_bytes(int num_qubits, size_t planes) {
    const size_t size = size_t{1} << num_qubits;
    return (size + size / 64 + 64) * sizeof(double) * planes + 64;
}

}  // namespace pauli
