// The product of two Pauli sums, pair by pair, as Python calls it. operators/pairs.py has the
// method, and does the same in NumPy.
//
// A string is a row of words with two bits for each letter: I = 00, X = 01, Y = 10 and Z = 11. The
// order of the letters does not matter here.
#include "boundary.h"

namespace pauli {
namespace {

using Words = Array<const uint64_t>;

constexpr uint64_t low_bits = 0x5555555555555555;

// A number that looks random, by the last steps of SplitMix64.
constexpr uint64_t scrambled(uint64_t number) {
    number = (number + 1) * 0x9E3779B97F4A7C15;
    number = (number ^ (number >> 30)) * 0xBF58476D1CE4E5B9;
    number = (number ^ (number >> 27)) * 0x94D049BB133111EB;
    return number ^ (number >> 31);
}

// Gives each string the XOR of a random number for each of its bits.
Reply<> linear_keys(Words strings, Array<uint64_t> keys) {
    if (!keys.size || strings.size % keys.size) return Refusal{"the strings and keys do not match"};
    const size_t width = strings.size / keys.size;
    for (size_t k = 0; k < keys.size; k++) {
        uint64_t key = 0;
        for (size_t word = 0; word < width; word++)
            for (uint64_t bits = strings.data[k * width + word]; bits; bits &= bits - 1)
                key ^= scrambled(64 * word + __builtin_ctzll(bits));
        keys.data[k] = key;
    }
    return {};
}

struct Complex {
    double real, imag;
};

// A sum whose coefficients include the factor i for each letter Y.
struct Factor {
    const uint64_t *strings, *keys;
    const Complex *values;
    const double *sizes;  // the magnitudes of the values
    size_t count;
};

// One string of the result, which is the product of the two that it was first reached from.
struct Sum {
    uint64_t key;
    uint32_t outer, inner;
    Complex value;
    double size;  // the magnitudes that have been added up
};

// Makes one bucket of the result at a time. `Width` is the words of a string, or 0 if that is known
// only at run time.
template <size_t Width>
class Bucket {
    const Factor outer, inner;
    const size_t given_width;
    std::vector<uint32_t> slots;  // a hash table of places in `sums`, counted from 1
    std::vector<Sum> sums;

    size_t width() const { return Width ? Width : given_width; }

    bool is_odd(const uint64_t *mask, const uint64_t *string) const {
        uint64_t common = 0;
        for (size_t word = 0; word < width(); word++) common ^= mask[word] & string[word];
        return __builtin_parityll(common);
    }

    uint64_t word_of(size_t i, size_t j, size_t word) const {
        return outer.strings[i * width() + word] ^ inner.strings[j * width() + word];
    }

    // Equal keys are only a hint, so the strings are compared too.
    bool is_product(const Sum &sum, uint64_t key, size_t i, size_t j) const {
        if (sum.key != key) return false;
        uint64_t difference = 0;
        for (size_t word = 0; word < width(); word++)
            difference |= word_of(i, j, word) ^ word_of(sum.outer, sum.inner, word);
        return !difference;
    }

    void grow() {
        slots.assign(2 * slots.size(), 0);
        for (size_t k = 0; k < sums.size(); k++) {
            size_t slot = sums[k].key & (slots.size() - 1);
            while (slots[slot]) slot = (slot + 1) & (slots.size() - 1);
            slots[slot] = k + 1;
        }
    }

    Sum &find(size_t i, size_t j) {
        if (4 * sums.size() > slots.size()) grow();
        const uint64_t key = outer.keys[i] ^ inner.keys[j];
        size_t slot = key & (slots.size() - 1);
        for (; slots[slot]; slot = (slot + 1) & (slots.size() - 1))
            if (Sum &sum = sums[slots[slot] - 1]; is_product(sum, key, i, j)) return sum;
        slots[slot] = sums.size() + 1;
        return sums.emplace_back(Sum{key, uint32_t(i), uint32_t(j), {0, 0}, 0});
    }

   public:
    Bucket(Factor outer, Factor inner, size_t width)
        : outer(outer), inner(inner), given_width(width), slots(256) {}

    size_t size() const { return sums.size(); }

    void clear() {
        std::fill(slots.begin(), slots.end(), 0);
        sums.clear();
    }

    // Adds the products of the outer term i with the inner ones in [begin, end). The parity of an
    // inner string under `signs` is the product's sign. With `filter`, an inner string is skipped
    // if its parity under that is even.
    void add(size_t i, size_t begin, size_t end, const uint64_t *signs, const uint64_t *filter) {
        const Complex a = outer.values[i];
        for (size_t j = begin; j < end; j++) {
            const uint64_t *string = inner.strings + j * width();
            if (filter && !is_odd(filter, string)) continue;
            const Complex b = inner.values[j];
            const double sign = 1 - 2 * is_odd(signs, string);
            Sum &sum = find(i, j);
            sum.value.real += sign * (a.real * b.real - a.imag * b.imag);
            sum.value.imag += sign * (a.real * b.imag + a.imag * b.real);
            sum.size += outer.sizes[i] * inner.sizes[j];
        }
    }

    // Writes the terms, and returns their number. One is left out if both its parts are below
    // `cancelled` times its own size, and below `round_off` times the bucket's largest size.
    // `largest_size` is raised to that.
    size_t write(double cancelled, double round_off, double &largest_size, uint64_t *strings,
                 Complex *values, double *sizes) const {
        double largest = 0;
        for (const Sum &sum : sums) largest = std::max(largest, sum.size);
        largest_size = std::max(largest_size, largest);
        size_t count = 0;
        for (const Sum &sum : sums) {
            const auto [real, imag] = sum.value;
            const double floor = std::min(cancelled * sum.size, round_off * largest);
            if (std::fabs(real) <= floor && std::fabs(imag) <= floor) continue;
            size_t letters_y = 0;
            for (size_t word = 0; word < width(); word++) {
                const uint64_t bits = strings[count * width() + word] =
                    word_of(sum.outer, sum.inner, word);
                letters_y += __builtin_popcountll((bits >> 1) & ~bits & low_bits);
            }
            // Each Y of the result takes its factor i back.
            const Complex turned[] = {{real, imag}, {imag, -real}, {-real, -imag}, {-imag, real}};
            values[count] = turned[letters_y % 4];
            sizes[count++] = sum.size;
        }
        return count;
    }
};

// Calls work(width) with the usual widths as constants, so that their loops are unrolled.
template <class Work>
auto with_width(size_t width, Work work) {
    switch (width) {
        case 1:
            return work(std::integral_constant<size_t, 1>{});
        case 2:
            return work(std::integral_constant<size_t, 2>{});
        case 4:
            return work(std::integral_constant<size_t, 4>{});
        default:
            return work(std::integral_constant<size_t, 0>{});
    }
}

// Writes the buckets [first, end) of the product, and returns the number of terms and the largest
// size. A term's bucket is in the bits of its key from 32 up. The inner terms are sorted by it, and
// `starts` says where each begins. `filters` is empty, or has a mask for each outer term.
Reply<int64_t, double> multiply_pairs(Words outer_strings, Words outer_keys,
                                      Array<const Number> outer_values,
                                      Array<const double> outer_sizes, Words inner_strings,
                                      Words inner_keys, Array<const Number> inner_values,
                                      Array<const double> inner_sizes, Words signs, Words filters,
                                      Array<const int64_t> starts, size_t first, size_t end,
                                      double cancelled, double round_off, Array<uint64_t> strings,
                                      Array<Number> values, Array<double> sizes) {
    const Factor outer{outer_strings.data, outer_keys.data, outer_values.as<const Complex>(),
                       outer_sizes.data, outer_keys.size};
    const Factor inner{inner_strings.data, inner_keys.data, inner_values.as<const Complex>(),
                       inner_sizes.data, inner_keys.size};
    const size_t width = outer.count ? outer_strings.size / outer.count : 0;
    const auto hold = [&](size_t count, const auto &words, const auto &numbers, const auto &reals) {
        return words.size == count * width && numbers.size == count && numbers.is_complex() &&
               reals.size == count && count <= UINT32_MAX;
    };
    if (!width || !hold(outer.count, outer_strings, outer_values, outer_sizes) ||
        !hold(inner.count, inner_strings, inner_values, inner_sizes) ||
        !hold(sizes.size, strings, values, sizes))
        return Refusal{"the factors and the outputs do not match"};
    if (signs.size != outer_strings.size || (filters.size && filters.size != signs.size))
        return Refusal{"the masks do not match the outer terms"};
    const size_t num_buckets = starts.size - 1;
    if (!is_power_of_two(num_buckets) || first > end || end > num_buckets || starts.data[0] != 0 ||
        size_t(starts.data[num_buckets]) != inner.count ||
        !std::is_sorted(starts.data, starts.data + starts.size))
        return Refusal{"the buckets do not match the inner terms"};

    return with_width(width, [&](auto constant) -> Reply<int64_t, double> {
        Bucket<constant> bucket(outer, inner, width);
        size_t count = 0;
        double largest_size = 0;
        for (size_t number = first; number < end; number++) {
            bucket.clear();
            for (size_t i = 0; i < outer.count; i++) {
                const size_t partner = (outer.keys[i] >> 32 & (num_buckets - 1)) ^ number;
                const uint64_t *filter = filters.size ? filters.data + i * width : nullptr;
                bucket.add(i, starts.data[partner], starts.data[partner + 1],
                           signs.data + i * width, filter);
            }
            if (count + bucket.size() > sizes.size) return Refusal{"the outputs are too small"};
            count += bucket.write(cancelled, round_off, largest_size, strings.data + count * width,
                                  values.as<Complex>() + count, sizes.data + count);
        }
        return {int64_t(count), largest_size};
    });
}

}  // namespace

PyMethodDef pair_calls[] = {
    bound<linear_keys>("linear_keys"), bound<multiply_pairs>("multiply_pairs"), {}};

}  // namespace pauli
