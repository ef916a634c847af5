// A Pauli sum restricted to a list of bit strings: its matrix entries, and H * v from packed
// entries. The strings ascend as unsigned numbers: the real form of 63 qubits takes the sign bit.

// Returns the last place in [low, high) at which list[place] <= string, by branchless bisection.
INLINE size_t bisect(const int64_t *list, size_t low, size_t high, int64_t string) {
    for (size_t size = high - low; size > 1; size -= size / 2)
        low += uint64_t(list[low + size / 2]) <= uint64_t(string) ? size / 2 : 0;
    return low;
}

// Writes the entries, by class and then by row, and returns their number. For each class the
// outputs first hold the candidate rows, and are then compacted.
size_t list_entries(const EntriesTask &task) {
    size_t count = 0;
    for (size_t k = 0; k < task.num_classes; k++) {
        const int64_t x = task.x[k], flips = __builtin_popcountll(x);
        int64_t *rows = task.out_rows + count, *columns = task.out_columns + count;
        double *sums = task.out_values + count;
        size_t size = 0;
        for (size_t row = 0; row < task.num_rows; row++) {
            const int64_t string = task.strings[row];
            rows[size] = row, columns[size] = string;
            size += !task.keeps_ones || 2 * __builtin_popcountll(string & x) == flips;
        }
        std::fill(sums, sums + size, 0.0);
        for (int64_t term = task.starts[k]; term < task.starts[k + 1]; term++) {
            const double signed_value[2] = {task.values[term], -task.values[term]};
            const int64_t z = task.z[term];
            for (size_t i = 0; i < size; i++)
                sums[i] += signed_value[__builtin_popcountll(columns[i] & z) & 1];
        }
        size_t kept = 0, place = 0;
        for (size_t i = 0; i < size; i++) {
            rows[kept] = rows[i], columns[kept] = columns[i] ^ x, sums[kept] = sums[i];
            kept += std::fabs(sums[i]) > task.floors[k];
        }
        if (!task.list_size) {
            count += kept;
            continue;
        }
        size = std::exchange(kept, 0);
        // A column shares its row's bits above the mask's highest, so it is near it in the list.
        const size_t reach = 2 * std::min<size_t>(highest_bit(x | 1), task.list_size);
        for (size_t i = 0; i < size; i++) {
            const size_t own = task.first + rows[i];
            const size_t low = own - std::min(own, reach),
                         high = std::min(task.list_size, own + reach);
            if (++place >= task.list_size || task.list[place] != columns[i])
                place = bisect(task.list, low, high, columns[i]);
            const bool is_listed = task.list[place] == columns[i];
            rows[kept] = rows[i], columns[kept] = place, sums[kept] = sums[i];
            kept += is_listed;
        }
        count += kept;
    }
    return count;
}

// out += band * vector, where `out` starts at the band's first row.
void add_band(const PackedBand &band, const double *__restrict vector, double *__restrict out) {
    const Place *single = band.singles;
    for (const Stretch *each = band.stretches; each < band.stretches + band.size; each++) {
        const double value = each->value;
        const double *from = vector + each->column;
        if (each->row == Stretch::scattered) {
            for (const Place *end = single + each->length; single < end; single++)
                out[single->row] += value * from[single->column];
            continue;
        }
        double *to = out + each->row;
        size_t i = 0;
        for (; i + W <= each->length; i += W) store(to + i, load(to + i) + value * load(from + i));
        for (; i < each->length; i++) to[i] += value * from[i];
    }
}
