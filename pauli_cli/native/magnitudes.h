// The magnitudes of many coefficients: their histogram, and the selection of those in a range.

INLINE Vec square_root(Vec value) {
#if LANES == 8
    return _mm512_maskz_sqrt_pd(0xFF, value);
#elif LANES == 4
    return _mm256_sqrt_pd(value);
#else
    return Vec{__builtin_sqrt(value[0]), __builtin_sqrt(value[1])};
#endif
}

// Returns |real + i imag|. Where the squares would overflow or underflow, the parts are first
// scaled by a power of two.
INLINE Vec modulus(Vec real, Vec imag) {
    const Vec rough = magnitude(real) + magnitude(imag);
    const Bits large = rough > 0x1p500, small = (rough < 0x1p-500) & (rough != 0);
    if (!any(large | small)) return square_root(real * real + imag * imag);
    const Vec one = Vec{} + 1, scale = large ? one * 0x1p-600 : small ? one * 0x1p600 : one;
    real *= scale, imag *= scale;
    return square_root(real * real + imag * imag) / scale;
}

// Calls visit(real, imag) for each W values; the last are followed by zeros.
template <bool Complex, class Visit>
INLINE void for_vectors(const double *values, size_t begin, size_t end, Visit visit) {
    constexpr int parts = Complex ? 2 : 1;
    const auto one = [&](const double *from) INLINED {
        const Vec a = load(from);
        if constexpr (Complex)
            visit(shuffle<Unzip<0>>(a, load(from + W)), shuffle<Unzip<1>>(a, load(from + W)));
        else
            visit(a, Vec{});
    };
    for (; begin + W <= end; begin += W) {
        for (int part = 0; part < parts; part++)
            __builtin_prefetch(values + parts * begin + 512 + part * W, 0, 2);
        one(values + parts * begin);
    }
    if (begin == end) return;
    double rest[parts * W] = {};
    memcpy(rest, values + parts * begin, parts * (end - begin) * sizeof(double));
    one(rest);
}

INLINE Bits lane_numbers() {
    Bits lanes;
    for (int lane = 0; lane < W; lane++) lanes[lane] = lane;
    return lanes;
}

// Magnitudes are computed a batch at a time, and only then binned or selected. Many virtual
// machines make a load wait for the address of every earlier store, and no address should wait for
// a square root.
constexpr size_t sizes_a_batch = 256;

// Appends the positions of the sizes from the floor up to the ceiling, and those of NaN.
INLINE size_t select_among(const Vec *sizes, size_t begin, size_t end, double floor, double ceiling,
                           int64_t *positions) {
    size_t count = 0;
    for (size_t position = begin; position < end; position += W, sizes++) {
        const Bits keep = ~((*sizes < floor) | (*sizes >= ceiling));
        if (any(keep))
            count += compress(positions + count, lane_numbers() + int64_t(position), keep);
    }
    return count;
}

// Adds the magnitudes to the bins. The square roots of one batch are taken while the batch before
// it is counted.
template <bool Complex>
Surveyed survey_as(const SurveyTask &given) {
    typedef uint64_t Tally __attribute__((vector_size(16), aligned(8)));
    const SurveyTask task = given;
    Bits lowest = Bits{} + INT64_MAX, highest{};
    size_t selected = 0, waiting = 0;
    Vec sizes[sizes_a_batch / W];
    uint64_t uncounted[sizes_a_batch + W];
    const auto count_off = [&](auto number) INLINED {
        uint64_t bits[number];
        waiting -= number;
        unrolled<number>([&](auto i) INLINED { bits[i] = uncounted[waiting + i]; });
        unrolled<number>([&](auto i) INLINED {
            *reinterpret_cast<Tally *>(task.bins + (bits[i] >> remainder_bits)) +=
                Tally{bits[i], 1};
        });
    };
    for (size_t begin = task.begin; begin < task.end; begin += sizes_a_batch) {
        const size_t end = std::min(begin + sizes_a_batch, task.end);
        Vec *next = sizes;
        for_vectors<Complex>(task.values, begin, end, [&](Vec real, Vec imag) INLINED {
            *next++ = magnitude(Complex ? modulus(real, imag) : real);
            if (waiting >= W) count_off(std::integral_constant<int, W>{});
        });
        while (waiting) count_off(std::integral_constant<int, 1>{});
        for (const Vec *each = sizes; each < next; each++) {
            const Bits bits = (Bits)*each, absent = *each == 0;
            highest = bits > highest ? bits : highest;
            lowest = (~absent & (bits < lowest)) ? bits : lowest;
            if (any(absent)) {
                waiting += compress(uncounted + waiting, bits, ~absent);
            } else {
                memcpy(uncounted + waiting, &bits, sizeof bits);
                waiting += W;
            }
        }
        if (task.positions)
            selected += select_among(sizes, begin, end, task.floor, NAN, task.positions + selected);
    }
    while (waiting) count_off(std::integral_constant<int, 1>{});
    Surveyed result{num_bins, 0, selected};
    for (int lane = 0; lane < W; lane++) {
        result.begin = std::min<size_t>(result.begin, lowest[lane] >> remainder_bits);
        if (highest[lane])
            result.end = std::max<size_t>(result.end, (highest[lane] >> remainder_bits) + 1);
    }
    return result;
}

Surveyed survey(const SurveyTask &task) {
    return task.complex ? survey_as<true>(task) : survey_as<false>(task);
}

// Copies the values in [floor, ceiling) and their positions, and returns their number.
// A NaN is selected too, so that the caller reports it. A ceiling of NaN excludes nothing.
template <bool Complex>
size_t select_as(const double *values, size_t count, double floor, double ceiling,
                 int64_t *positions, double *kept) {
    constexpr int parts = Complex ? 2 : 1;
    size_t selected = 0;
    const bool bounded = floor > least_positive() || !std::isnan(ceiling);
    for (size_t begin = 0; begin < count; begin += sizes_a_batch) {
        const size_t end = std::min(begin + sizes_a_batch, count);
        Vec sizes[sizes_a_batch / W], *next = sizes;
        for_vectors<Complex>(values, begin, end, [&](Vec real, Vec imag) INLINED {
            const Vec rough = magnitude(real) + magnitude(imag);
            *next++ = Complex && bounded && any(~(rough < floor)) ? modulus(real, imag) : rough;
        });
        const size_t found = select_among(sizes, begin, end, floor, ceiling, positions + selected);
        for (const size_t last = selected + found; selected < last; selected++)
            memcpy(kept + parts * selected, values + parts * positions[selected],
                   parts * sizeof(double));
    }
    return selected;
}

size_t select(const double *values, size_t count, bool complex, double floor, double ceiling,
              int64_t *positions, double *kept) {
    floor = std::max(floor, least_positive()), ceiling = std::isinf(ceiling) ? NAN : ceiling;
    return complex ? select_as<true>(values, count, floor, ceiling, positions, kept)
                   : select_as<false>(values, count, floor, ceiling, positions, kept);
}
