// The kernels on statevectors, as Python calls them.
#include "boundary.h"

namespace pauli {
namespace {

// Pauli strings, each with its X and Z mask and a coefficient or an angle.
struct Strings {
    Array<const uint64_t> x, z;
    Array<const double> numbers;

    // Whether they can act on a state of this size.
    bool fit(size_t size) const {
        const bool is_state = size >= product_block && is_power_of_two(size);
        return is_state && z.size == x.size && numbers.size == x.size &&
               std::all_of(x.data, x.data + x.size, [size](uint64_t mask) { return mask < size; });
    }

    Rotation rotation(size_t k, double direction) const {
        const double half = direction * numbers.data[k] / 2;
        return {x.data[k], z.data[k], std::cos(half), std::sin(half)};
    }
};

constexpr Refusal mismatch{"the strings and the states of 2^k >= 64 values do not match"};

Reply<double> multiply(const Variant *variant, Array<const uint64_t> x, Array<const uint64_t> z,
                       Array<const double> values, Array<const double> vector, Array<double> out,
                       double keep, int threads) {
    if (!Strings{x, z, values}.fit(vector.size) || out.size != vector.size) return mismatch;
    const ProductTask task{x.size, x.data, z.data, values.data, vector.data, out.data, keep};
    return sum_over_parts(vector.size, threads, [&](size_t begin, size_t end) {
        return variant->multiply(task, begin, end);
    });
}

Reply<double> combine(Array<double> out, double keep, Array<const double> vector, double weight,
                      int threads) {
    if (out.size != vector.size) return Refusal{"both vectors must be of one length"};
    return sum_over_parts(out.size, threads, [=](size_t begin, size_t end) {
        double *to = out.data;
        const double *from = vector.data, a = keep, b = weight;
        if (b != 0)
            for (size_t i = begin; i < end; i++) to[i] = a * to[i] + b * from[i];
        else if (a != 1)
            for (size_t i = begin; i < end; i++) to[i] *= a;
        return dot(to + begin, to + begin, end - begin);
    });
}

Reply<double> overlap(Array<const double> a, Array<const double> b, int threads) {
    if (a.size != b.size) return Refusal{"both vectors must be of one length"};
    return sum_over_parts(a.size, threads, [=](size_t begin, size_t end) {
        return dot(a.data + begin, b.data + begin, end - begin);
    });
}

Reply<> rotate(const Variant *variant, Array<const uint64_t> x, Array<const uint64_t> z,
               Array<const double> angles, Array<double> state, int threads) {
    const Strings circuit{x, z, angles};
    if (!circuit.fit(state.size)) return mismatch;
    for (size_t k = 0; k < x.size; k++) {
        const Rotation rotation = circuit.rotation(k, 1);
        sum_over_parts(state.size, threads, [&](size_t begin, size_t end) {
            variant->rotate(rotation, state.data, begin, end);
            return 0.0;
        });
    }
    return {};
}

Reply<> slopes(const Variant *variant, Array<const uint64_t> x, Array<const uint64_t> z,
               Array<const double> angles, Array<double> state, Array<double> adjoint,
               Array<double> slopes, int threads) {
    const Strings circuit{x, z, angles};
    if (!circuit.fit(state.size) || adjoint.size != state.size || slopes.size != x.size)
        return mismatch;
    for (size_t k = x.size; k-- > 0;) {
        const Rotation undo = circuit.rotation(k, -1);
        slopes.data[k] = sum_over_parts(state.size, threads, [&](size_t begin, size_t end) {
            return variant->slope_and_rotate(undo, state.data, adjoint.data, begin, end);
        });
    }
    return {};
}

}  // namespace

PyMethodDef state_calls[] = {bound<multiply>("multiply"), bound<combine>("combine"),
                             bound<overlap>("overlap"),   bound<rotate>("rotate"),
                             bound<slopes>("slopes"),     {}};

}  // namespace pauli
