// Sorts a sparse operator's entries by XOR class, and merges the classes' results back into rows.
#include "boundary.h"

// Python.h must come first.
#include <array>

namespace pauli {
namespace {

// A counting sort. Each part of the entries has its own row of `cursors`, so the sort is stable.
template <class Position, class Value>
struct ClassSort {
    const Position *row, *col;
    const Value *values;
    size_t count, size, parts;
    uint32_t *cursors, *positions;
    Value *sorted;
    uint64_t *masks, *starts;

    // Calls visit(first entry, cursors) for a few entries at a time. Many virtual machines make a
    // load wait for the address of every earlier store, so a group's loads come before its stores.
    template <class Visit>
    void for_entries(Visit visit) const {
        for_parts(parts, parts, [&](size_t part) {
            uint32_t *const own = cursors + part * size;
            const size_t end = count * (part + 1) / parts, inside = size - 1;
            const auto take = [&](size_t first, auto length) {
                std::array<uint32_t *, length> group;
                for (size_t k = 0; k < length; k++)
                    group[k] = own + ((row[first + k] ^ col[first + k]) & inside);
                visit(first, group);
            };
            size_t i = count * part / parts;
            for (; i + 4 <= end; i += 4) take(i, std::integral_constant<size_t, 4>{});
            for (; i < end; i++) take(i, std::integral_constant<size_t, 1>{});
        });
    }

    // Whether any entry was counted for these masks. Most masks of a large operator have none.
    bool has_entries(size_t first_mask, size_t end_mask) const {
        uint32_t found = 0;
        for (size_t part = 0; part < parts; part++)
            for (size_t mask = first_mask; mask < end_mask; mask++)
                found |= cursors[part * size + mask];
        return found;
    }

    // Turns the counts into each part's first place in each class. Returns the number of classes.
    size_t start_classes() const {
        constexpr size_t step = 64;
        size_t classes = 0, next = 0;
        for (size_t first = 0; first < size; first += step) {
            const size_t end = std::min(first + step, size);
            if (!has_entries(first, end)) continue;
            for (size_t mask = first; mask < end; mask++) {
                const size_t start = next;
                for (size_t part = 0; part < parts; part++)
                    if (uint32_t &cursor = cursors[part * size + mask])
                        next += std::exchange(cursor, next);
                if (next > start) masks[classes] = mask, starts[classes++] = start;
            }
        }
        starts[classes] = next;
        return classes;
    }

    size_t run() const {
        for_entries([](size_t, auto group) {
            for (uint32_t *cursor : group) ++*cursor;
        });
        const size_t classes = start_classes();
        for_entries([*this](size_t first, auto group) {
            constexpr size_t length = std::tuple_size_v<decltype(group)>;
            size_t places[length];
            uint32_t rows[length];
            Value moved[length];
            for (size_t k = 0; k < length; k++)
                rows[k] = row[first + k], moved[k] = values[first + k];
            for (size_t k = 0; k < length; k++) places[k] = (*group[k])++;
            for (size_t k = 0; k < length; k++)
                positions[places[k]] = rows[k], sorted[places[k]] = moved[k];
        });
        return classes;
    }
};

// Whether each class's positions are strictly ascending, and so free of repeats.
bool positions_rise(const uint32_t *positions, const uint64_t *starts, size_t classes,
                    int threads) {
    std::atomic<bool> rise{true};
    for_parts(classes, threads, [&rise, positions, starts](size_t k) {
        uint32_t falls = 0;
        for (size_t i = starts[k] + 1, end = starts[k + 1]; i < end; i++)
            falls |= positions[i] <= positions[i - 1];
        if (falls) rise = false;
    });
    return rise;
}

// The results of one class that are not merged yet, in the order of their rows.
struct Run {
    const uint64_t *index, *end;
    const char *values;
    uint64_t mask;
};

constexpr int band_bits = 7;
constexpr size_t band_rows = size_t{1} << band_bits;

// A lookup table from the low bits of an interlaced index to its row within the band.
struct RowsInBand {
    uint8_t of[band_rows * band_rows];

    RowsInBand() {
        for (size_t index = 0; index < sizeof of; index++) of[index] = from_even_bits(index >> 1);
    }
    size_t operator()(uint64_t index) const { return of[index % sizeof of]; }
} const row_in_band;

// Fills a CSR matrix from the classes, one band of rows at a time so that the band stays in cache.
// The classes are taken in the order of their columns.
template <class Position, class Value>
struct RowMerge {
    Run *runs;
    size_t num_runs;
    Position *row_starts, *columns;
    Value *values;

    // Advances each run to `first_row`, and adds the entries that it skips to `before`.
    void seek(uint64_t first_row, size_t &before) const {
        for (Run *run = runs; run < runs + num_runs; run++) {
            const uint64_t *from = std::partition_point(run->index, run->end, [&](uint64_t index) {
                return from_even_bits(index >> 1) < first_row;
            });
            before += from - run->index;
            run->values += (from - run->index) * sizeof(Value), run->index = from;
        }
    }

    // Fills the band that starts at row `top`. `next` is its first place in the output.
    void band(uint64_t top, size_t rows, size_t &next) const {
        constexpr uint64_t row_bits = 0xAAAAAAAAAAAAAAAA;
        constexpr uint64_t shared = row_bits << (2 * band_bits);  // by all rows of a band
        const uint64_t high = interlace(top, 0);
        size_t cursors[band_rows] = {};
        for (const Run *run = runs; run < runs + num_runs; run++)
            for (const uint64_t *at = run->index; at < run->end && (*at & shared) == high; at++)
                cursors[row_in_band(*at)]++;
        size_t start = next;
        for (size_t row = 0; row < band_rows; row++) {
            if (row < rows) row_starts[top + row] = next;
            next += std::exchange(cursors[row], next);
        }
        if (next == start) return;
        size_t firsts[band_rows];
        std::copy(cursors, cursors + band_rows, firsts);
        std::sort(runs, runs + num_runs,
                  [&](const Run &a, const Run &b) { return (a.mask ^ top) < (b.mask ^ top); });
        for (Run *run = runs; run < runs + num_runs; run++) {
            const uint64_t *index = run->index, *end = run->end, base = run->mask ^ top;
            const Value *value = reinterpret_cast<const Value *>(run->values);
            for (; index < end && (*index & shared) == high; index++, value++) {
                const size_t row = row_in_band(*index);
                const Position column = base ^ row;
                size_t at = cursors[row]++;  // only columns within one band can be out of order
                for (; at > firsts[row] && columns[at - 1] > column; at--)
                    columns[at] = columns[at - 1], values[at] = values[at - 1];
                columns[at] = column, values[at] = *value;
            }
            run->index = index, run->values = reinterpret_cast<const char *>(value);
        }
    }

    void run(uint64_t first_row, uint64_t end_row) const {
        size_t next = 0;
        seek(first_row, next);
        for (uint64_t top = first_row; top < end_row; top += band_rows)
            band(top, std::min<size_t>(band_rows, end_row - top), next);
    }
};

struct Complex {
    double real, imag;
};

// Calls work(Position{}, Value{}) with the types of these sizes.
template <class Work>
void with_types(size_t position_bytes, bool complex, Work work) {
    if (position_bytes == 4)
        complex ? work(uint32_t{}, Complex{}) : work(uint32_t{}, double{});
    else
        complex ? work(uint64_t{}, Complex{}) : work(uint64_t{}, double{});
}

Reply<size_t, bool> sort_by_class(Array<const Index> row, Array<const Index> col,
                                  Array<const Number> values, Array<uint32_t> cursors,
                                  Array<uint64_t> masks, Array<uint64_t> starts,
                                  Array<uint32_t> positions, Array<Number> sorted) {
    if (col.item_bytes != row.item_bytes || sorted.item_bytes != values.item_bytes ||
        cursors.axes != 2 || !cursors.size)
        return Refusal{"an array has the wrong dtype or shape"};
    const size_t count = row.size, parts = cursors.shape[0], size = cursors.shape[1];
    if (count > UINT32_MAX || col.size != count || values.size != count || sorted.size != count ||
        positions.size != count || masks.size < std::min(count, size) || starts.size <= masks.size)
        return Refusal{"an array has the wrong size"};
    size_t classes;
    with_types(row.item_bytes, values.is_complex(), [&](auto position, auto value) {
        using Position = decltype(position);
        using Value = decltype(value);
        const ClassSort<Position, Value> sort{row.as<Position>(),
                                              col.as<Position>(),
                                              values.as<Value>(),
                                              count,
                                              size,
                                              parts,
                                              cursors.data,
                                              positions.data,
                                              sorted.as<Value>(),
                                              masks.data,
                                              starts.data};
        classes = sort.run();
    });
    return {classes, positions_rise(positions.data, starts.data, classes, parts)};
}

// Whether all entries lie in one class and their rows ascend, as a diagonal's do.
Reply<bool> is_one_sorted_class(Array<const Index> row, Array<const Index> col, int threads) {
    constexpr size_t entries_a_part = 1 << 14;
    if (col.item_bytes != row.item_bytes || col.size != row.size || !row.size)
        return Refusal{"the rows and the columns do not match"};
    std::atomic<bool> is_one{true};
    with_types(row.item_bytes, false, [&](auto position, auto) {
        using Position = decltype(position);
        const Position *rows = row.as<Position>(), *cols = col.as<Position>();
        const auto check = [&is_one, rows, cols, count = row.size](size_t part) {
            if (!is_one) return;
            const size_t end = std::min(count, (part + 1) * entries_a_part);
            const Position mask = rows[0] ^ cols[0];
            Position faults = 0;
            for (size_t k = std::max<size_t>(1, part * entries_a_part); k < end; k++)
                faults |= (rows[k] ^ cols[k] ^ mask) | (rows[k] <= rows[k - 1]);
            if (faults) is_one = false;
        };
        check(0);  // which settles most matrices before a thread starts
        if (is_one) for_parts((row.size + entries_a_part - 1) / entries_a_part, threads, check);
    });
    return is_one.load();
}

// Gives each entry of the rows [first, end) its row. Returns false if the starts do not ascend.
template <class Position>
bool number_entries(const Position *starts, size_t first, size_t end, Position *rows,
                    size_t count) {
    constexpr size_t group = 8, short_row = 4;
    const size_t limit = std::min<size_t>(starts[end], count);
    for (size_t top = first; top < end; top += group) {
        const size_t length = std::min(group, end - top), from = starts[top];
        // A group with one entry in each row, as in a diagonal, needs no branch for each row.
        Position differences = length != group || from > limit || limit - from < group;
        if (!differences)
            for (size_t k = 1; k <= group; k++) differences |= starts[top + k] ^ Position(from + k);
        if (!differences) {
            for (size_t k = 0; k < group; k++) rows[from + k] = top + k;
            continue;
        }
        for (size_t row = top; row < top + length; row++) {
            const size_t begin = starts[row], stop = starts[row + 1];
            if (begin > stop || stop > limit) return false;
            // What is written beyond a short row, the next row overwrites.
            if (stop - begin <= short_row && begin + short_row <= limit)
                std::fill_n(rows + begin, short_row, Position(row));
            else
                std::fill(rows + begin, rows + stop, Position(row));
        }
    }
    return true;
}

// Fills in the row of each entry of a CSR matrix. Returns false if `row_starts` is not valid.
Reply<bool> expand_rows(Array<const Index> row_starts, Array<Index> row, int threads) {
    if (row_starts.item_bytes != row.item_bytes || !row_starts.size || threads < 1)
        return Refusal{"the starts and the rows do not match"};
    std::atomic<bool> is_valid{true};
    with_types(row.item_bytes, false, [&](auto position, auto) {
        using Position = decltype(position);
        const Position *starts = row_starts.as<Position>();
        const size_t num_rows = row_starts.size - 1;
        if (starts[0] != 0 || starts[num_rows] != row.size) is_valid = false;
        // Each thread takes one long part, so that two seldom fault in the same huge page.
        for_parts(threads, threads, [&](size_t part) {
            const size_t first = num_rows * part / threads, end = num_rows * (part + 1) / threads;
            if (!number_entries(starts, first, end, row.as<Position>(), row.size)) is_valid = false;
        });
    });
    return is_valid.load();
}

using Chunk = std::pair<Array<const uint64_t>, Array<const Number>>;

void split_into_classes(const Chunk &chunk, std::vector<Run> &runs) {
    const auto &[index, values] = chunk;
    const auto mask_of = [](uint64_t each) { return from_even_bits(each ^ (each >> 1)); };
    for (const uint64_t *at = index.data, *end = at + index.size; at < end; at = runs.back().end) {
        const uint64_t mask = mask_of(*at);
        const uint64_t *last =
            std::partition_point(at, end, [&](uint64_t each) { return mask_of(each) == mask; });
        runs.push_back({at, last, values.as<char>() + (at - index.data) * values.item_bytes, mask});
    }
}

Reply<> merge_rows(std::vector<Chunk> chunks, Array<Index> row_starts, Array<Index> columns,
                   Array<Number> values, int threads) {
    std::vector<Run> runs;
    size_t entries = 0;
    for (const Chunk &chunk : chunks) {
        if (chunk.second.item_bytes != values.item_bytes || chunk.first.size != chunk.second.size)
            return Refusal{"a chunk has the wrong dtype or size"};
        split_into_classes(chunk, runs);
        entries += chunk.first.size;
    }
    if (row_starts.item_bytes != columns.item_bytes || columns.size != entries ||
        values.size != entries || threads < 1)
        return Refusal{"the outputs must fit the chunks"};
    const size_t size = row_starts.size, bands = (size + band_rows - 1) / band_rows;
    const size_t parts = std::min<size_t>(bands, threads);
    for_parts(parts, threads, [&](size_t part) {
        std::vector<Run> own = runs;
        with_types(columns.item_bytes, values.is_complex(), [&](auto position, auto value) {
            using Position = decltype(position);
            using Value = decltype(value);
            const RowMerge<Position, Value> merge{own.data(), own.size(), row_starts.as<Position>(),
                                                  columns.as<Position>(), values.as<Value>()};
            merge.run(bands * part / parts * band_rows,
                      std::min(size, bands * (part + 1) / parts * band_rows));
        });
    });
    return {};
}

}  // namespace

PyMethodDef regroup_calls[] = {bound<sort_by_class>("sort_by_class"),
                               bound<is_one_sorted_class>("is_one_sorted_class"),
                               bound<expand_rows>("expand_rows"),
                               bound<merge_rows>("merge_rows"),
                               {}};

}  // namespace pauli
