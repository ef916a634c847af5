// The matrix entries of a Pauli sum between states of many sites, as Python calls them.
// operators/sites/entries.py has the plain twin, and describes the tables.
#include "boundary.h"

namespace pauli {
namespace {

using Integers = Array<const int64_t>;

// A site's digit in a key.
struct Digit {
    int64_t size, word, stride;
};

// A site that a class flips. From `first_shift` on stands the change of each of its levels, or 0
// where the flip leads to the padding.
struct Flip {
    int64_t site, first_shift;
};

// A table with a value for each state of some sites, which are those from `first_site` on.
struct Table {
    int64_t first_site, num_sites, first_value;
};

// Lists of items: list k runs from items[starts[k]] up to items[starts[k + 1]].
template <class Item>
struct Lists {
    const int64_t *starts;
    const Item *items;

    const Item *begin(size_t k) const { return items + starts[k]; }
    const Item *end(size_t k) const { return items + starts[k + 1]; }
};

bool are_starts(Integers starts, size_t num_items) {
    return starts.size && starts.data[0] == 0 &&
           size_t(starts.data[starts.size - 1]) == num_items &&
           std::is_sorted(starts.data, starts.data + starts.size);
}

// Ascending keys. The last word of a key is the most significant.
struct Keys {
    const int64_t *words;
    size_t count, width;

    int compare(size_t place, const int64_t *key) const {
        const int64_t *own = words + place * width;
        for (size_t word = width; word-- > 0;)
            if (own[word] != key[word]) return own[word] < key[word] ? -1 : 1;
        return 0;
    }

    // Moves `place` to the key, or next to where it would be, and tells whether it is there.
    // The steps double, as a class's next column is mostly near its last.
    bool seek(size_t &place, const int64_t *key) const {
        size_t low = place, high = place + 1;
        for (size_t step = 1; high < count && compare(high, key) <= 0; step *= 2)
            low = high, high = std::min(count, high + step);
        for (size_t step = 1; low > 0 && compare(low, key) > 0; step *= 2)
            high = low, low -= std::min(low, step);
        for (size_t size = high - low; size > 1; size -= size / 2)
            low += compare(low + size / 2, key) <= 0 ? size / 2 : 0;
        place = low;
        return compare(place, key) == 0;
    }
};

// The states of some rows, with the levels of each site side by side.
class Band {
    const Digit *digits;
    const int64_t *table_sites;
    std::vector<uint32_t> all_levels, places;
    const Table *placed = nullptr;  // the table whose sites `places` belongs to

   public:
    const size_t size;

    Band(const Digit *digits, size_t num_sites, const int64_t *table_sites, Keys keys)
        : digits(digits),
          table_sites(table_sites),
          all_levels(num_sites * keys.count),
          places(keys.count),
          size(keys.count) {
        for (size_t row = 0; row < size; row++) {
            uint64_t rest = 0;
            for (size_t site = num_sites; site-- > 0;) {
                const Digit digit = digits[site];
                if (digit.stride == 1) rest = keys.words[row * keys.width + digit.word];
                all_levels[site * size + row] = rest % digit.size;
                rest /= digit.size;
            }
        }
    }

    const uint32_t *levels(int64_t site) const { return all_levels.data() + site * size; }

    // Returns each state's place in a table. Neighbouring classes mostly have the same sites.
    const uint32_t *places_in(const Table &table) {
        if (!placed || placed->first_site != table.first_site ||
            placed->num_sites != table.num_sites) {
            std::fill(places.begin(), places.end(), 0);
            for (int64_t k = 0; k < table.num_sites; k++) {
                const int64_t site = table_sites[table.first_site + k];
                const uint32_t *own = levels(site), count = digits[site].size;
                for (size_t row = 0; row < size; row++)
                    places[row] = places[row] * count + own[row];
            }
            placed = &table;
        }
        return places.data();
    }

    // Adds a product of tables to each state's sum. All but the first are on one site.
    void add_product(const Table *first, const Table *end, const double *values, double *sums) {
        const uint32_t *place = places_in(*first);
        const double *leading = values + first->first_value;
        if (first + 1 == end) {
            for (size_t row = 0; row < size; row++) sums[row] += leading[place[row]];
            return;
        }
        for (size_t row = 0; row < size; row++) {
            double product = leading[place[row]];
            if (product == 0) continue;
            for (const Table *each = first + 1; each < end; each++)
                product *= values[each->first_value + levels(table_sites[each->first_site])[row]];
            sums[row] += product;
        }
    }
};

// Writes the entries in the rows `own`, by class and then by row, and returns their number.
// A column is given by its place in `list`, and an entry whose column is not listed is left out.
// If `list` is empty, a column is given by its key.
Reply<size_t> site_entries(Integers digit_table, Integers flip_starts, Integers flip_table,
                           Integers shifts, Integers class_starts, Integers product_starts,
                           Integers table_table, Integers table_sites, Array<const double> values,
                           Array<const double> floors, Integers own, Integers list,
                           Array<int64_t> rows, Array<int64_t> columns, Array<double> out) {
    const size_t num_sites = digit_table.size / 3, num_classes = floors.size;
    if (!num_sites || flip_starts.size != num_classes + 1 || class_starts.size != num_classes + 1 ||
        !are_starts(flip_starts, flip_table.size / 2) ||
        !are_starts(product_starts, table_table.size / 3) ||
        !are_starts(class_starts, product_starts.size - 1))
        return Refusal{"the classes and their tables do not match"};
    const Digit *digits = digit_table.as<const Digit>();
    const size_t width = digits[0].word + 1, column_width = list.size ? 1 : width;
    const Keys keys{own.data, own.size / width, width}, listed{list.data, list.size / width, width};
    if (own.size % width || list.size % width ||
        std::min({rows.size, columns.size / column_width, out.size}) < num_classes * keys.count)
        return Refusal{"the keys or the outputs do not fit"};

    const Lists<Flip> flips{flip_starts.data, flip_table.as<const Flip>()};
    const Lists<Table> products{product_starts.data, table_table.as<const Table>()};
    Band band(digits, num_sites, table_sites.data, keys);
    std::vector<double> sums(band.size);
    std::vector<uint32_t> present(band.size);
    std::vector<int64_t> key(width);
    size_t count = 0, first_place = 0;
    if (list.size && band.size) listed.seek(first_place, keys.words);
    for (size_t k = 0; k < num_classes; k++) {
        std::fill(sums.begin(), sums.end(), 0.0);
        for (int64_t each = class_starts.data[k]; each < class_starts.data[k + 1]; each++)
            band.add_product(products.begin(each), products.end(each), values.data, sums.data());
        size_t num_present = 0, place = first_place;
        for (size_t row = 0; row < band.size; row++) {
            present[num_present] = row;
            num_present += !(std::fabs(sums[row]) <= floors.data[k]);
        }
        for (size_t i = 0; i < num_present; i++) {
            const size_t row = present[i];
            for (size_t word = 0; word < width; word++) key[word] = keys.words[row * width + word];
            bool is_a_row = true;
            for (const Flip *flip = flips.begin(k); flip < flips.end(k); flip++) {
                const int64_t shift = shifts.data[flip->first_shift + band.levels(flip->site)[row]];
                key[digits[flip->site].word] += shift * digits[flip->site].stride;
                is_a_row &= shift != 0;
            }
            if (!is_a_row || (list.size && !listed.seek(place, key.data()))) continue;
            if (list.size)
                columns.data[count] = place;
            else
                for (size_t word = 0; word < width; word++)
                    columns.data[count * width + word] = key[word];
            rows.data[count] = row, out.data[count] = sums[row];
            count++;
        }
    }
    return count;
}

}  // namespace

PyMethodDef site_calls[] = {bound<site_entries>("site_entries"), {}};

}  // namespace pauli
