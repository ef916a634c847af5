// A Pauli sum restricted to a list of bit strings, as Python calls it.
#include "boundary.h"

namespace pauli {
namespace {

using Integers = Array<const int64_t>;

Reply<size_t> list_entries(const Variant *variant, Integers x, Integers starts, Integers z,
                           Array<const double> values, Array<const double> floors, Integers list,
                           size_t first, size_t end, bool as_places, bool keeps_ones,
                           Array<int64_t> rows, Array<int64_t> columns, Array<double> out) {
    if (starts.size != x.size + 1 || floors.size != x.size || values.size != z.size ||
        !std::is_sorted(starts.data, starts.data + starts.size) || starts.data[0] != 0 ||
        size_t(starts.data[x.size]) != z.size)
        return Refusal{"the classes and their terms do not match"};
    if (first > end || end > list.size ||
        std::min({rows.size, columns.size, out.size}) < x.size * (end - first))
        return Refusal{"the rows or the outputs do not fit"};
    return variant->list_entries({x.size, first, end - first, as_places ? list.size : 0, x.data,
                                  starts.data, z.data, list.data + first, list.data, values.data,
                                  floors.data, keeps_ones, rows.data, columns.data, out.data});
}

// Brings entries of equal value together, by a counting sort on a hash. A collision only costs
// extra stretches.
void gather_by_value(const double *values, std::vector<uint32_t> &entries,
                     std::vector<uint32_t> &spare) {
    const auto bucket = [&](uint32_t i) {
        uint64_t bits;
        memcpy(&bits, values + i, sizeof bits);
        constexpr uint64_t golden_ratio = 0x9E3779B97F4A7C15;  // Fibonacci hashing, to one byte
        return ((bits ^ (bits >> 32)) * golden_ratio) >> 56;
    };
    uint32_t starts[257] = {};
    for (uint32_t i : entries) starts[bucket(i) + 1]++;
    std::partial_sum(starts, starts + 256, starts);
    spare.resize(entries.size());
    for (uint32_t i : entries) spare[starts[bucket(i)]++] = i;
    entries.swap(spare);
}

// Run-length encodes a band's entries, and returns the numbers of stretches and of singles. Those
// on the diagonal go to `diagonal`, which starts at the band's `first` row.
// A class that flips only high bits links long runs of a sorted list to one another, with one
// value. The other entries are gathered by value, of which a lattice model has few.
Reply<size_t, size_t> pack_band(Integers rows, Integers columns, Array<const double> values,
                                int64_t first, Array<double> diagonal, Array<Byte> out_stretches,
                                Array<Byte> out_singles) {
    constexpr size_t least_run = 4;
    constexpr int64_t look_back = UINT16_MAX / 4;  // a class's columns mostly rise
    const size_t count = values.size;
    if (rows.size != count || columns.size != count || out_stretches.size < count ||
        out_singles.size < count || out_stretches.item_bytes != sizeof(Stretch) ||
        out_singles.item_bytes != sizeof(Place))
        return Refusal{"the entries and the outputs do not match"};
    Stretch *stretch = out_stretches.as<Stretch>();
    Place *single = out_singles.as<Place>();
    std::vector<uint32_t> lone, spare;
    for (size_t begin = 0, end; begin < count; begin = end) {
        const auto continues = [&](size_t i) {
            return rows.data[i] == rows.data[i - 1] + 1 && values.data[i] == values.data[begin] &&
                   columns.data[i] == columns.data[i - 1] + 1;
        };
        for (end = begin + 1; end < count && continues(end);) end++;
        if (size_t(rows.data[end - 1]) >= diagonal.size) return Refusal{"a row is out of the band"};
        if (columns.data[begin] == first + rows.data[begin])
            std::fill_n(diagonal.data + rows.data[begin], end - begin, values.data[begin]);
        else if (end - begin >= least_run)
            *stretch++ = {values.data[begin], uint32_t(columns.data[begin]),
                          uint16_t(rows.data[begin]), uint16_t(end - begin)};
        else
            for (size_t i = begin; i < end; i++) lone.push_back(i);
        const bool class_ends = end == count || rows.data[end] <= rows.data[end - 1];
        if (!class_ends) continue;
        gather_by_value(values.data, lone, spare);
        for (size_t k = 0; k < lone.size(); k++) {
            const size_t i = lone[k];
            const bool joins = k && values.data[i] == stretch[-1].value &&
                               uint64_t(columns.data[i] - stretch[-1].column) <= UINT16_MAX;
            if (!joins) {
                const int64_t base = std::max<int64_t>(0, columns.data[i] - look_back);
                *stretch++ = {values.data[i], uint32_t(base), Stretch::scattered, 0};
            }
            stretch[-1].length++;
            *single++ = {uint16_t(rows.data[i]), uint16_t(columns.data[i] - stretch[-1].column)};
        }
        lone.clear();
    }
    return {size_t(stretch - out_stretches.as<Stretch>()),
            size_t(single - out_singles.as<Place>())};
}

using Band = std::pair<Array<const Byte>, Array<const Byte>>;

Reply<double> multiply_bands(const Variant *variant, std::vector<Band> bands, size_t band_rows,
                             Array<const double> diagonal, Array<const double> vector,
                             Array<double> out, double keep, int threads) {
    const size_t size = diagonal.size;
    if (vector.size != size || out.size != size || !band_rows ||
        bands.size() != (size + band_rows - 1) / band_rows)
        return Refusal{"the bands and the vectors do not match"};
    std::vector<double> overlaps(bands.size());
    for_parts(bands.size(), threads, [&](size_t k) {
        const size_t first = k * band_rows, rows = std::min(band_rows, size - first);
        const double *own = vector.data + first, *entries = diagonal.data + first, share = keep;
        double *to = out.data + first;
        for (size_t i = 0; i < rows; i++) to[i] = share * to[i] + entries[i] * own[i];
        const auto &[stretches, singles] = bands[k];
        variant->add_band({stretches.as<Stretch>(), stretches.size, singles.as<Place>()},
                          vector.data, to);
        overlaps[k] = dot(own, to, rows);
    });
    return std::accumulate(overlaps.begin(), overlaps.end(), 0.0);
}

}  // namespace

PyMethodDef list_calls[] = {bound<list_entries>("list_entries"),
                            bound<pack_band>("pack_band"),
                            bound<multiply_bands>("multiply_bands"),
                            {}};

}  // namespace pauli
