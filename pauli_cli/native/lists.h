// Terms on a list of bit strings: their entries, and the product with those once they are packed.

// The first place from which the list is not below the string. It is usually near the last one.
INLINE size_t gallop(const int64_t *list, size_t size, size_t near, int64_t string) {
    size_t low = near, high = near;
    for (size_t step = 1; low > 0 && list[low - 1] >= string; step *= 2)
        high = low, low -= std::min(step, low);
    for (size_t step = 1; high < size && list[high] < string; step *= 2)
        low = high + 1, high = std::min(size, high + step);
    return std::lower_bound(list + low, list + high, string) - list;
}

// One class after the other, and in each by row. The outputs first hold the rows worth a look.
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
        size = std::exchange(kept, task.list_size ? 0 : kept);
        for (size_t i = 0; i < size && task.list_size; i++) {
            if (place == task.list_size || task.list[place] != columns[i])
                place = gallop(task.list, task.list_size, place, columns[i]);
            if (place == task.list_size || task.list[place] != columns[i]) continue;
            rows[kept] = rows[i], columns[kept] = place++, sums[kept++] = sums[i];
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
        if (each->row == Stretch::scattered) {
            for (const Place *end = single + each->length; single < end; single++)
                out[single->row] += value * vector[single->column];
            continue;
        }
        double *to = out + each->row;
        const double *from = vector + each->column;
        size_t i = 0;
        for (; i + W <= each->length; i += W) store(to + i, load(to + i) + value * load(from + i));
        for (; i < each->length; i++) to[i] += value * from[i];
    }
}
