// SIMD vectors of doubles and of floats. The including file sets the instruction set and W, the
// number of doubles in a vector.

#define INLINE inline __attribute__((always_inline))
#define INLINED __attribute__((always_inline))

template <class Real, int Lanes>
struct VectorOf {
    typedef Real type __attribute__((vector_size(sizeof(Real) * Lanes)));
};

// Floats do not fill the widest registers, as a square block of them would not fit the registers.
template <class Real>
constexpr int lanes = std::min(max_lanes, W * sizeof(double) / sizeof(Real));

template <class Real>
using Vector = typename VectorOf<Real, lanes<Real>>::type;

template <class V>
using ElementOf = std::decay_t<decltype(V{}[0])>;

// Integers of the same width.
template <class V>
using BitsOf = typename VectorOf<std::conditional_t<sizeof(ElementOf<V>) == 8, int64_t, int32_t>,
                                 lanes<ElementOf<V>>>::type;

using Vec = Vector<double>;
using Bits = BitsOf<Vec>;

constexpr int lane_bits = __builtin_ctz(W);

template <class F, int... I>
INLINE void unrolled(F body, std::integer_sequence<int, I...>) {
    (body(std::integral_constant<int, I>{}), ...);
}

// Calls body(i) for i < Count, with i usable as a compile-time constant.
template <int Count, class F>
INLINE void unrolled(F body) {
    unrolled(body, std::make_integer_sequence<int, Count>{});
}

template <class Pick, class V, int... Lane>
INLINE V shuffle(V a, V b, std::integer_sequence<int, Lane...>) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Pick::from(Lane, sizeof...(Lane))...);
#else
    return __builtin_shuffle(a, b, BitsOf<V>{Pick::from(Lane, sizeof...(Lane))...});
#endif
}

// Lane l of the result is lane Pick::from(l, width) of a and b laid end to end.
template <class Pick, class V>
INLINE V shuffle(V a, V b) {
    return shuffle<Pick>(a, b, std::make_integer_sequence<int, lanes<ElementOf<V>>>{});
}

template <int Mask>
struct XorLanes {
    static constexpr int from(int lane, int) { return lane ^ Mask; }
};

template <int Part>  // 0 for the real parts of complex numbers, 1 for the imaginary parts
struct Unzip {
    static constexpr int from(int lane, int) { return 2 * lane + Part; }
};

template <int Half>
struct Zip {
    static constexpr int from(int lane, int width) {
        return Half * width / 2 + lane / 2 + lane % 2 * width;
    }
};

template <class V = Vec>
INLINE V load(const char *from) {
    V value;
    memcpy(&value, from, sizeof value);
    return value;
}

// Streaming stores skip the cache, which spares reading a line that is about to be overwritten.
template <class V>
INLINE void store(char *to, V value, [[maybe_unused]] bool streaming) {
#if defined(STREAM)
    if constexpr (sizeof(V) == sizeof(Vec)) {
        if (streaming) return STREAM(reinterpret_cast<double *>(to), (Vec)value);
    } else {
        if (streaming) return _mm256_stream_ps(reinterpret_cast<float *>(to), value);
    }
#endif
    memcpy(to, &value, sizeof value);
}

INLINE void finish_stores() {
#if defined(STREAM)
    _mm_sfence();
#endif
}

INLINE Vec magnitude(Vec value) { return (Vec)((Bits)value & INT64_MAX); }

template <class V>
INLINE ElementOf<V> sum(V value) {
    ElementOf<V> total = 0;
    for (int lane = 0; lane < W; lane++) total += value[lane];
    return total;
}

// Whether any bit is set.
INLINE bool any(Bits value) {
#if LANES == 8
    return _mm512_test_epi64_mask((__m512i)value, (__m512i)value);
#elif LANES == 4
    return !_mm256_testz_si256((__m256i)value, (__m256i)value);
#else
    return value[0] | value[1];
#endif
}

INLINE Vec load(const double *from) { return load(reinterpret_cast<const char *>(from)); }

INLINE void store(double *to, Vec value) { memcpy(to, &value, sizeof value); }

#if LANES == 4
// For each set of lanes, the permutation of 32-bit halves that moves those lanes to the front.
struct KeptLanes {
    alignas(32) int32_t halves[16][8] = {};

    constexpr KeptLanes() {
        for (int mask = 0; mask < 16; mask++)
            for (int half = 0, next = 0; half < 8; half++)
                if (mask & (1 << (half / 2))) halves[mask][next++] = half;
    }
};

constexpr KeptLanes kept_lanes;
#endif

// Stores the lanes that `keep` marks, and returns their number. It may write over W values.
INLINE int compress(void *to, Bits value, Bits keep) {
#if LANES == 8
    const __mmask8 mask = _mm512_movepi64_mask((__m512i)keep);
    _mm512_storeu_si512(to, _mm512_maskz_compress_epi64(mask, (__m512i)value));
    return __builtin_popcount(mask);
#elif LANES == 4
    const int mask = _mm256_movemask_pd((__m256d)keep);
    const auto order = load<__m256i>(reinterpret_cast<const char *>(kept_lanes.halves[mask]));
    _mm256_storeu_si256(static_cast<__m256i *>(to),
                        _mm256_permutevar8x32_epi32((__m256i)value, order));
    return __builtin_popcount(mask);
#else
    int count = 0;
    for (int lane = 0; lane < W; lane++) {
        const int64_t one = value[lane];
        memcpy(static_cast<char *>(to) + count * sizeof one, &one, sizeof one);
        count -= keep[lane];
    }
    return count;
#endif
}

// Like XorLanes, for a mask that is known only at run time.
struct LaneSwap {
    Bits from;

    INLINE explicit LaneSwap(int64_t mask) {
#if LANES == 8
        from = Bits{0, 1, 2, 3, 4, 5, 6, 7} ^ mask;
#elif LANES == 4
        // The permutation moves floats, so a double's two halves each get twice the mask.
        constexpr int64_t both_halves = (int64_t{2} << 32) | 2;
        from = (Bits)_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7) ^ (mask % W * both_halves);
#else
        from = Bits{} - (mask & 1);
#endif
    }

    INLINE Vec operator()(Vec value) const {
#if LANES == 8
        return _mm512_maskz_permutexvar_pd(0xFF, (__m512i)from, value);
#elif LANES == 4
        return (Vec)_mm256_permutevar8x32_ps((__m256)value, (__m256i)from);
#else
        return (Vec)(((Bits)value & ~from) | ((Bits)Vec{value[1], value[0]} & from));
#endif
    }
};

// signs[p][a][b] is (-1)^(p + popcount(a & b)).
struct SignTable {
    alignas(64) double signs[2][8][8] = {};

    constexpr SignTable() {
        for (int p = 0; p < 2; p++)
            for (int a = 0; a < 8; a++)
                for (int b = 0; b < 8; b++)
                    signs[p][a][b] = (p + __builtin_popcount(a & b)) % 2 ? -1 : 1;
    }
};

constexpr SignTable sign_table;

// Lane l is (-1)^popcount(z & (position + l)), for a position that is a multiple of W.
INLINE Vec signs_at(uint64_t z, uint64_t position) {
    return load(sign_table.signs[__builtin_popcountll(z & position) & 1][z % W]);
}

// The first address in `scratch` at which a cache line starts.
template <class V = Vec>
INLINE V *aligned(char *scratch) {
    const size_t to_next_line = -reinterpret_cast<uintptr_t>(scratch) % 64;
    return reinterpret_cast<V *>(scratch + to_next_line);
}
