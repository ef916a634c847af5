// The Walsh-Hadamard transform of a column of vectors, a term's phase, and the round-off filter.
// Every path takes the qubits in ascending order, so all of them agree to the last bit.

// Where vector i of a column lives. The gaps keep power-of-two strides out of one cache set.
constexpr size_t gapped(size_t i) { return i + (i >> 6); }

// Transforms 2^Stages vectors in registers. Stage s pairs those whose numbers differ in bit s.
template <int Stages, class V>
INLINE void butterflies(V *v) {
    unrolled<Stages>([&](auto stage) INLINED {
        unrolled<1 << Stages>([&](auto i) INLINED {
            constexpr int partner = i ^ (1 << stage);
            if constexpr (i < partner) {
                const V a = v[i], b = v[partner];
                v[i] = a + b;
                v[partner] = a - b;
            }
        });
    });
}

// Applies the stages [low, low + Stages) to the butterflies that start at [begin, end).
template <int Stages, class V>
void sweep(V *column, int low, size_t begin, size_t end) {
    size_t offset[1 << Stages];
    for (size_t j = 0; j < (1 << Stages); j++) offset[j] = gapped(j << low);
    for (size_t i = begin; i < end; i++) {
        V v[1 << Stages], *base = column + gapped(i);
        unrolled<1 << Stages>([&](auto j) INLINED { v[j] = base[offset[j]]; });
        butterflies<Stages>(v);
        unrolled<1 << Stages>([&](auto j) INLINED { base[offset[j]] = v[j]; });
    }
}

template <class V>
INLINE void sweep(int stages, V *column, int low, size_t begin, size_t end) {
    if (stages == 1) sweep<1>(column, low, begin, end);
    if (stages == 2) sweep<2>(column, low, begin, end);
    if (stages == 3) sweep<3>(column, low, begin, end);
    if (stages == 4) sweep<4>(column, low, begin, end);
}

// The stages [low, high) in sweeps of three. A block is swept as soon as it is filled, while it is
// still in cache; the last sweep, of up to four stages, is left to run just ahead of the stores.
struct Schedule {
    int low, last, high;

    Schedule(int low, int high) : low(low), last(low), high(high) {
        while (high - last > 4) last += 3;
    }

    // Runs the sweeps that become possible once the first `filled` vectors are in place.
    template <class V>
    INLINE void after_filling(V *column, size_t filled) const {
        for (int bit = low; bit < last && filled % (size_t{8} << bit) == 0; bit += 3) {
            const size_t begin = filled - (size_t{8} << bit);
            sweep<3>(column, bit, begin, begin + (size_t{1} << bit));
        }
    }

    size_t last_stride() const { return size_t{1} << last; }

    // The last sweep, for the butterflies that start at [begin, end).
    template <class V>
    INLINE void finish(V *column, size_t begin, size_t end) const {
        sweep(high - last, column, last, begin, end);
    }
};

// Multiplication of each lane by its own power of i.
template <class V>
struct Phase {
    BitsOf<V> swap, real_sign, imag_sign;

    void set(int lane, int power) {
        constexpr auto sign = std::numeric_limits<ElementOf<BitsOf<V>>>::min();
        swap[lane] = -(power & 1);
        real_sign[lane] = ((power + 1) & 2) ? sign : 0;
        imag_sign[lane] = (power & 2) ? sign : 0;
    }

    INLINE void apply(V &real, V &imag) const {
        const auto a = (BitsOf<V>)real, b = (BitsOf<V>)imag;
        real = (V)(((a & ~swap) | (b & swap)) ^ real_sign);
        imag = (V)(((b & ~swap) | (a & swap)) ^ imag_sign);
    }
};

// A term with masks x and z has popcount(x & z) letters Y, and a factor i (or -i) for each.
template <class Real>
class Phases {
    static constexpr int width = lanes<Real>;
    Phase<Vector<Real>> table[4][width];

    explicit Phases(int direction) {
        for (int high = 0; high < 4; high++)
            for (int low = 0; low < width; low++)
                for (int lane = 0; lane < width; lane++)
                    table[high][low].set(lane, direction * (high + __builtin_popcount(low & lane)));
    }

   public:
    static const Phases &of(Operation operation) {
        static const Phases forward(1), backward(-1);
        return operation == Operation::reconstruct ? backward : forward;
    }

    // The phases for masks whose high bits are x and z. The lanes count the low bits of one mask,
    // and the returned array is indexed by the low bits of the other.
    INLINE const Phase<Vector<Real>> *at(uint64_t x, uint64_t z) const {
        return table[__builtin_popcountll(x & z) & 3];
    }
};

// Keeps every value. Adding zero takes the sign off a zero, which depends on the path.
struct NoFilter {
    template <class V>
    INLINE V real(V value) const {
        return value + 0;
    }

    template <class V>
    INLINE V imag(V value) const {
        return value + 0;
    }
};

// Zeroes round-off and keeps sums of squares, in units of the inputs' magnitude so that they
// neither overflow nor underflow.
struct RoundOffFilter {
    Vec threshold, per_unit, real_squares, imag_squares, dropped_squares;

    INLINE void start(Vec unit, Vec new_threshold) {
        threshold = new_threshold;
        per_unit = 1.0 / (unit + DBL_MIN);
        real_squares = imag_squares = dropped_squares = Vec{};
    }

    INLINE Vec real(Vec value) { return apply(value, real_squares); }
    INLINE Vec imag(Vec value) { return apply(value, imag_squares); }

   private:
    INLINE Vec apply(Vec value, Vec &squares) {
        const Vec scaled = value * per_unit, square = scaled * scaled;
        const auto keep = magnitude(value) > threshold;
        squares += square;
        dropped_squares = keep ? dropped_squares : dropped_squares + square;
        return keep ? value : Vec{};
    }
};

// What the filter saw of one class of `size` results.
struct ClassNorms {
    double unit, real_squares, imag_squares, dropped_squares, size;

    // More was dropped than round-off can explain: the small values are signal.
    bool dropped_too_much(RoundOff limit) const {
        return dropped_squares > limit.together * limit.together * (real_squares + imag_squares);
    }

    double rms(double squares) const { return (unit + DBL_MIN) * std::sqrt(squares / size); }

    // A threshold so low that all values below it, together, stay within the limit.
    double safe_threshold(RoundOff limit) const {
        return limit.together * rms((real_squares + imag_squares) / 2);
    }

    // Adds this class to the norms. A reconstruction reports the size of its imaginary inputs,
    // because it does not transform them if the target is real.
    void add_to(Norms &norms, Operation operation, double imag_inputs) const {
        norms.real = std::isfinite(unit) ? std::hypot(norms.real, rms(real_squares)) : NAN;
        norms.imag = operation == Operation::reconstruct
                         ? std::max(norms.imag, imag_inputs)
                         : std::hypot(norms.imag, rms(imag_squares));
    }
};
