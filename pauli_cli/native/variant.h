// The whole kernel, compiled once for each instruction set. The unnamed namespace keeps the linker
// from merging one variant's functions with another's.

namespace pauli {
namespace {

constexpr int W = LANES;

// clang-format off
#include "vectors.h"
#include "butterflies.h"
#include "tiles.h"
#include "dense.h"
#include "stacks.h"
#include "walsh_hadamard.h"
#include "sparse.h"
#include "occupied.h"
#include "magnitudes.h"
#include "symplectic.h"
#include "product.h"
#include "lists.h"
#include "rotations.h"
// clang-format on

constexpr Variant named(const char *name) {
    return {name,           lane_bits,       transform_slice, transform_stack, transform_classes,
            walsh_hadamard, mark_classes,    sort_by_index,   survey,          select,
            count_non_zero, fill_symplectic, multiply,        rotate,          slope_and_rotate,
            list_entries,   add_band};
}

}  // namespace
}  // namespace pauli
