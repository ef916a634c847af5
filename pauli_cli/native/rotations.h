// Pauli rotations of a real statevector, and the energy's slope along each by the adjoint method.

// Calls visit(a, b, signs at a, signs at b) for this part's share of the pairs of vectors that the
// rotation's generator G couples. If G stays within a vector, each is its own partner.
template <class Visit>
INLINE void for_pairs(Rotation rotation, size_t begin, size_t end, Visit visit) {
    const uint64_t x = round_down(rotation.x, W), z = rotation.z;
    if (x == 0) {
        for (size_t a = begin; a < end; a += W) visit(a, a, signs_at(z, a), signs_at(z, a));
        return;
    }
    const uint64_t from_top_bit = ~(highest_bit(x) - 1);
    const double partner_sign = __builtin_popcountll(x & z) % 2 ? -1 : 1;
    for (size_t pair = begin / 2; pair < end / 2; pair += W) {
        const size_t a = pair + (pair & from_top_bit);  // inserts a 0 at the highest bit of x
        const Vec signs = signs_at(z, a);
        visit(a, a ^ x, signs, signs * partner_sign);
    }
}

void rotate(Rotation rotation, double *state, size_t begin, size_t end) {
    const LaneSwap swap(rotation.x);
    for_pairs(rotation, begin, end, [&](size_t a, size_t b, Vec at_a, Vec at_b) INLINED {
        const Vec first = load(state + a), second = load(state + b);
        store(state + a, rotation.cos * first + rotation.sin * at_a * swap(second));
        store(state + b, rotation.cos * second + rotation.sin * at_b * swap(first));
    });
}

// Rotates both vectors, and returns this part of adjoint . G state.
double slope_and_rotate(Rotation rotation, double *state, double *adjoint, size_t begin,
                        size_t end) {
    const LaneSwap swap(rotation.x);
    const double cos = rotation.cos, sin = rotation.sin;
    Vec slope{};
    for_pairs(rotation, begin, end, [&](size_t a, size_t b, Vec at_a, Vec at_b) INLINED {
        const Vec state_a = load(state + a), state_b = load(state + b);
        const Vec adjoint_a = load(adjoint + a), adjoint_b = load(adjoint + b);
        const Vec moved_a = at_a * swap(state_b), moved_b = at_b * swap(state_a);
        slope += adjoint_a * moved_a + adjoint_b * moved_b;
        store(state + a, cos * state_a + sin * moved_a);
        store(state + b, cos * state_b + sin * moved_b);
        store(adjoint + a, cos * adjoint_a + sin * at_a * swap(adjoint_b));
        store(adjoint + b, cos * adjoint_b + sin * at_b * swap(adjoint_a));
    });
    return rotation.x < W ? sum(slope) / 2 : sum(slope);  // its own partner was counted twice
}
