// Dense matrices that are mostly zeros: which XOR classes hold an entry, and how the terms of those
// classes are brought into the order of a dense result.

// seen[k] collects the bits of class k's entries. A sign bit alone is a negative zero.
INLINE Bits is_occupied(Bits seen) { return (seen & INT64_MAX) != 0; }

template <bool Complex, class Stored>
size_t mark_classes_of(const SliceTask &task, uint64_t first_row, uint64_t end_row,
                       uint64_t *seen) {
    const Access<double, Complex, Stored> source(task.source, task);
    for (uint64_t row = first_row; row < end_row; row += W)
        for (uint64_t col = 0; col < task.dimension; col += W) {
            Block<double> block;
            source.read(row, col, block);
            char *marks = reinterpret_cast<char *>(seen + (row ^ col));
            Bits found = load<Bits>(marks);
            unrolled<W>([&](auto i)
                            INLINED { found |= (Bits)block.real[i] | (Bits)block.imag[i]; });
            memcpy(marks, &found, sizeof found);
        }
    Bits count{};
    for (uint64_t mask = 0; mask < (uint64_t{1} << task.num_qubits); mask += W)
        count -= is_occupied(load<Bits>(reinterpret_cast<char *>(seen + mask)));
    return sum(count);
}

// Adds some rows of the task's source to `seen`, and returns how many classes are occupied so far.
size_t mark_classes(const SliceTask &task, uint64_t first_row, uint64_t end_row, uint64_t *seen) {
    if (task.source.single)
        return task.source.complex ? mark_classes_of<true, float>(task, first_row, end_row, seen)
                                   : mark_classes_of<false, float>(task, first_row, end_row, seen);
    return task.source.complex ? mark_classes_of<true, double>(task, first_row, end_row, seen)
                               : mark_classes_of<false, double>(task, first_row, end_row, seen);
}

// Sorts terms with distinct indices in linear time. A bitmap has a bit for each of the 4^Q indices,
// and a term's rank is the number of bits that are set before its own.
void sort_by_index(const SortTask &given) {
    const SortTask task = given;
    struct Word {
        uint64_t bits, before;
    };
    std::vector<Word> words((task.num_indices + 63) / 64);
    const auto bit_of = [](uint64_t index) INLINED { return uint64_t{1} << (index % 64); };
    for (size_t k = 0; k < task.count; k++) words[task.index[k] / 64].bits |= bit_of(task.index[k]);
    uint64_t total = 0;
    for (Word &word : words) {
        word.before = total;
        total += __builtin_popcountll(word.bits);
    }
    for (size_t k = 0; k < task.count; k++) {
        const uint64_t index = task.index[k];
        const Word word = words[index / 64];
        const size_t rank = word.before + __builtin_popcountll(word.bits & (bit_of(index) - 1));
        task.out_index[rank] = index;
        if (task.complex)
            memcpy(task.out_values + 2 * rank, task.values + 2 * k, 2 * sizeof(double));
        else
            task.out_values[rank] = task.values[k];
    }
}
