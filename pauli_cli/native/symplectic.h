// The non-zero terms of a sum as Qiskit holds them: a row of Z flags and a row of X flags for each
// term, with qubit 0 first; its number of letters Y modulo 4; and a complex coefficient.

template <bool Complex>
INLINE Bits is_non_zero(Vec real, Vec imag) {
    return Complex ? (real != 0) | (imag != 0) : real != 0;
}

template <bool Complex>
size_t count_non_zero_of(const double *values, size_t begin, size_t end) {
    Bits count{};
    for_vectors<Complex>(values, begin, end, [&](Vec real, Vec imag) INLINED {
        count -= is_non_zero<Complex>(real, imag);
    });
    return sum(count);
}

size_t count_non_zero(const double *values, bool complex, size_t begin, size_t end) {
    return complex ? count_non_zero_of<true>(values, begin, end)
                   : count_non_zero_of<false>(values, begin, end);
}

// The flags of the four letters in one byte of an index.
struct FourLetters {
    uint8_t z[4], x[4], letters_y;
};

struct LetterTable {
    FourLetters of[256] = {};

    constexpr LetterTable() {
        for (int byte = 0; byte < 256; byte++)
            for (int qubit = 0; qubit < 4; qubit++) {
                const int letter = (byte >> (2 * qubit)) & 3;  // I, X, Y, Z
                of[byte].z[qubit] = letter >= 2;
                of[byte].x[qubit] = letter == 1 || letter == 2;
                of[byte].letters_y += letter == 2;
            }
    }
};

constexpr LetterTable letter_table;

// Fills the rows from `row` on with these terms. Flags are written four at a time, and so up to
// three bytes beyond a row. They pass through a buffer, as another thread's rows may follow.
template <int IndexBytes>
void write_flags(const SymplecticTask &task, const uint64_t *index, size_t count, size_t row) {
    const size_t width = task.num_qubits;
    uint8_t z[sizes_a_batch * 4 * IndexBytes], x[sizes_a_batch * 4 * IndexBytes];
    uint8_t *letters_y = task.letters_y + row;
    for (size_t k = 0; k < count; k++) {
        const uint64_t term = index[k];
        unsigned total = 0;
        unrolled<IndexBytes>([&](auto byte) INLINED {
            const FourLetters &letters = letter_table.of[(term >> (8 * byte)) & 0xFF];
            memcpy(z + k * width + 4 * byte, letters.z, 4);
            memcpy(x + k * width + 4 * byte, letters.x, 4);
            total += letters.letters_y;
        });
        letters_y[k] = total % 4;
    }
    memcpy(task.z + row * width, z, count * width);
    memcpy(task.x + row * width, x, count * width);
}

template <bool Complex>
void fill_symplectic_of(const SymplecticTask &task, size_t begin, size_t end, size_t row,
                        size_t end_row) {
    for (size_t first = begin; first < end; first += sizes_a_batch) {
        uint64_t kept[sizes_a_batch + W];
        size_t count = 0;
        Bits positions = lane_numbers() + int64_t(first);
        for_vectors<Complex>(task.values, first, std::min(first + sizes_a_batch, end),
                             [&](Vec real, Vec imag) INLINED {
                                 count += compress(kept + count, positions,
                                                   is_non_zero<Complex>(real, imag));
                                 positions += W;
                             });
        count = std::min(count, end_row - row);
        if (count == 0) continue;
        double *to = task.coefficients + 2 * row;
        for (size_t k = 0; k < count; k++) {
            const double *from = task.values + (Complex ? 2 : 1) * kept[k];
            const double value[2] = {from[0], Complex ? from[1] : 0.0};
            memcpy(to + 2 * k, value, sizeof value);
        }
        if (task.index)
            for (size_t k = 0; k < count; k++) kept[k] = task.index[kept[k]];
        unrolled<8>([&](auto bytes) INLINED {
            if (bytes == (task.num_qubits - 1) / 4) write_flags<bytes + 1>(task, kept, count, row);
        });
        row += count;
    }
}

// Fills the rows [row, end_row) with the non-zero terms among values[begin, end).
void fill_symplectic(const SymplecticTask &task, size_t begin, size_t end, size_t row,
                     size_t end_row) {
    task.complex ? fill_symplectic_of<true>(task, begin, end, row, end_row)
                 : fill_symplectic_of<false>(task, begin, end, row, end_row);
}
