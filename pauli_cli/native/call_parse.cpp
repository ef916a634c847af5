// The fast path that parses plain rows of text. It is strict, and leaves any other text to the
// readers in Python.
#include "boundary.h"

// Python.h must come first.
#include <charconv>
#include <cstdlib>

namespace pauli {
namespace {

// Each take_ function consumes what it names and returns whether it was there. The text ends in a
// line feed, at which every loop here stops.
struct Cursor {
    const char *at, *end;

    bool take(char wanted) { return *at == wanted && ++at; }

    bool take_spaces() {
        const char *start = at;
        while (*at == ' ' || *at == '\t') at++;
        return at > start;
    }

    bool take_delimiter(char delimiter) {
        if (delimiter == ' ') return take_spaces();
        while (take(' ')) continue;
        if (!take(delimiter)) return false;
        while (take(' ')) continue;
        return true;
    }

    bool take_label(int width, uint64_t &index) {
        index = 0;
        for (int k = 0; k < width; k++, at++) {
            if (*at != 'I' && (*at < 'X' || *at > 'Z')) return false;
            index = (index << 2) | (*at == 'I' ? 0 : *at - 'X' + 1);
        }
        return true;
    }

    static bool is_digit(char c) { return c >= '0' && c <= '9'; }

    // [X0 Z12], as an index whose digit q is the letter of qubit q.
    bool take_indexed_word(uint64_t &index) {
        if (!take('[')) return false;
        for (index = 0; !take(']'); take(' ')) {
            if (*at < 'X' || *at > 'Z' || !is_digit(at[1])) return false;
            const uint64_t letter = *at++ - 'X' + 1;
            int qubit = *at++ - '0';
            if (is_digit(*at)) qubit = 10 * qubit + (*at++ - '0');
            if (qubit >= 32) return false;
            const bool is_repeated = ((index >> (2 * qubit)) & 3) != 0;
            if (is_repeated) return false;
            index |= letter << (2 * qubit);
        }
        return true;
    }

    bool take_line_end() {
        take_spaces();
        take('\r');
        return take('\n');
    }

    bool take_real(double &value) {
        const bool negative = take('-');
        if (!negative) take('+');
        if (!is_digit(*at) && *at != '.') return false;
        const char *digit = at;
        int64_t whole = 0;
        while (is_digit(*digit) && digit - at < 15) whole = 10 * whole + (*digit++ - '0');
        if (*digit <= ' ' || *digit == ',' || *digit == 'x' || *digit == 'X') {
            value = double(whole), at = digit;
        } else {
#if defined(__cpp_lib_to_chars)
            const auto [next, error] = std::from_chars(at, end, value);
            if (error != std::errc{}) return false;
#else
            char *next;
            value = strtod(at, &next);
            if (next == at || !std::isfinite(value) || memchr(at, ',', next - at)) return false;
#endif
            at = next;
        }
        if (negative) value = -value;
        return true;
    }

    // As Python prints it: 1.5, 2j or (1.5+2j).
    bool take_complex(double *parts) {
        const bool bracketed = take('(');
        parts[1] = 0;
        if (!take_real(parts[0])) return false;
        if (take('j'))
            std::swap(parts[0], parts[1]);
        else if (bracketed || *at == '+' || *at == '-')
            if ((*at != '+' && *at != '-') || !take_real(parts[1]) || !take('j')) return false;
        return !bracketed || take(')');
    }
};

// Calls take_row(cursor, index, values) for each line. Returns their number, or -1 if one fails.
template <class TakeRow>
Reply<ptrdiff_t> parse_lines(Array<const Byte> text, Array<uint64_t> index, Array<Number> values,
                             TakeRow take_row) {
    Cursor cursor{text.as<char>(), text.as<char>() + text.size};
    if (!text.size || cursor.end[-1] != '\n') return Refusal{"the text must end in a line feed"};
    if (values.axes != 2 || index.size != size_t(values.shape[0]) || values.shape[1] < 1)
        return Refusal{"values must be a table of numbers, with one index a row"};
    const size_t doubles_a_row = values.shape[1] * (values.is_complex() ? 2 : 1);
    size_t rows = 0;
    for (; cursor.at < cursor.end; rows++) {
        while (cursor.take(' ')) continue;
        double *row = values.as<double>() + rows * doubles_a_row;
        if (rows == index.size || !take_row(cursor, index.data[rows], row) ||
            !cursor.take_line_end())
            return -1;
    }
    return rows;
}

Reply<ptrdiff_t> parse_rows(Array<const Byte> text, int width, char delimiter,
                            Array<uint64_t> index, Array<Number> values) {
    if (delimiter == '\n') return Refusal{"a line feed is no delimiter"};
    const bool complex = values.is_complex();
    return parse_lines(text, index, values, [&](Cursor &cursor, uint64_t &label, double *out) {
        if (!cursor.take_label(width, label)) return false;
        for (Py_ssize_t k = 0; k < values.shape[1]; k++, out += 1 + complex) {
            const bool starts_line = k == 0 && width == 0;
            if (!starts_line && !cursor.take_delimiter(delimiter)) return false;
            if (!(complex ? cursor.take_complex(out) : cursor.take_real(*out))) return false;
        }
        return true;
    });
}

Reply<ptrdiff_t> parse_openfermion(Array<const Byte> text, Array<uint64_t> index,
                                   Array<Number> values) {
    const bool complex = values.is_complex();
    return parse_lines(text, index, values, [&](Cursor &cursor, uint64_t &word, double *out) {
        if (!(complex ? cursor.take_complex(out) : cursor.take_real(*out))) return false;
        if (!cursor.take(' ') || !cursor.take_indexed_word(word)) return false;
        cursor.take_spaces();
        cursor.take('+');
        return true;
    });
}

}  // namespace

PyMethodDef parse_calls[] = {
    bound<parse_rows>("parse_rows"), bound<parse_openfermion>("parse_openfermion"), {}};

}  // namespace pauli
