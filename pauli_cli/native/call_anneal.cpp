// Simulated annealing of the bit string that each row of a real matrix is given.
//
// An entry between strings r and c belongs to the XOR class r ^ c, and the terms of a class are the
// Walsh-Hadamard transform of its entries. The entries are integers, so what cancels is exactly
// zero.
#include <cmath>
#include <optional>
#include <random>

#include "boundary.h"

namespace pauli {
namespace {

using Integers = Array<const int64_t>;

// Row i has the links from starts[i] to starts[i + 1], with A[i, j] forward and A[j, i] backward.
struct Graph {
    size_t size;
    const int64_t *starts, *neighbours, *forward, *backward, *diagonal;
};

// The two cost functions share an interface. `begin` starts a move, `add` adds or removes one link,
// `rise` returns the move's change in cost, and `roll_back` undoes the move.

// Σ over the classes of √(Σ a²), plus a price for each that is not empty. It stands in for the
// 1-norm, and a link changes it in constant time.
class ClassCost {
   public:
    ClassCost(const Graph &graph, double price)
        : classes(graph.size), journal(2 * graph.starts[graph.size]), price(price) {}

    void begin() { changes = 0, sum = 0; }
    void add(size_t row, size_t column, int64_t forward, int64_t backward, int64_t sign) {
        const size_t mask = row ^ column;
        if (!mask) return;  // the diagonal stays the diagonal
        const Class old = classes[mask];
        const int64_t squares = old.squares + sign * (forward * forward + backward * backward);
        const float cost = std::sqrt(float(squares)) + price * (squares != 0);
        journal[changes++] = {mask, old};
        classes[mask] = {squares, cost};
        sum += cost - old.cost;
    }
    double rise() const { return sum; }
    void roll_back() {
        for (size_t k = changes; k--;) classes[journal[k].first] = journal[k].second;
    }

   private:
    struct Class {
        int64_t squares;
        float cost;
    };
    std::vector<Class> classes;
    std::vector<std::pair<size_t, Class>> journal;
    size_t changes = 0;
    float price;
    double sum = 0;
};

// The true 1-norm, plus a price for each term. A link changes all 2^Q coefficients of its class.
class TermCost {
   public:
    TermCost(const Graph &graph, double price)
        : size(graph.size),
          price(price),
          table(size * size),
          drafts(size * size),
          flips(size * size),
          costs(size),
          draft_of(size, no_draft) {
        for (size_t row = 0; row < size; row++)
            for (size_t z = 0; z < size; z++) flips[row * size + z] = -__builtin_parityll(row & z);
    }

    void begin() {
        for (size_t k = 0; k < changed.size(); k++) {
            std::copy_n(&drafts[k * size], size, &table[changed[k].first * size]);
            costs[changed[k].first] = changed[k].second;
        }
        roll_back();
    }
    void add(size_t row, size_t column, int32_t forward, int32_t backward, int32_t sign) {
        if (!forward && !backward) return;
        int32_t *__restrict terms = draft(row ^ column);
        const int32_t *of_row = &flips[row * size], *of_column = &flips[column * size];
        forward *= sign, backward *= sign;
        for (size_t z = 0, count = size; z < count; z++)
            terms[z] += signed_by(of_row[z], forward) + signed_by(of_column[z], backward);
    }
    double rise() {
        double sum = 0;
        for (auto &[mask, cost] : changed) {
            uint32_t norm = 0, count = 0;
            for (const int32_t *term = draft(mask), *end = term + size; term < end; term++) {
                norm += std::abs(*term);
                count += *term != 0;
            }
            cost = double(norm) / size + price * count;
            sum += cost - costs[mask];
        }
        return sum;
    }
    void roll_back() {
        for (const auto &each : changed) draft_of[each.first] = no_draft;
        changed.clear();
    }

   private:
    static constexpr size_t no_draft = SIZE_MAX;
    // Negates the value if `flip` is -1, without a branch.
    static int32_t signed_by(int32_t flip, int32_t value) { return (value ^ flip) - flip; }

    // The class's coefficients with this move's changes, copied at first use.
    int32_t *draft(size_t mask) {
        if (draft_of[mask] == no_draft) {
            draft_of[mask] = changed.size();
            changed.emplace_back(mask, 0);
            std::copy_n(&table[mask * size], size, &drafts[draft_of[mask] * size]);
        }
        return &drafts[draft_of[mask] * size];
    }

    size_t size;
    double price;
    std::vector<int32_t> table, drafts, flips;  // a flip is 0 for the sign +, and -1 for the sign −
    std::vector<double> costs;
    std::vector<size_t> draft_of;
    std::vector<std::pair<size_t, double>> changed;  // each class, with its new cost
};

// The bit string of each row, with a cost that is kept up to date.
template <class Cost>
class Arrangement {
   public:
    Arrangement(const Graph &graph, const int64_t *start, double price)
        : positions(start, start + graph.size), cost(graph, price), graph(graph) {
        for (size_t row = 0; row < graph.size; row++) {
            cost.add(positions[row], positions[row], graph.diagonal[row], 0, +1);
            for (int64_t k = graph.starts[row]; k < graph.starts[row + 1]; k++)
                if (size_t(graph.neighbours[k]) > row)
                    cost.add(positions[row], positions[graph.neighbours[k]], graph.forward[k],
                             graph.backward[k], +1);
        }
        cost.rise();
    }

    // Exchanges the bit strings of two rows. Returns the rise in cost.
    double exchange(size_t a, size_t b) {
        const size_t of_a = positions[a], of_b = positions[b];
        cost.begin();
        move(a, of_b);
        move(b, of_a);
        return cost.rise();
    }

    void undo_exchange(size_t a, size_t b) {
        std::swap(positions[a], positions[b]);
        cost.roll_back();
    }

    std::vector<size_t> positions;

   private:
    void move(size_t row, size_t to) {
        const size_t from = positions[row];
        cost.add(from, from, graph.diagonal[row], 0, -1);
        cost.add(to, to, graph.diagonal[row], 0, +1);
        for (int64_t k = graph.starts[row]; k < graph.starts[row + 1]; k++) {
            const size_t other = positions[graph.neighbours[k]];
            cost.add(from, other, graph.forward[k], graph.backward[k], -1);
            cost.add(to, other, graph.forward[k], graph.backward[k], +1);
        }
        positions[row] = to;
    }

    Cost cost;
    const Graph &graph;
};

// Proposes exchanges. Most put a row where one of its links falls into a class that exists.
class Moves {
   public:
    Moves(const Graph &graph, const std::vector<size_t> &positions, uint64_t seed)
        : graph(graph), positions(positions), row_at(graph.size), random(seed) {
        for (size_t row = 0; row < graph.size; row++) {
            row_at[positions[row]] = row;
            owners.resize(graph.starts[row + 1], row);
        }
    }

    std::pair<size_t, size_t> propose() {
        constexpr size_t one_blind_move_in = 8;
        const size_t link = below(owners.size()), model = below(owners.size());
        const size_t mask = positions[owners[model]] ^ positions[graph.neighbours[model]];
        const size_t aimed = positions[graph.neighbours[link]] ^ mask;
        return {owners[link], row_at[below(one_blind_move_in) ? aimed : below(graph.size)]};
    }

    // Draws the largest rise in cost that the Metropolis rule accepts, at temperature 1.
    double allowance() { return -std::log(((random() >> 11) + 1) * 0x1p-53); }

    void note_exchange(size_t a, size_t b) {
        std::swap(row_at[positions[a]], row_at[positions[b]]);
    }

   private:
    // A random number in [0, count), by Lemire's multiply and shift.
    size_t below(size_t count) { return ((random() >> 32) * count) >> 32; }

    const Graph &graph;
    const std::vector<size_t> &positions;
    std::vector<size_t> row_at, owners;
    std::mt19937_64 random;
};

bool is_valid(const Graph &graph, size_t links, const int64_t *positions) {
    const auto is_a_row = [&](int64_t row) { return size_t(row) < graph.size; };
    return is_power_of_two(graph.size) && links && graph.starts[0] == 0 &&
           std::is_sorted(graph.starts, graph.starts + graph.size + 1) &&
           size_t(graph.starts[graph.size]) == links &&
           std::all_of(graph.neighbours, graph.neighbours + links, is_a_row) &&
           std::all_of(positions, positions + graph.size, is_a_row);
}

// Tries `count` moves at one temperature. With a `term_price`, a move is first screened on the
// cheap ClassCost, with `leniency` added to the allowance, and then judged on the true TermCost.
Reply<> anneal(Integers starts, Integers neighbours, Integers forward, Integers backward,
               Integers diagonal, Array<int64_t> positions, size_t count, size_t seed,
               double temperature, double class_price, double leniency, double term_price) {
    const Graph graph{positions.size, starts.data,   neighbours.data,
                      forward.data,   backward.data, diagonal.data};
    if (starts.size != graph.size + 1 || diagonal.size != graph.size ||
        forward.size != neighbours.size || backward.size != neighbours.size ||
        !is_valid(graph, neighbours.size, positions.data))
        return Refusal{"the links and the positions do not match"};
    Arrangement<ClassCost> rough(graph, positions.data, class_price);
    std::optional<Arrangement<TermCost>> fine;
    if (term_price) fine.emplace(graph, positions.data, term_price);
    Moves moves(graph, rough.positions, seed);
    while (count--) {
        const auto [a, b] = moves.propose();
        const double allowed = temperature * moves.allowance();
        if (a == b) continue;
        if (rough.exchange(a, b) > allowed + leniency) {
            rough.undo_exchange(a, b);
        } else if (fine && fine->exchange(a, b) > allowed) {
            rough.undo_exchange(a, b);
            fine->undo_exchange(a, b);
        } else {
            moves.note_exchange(a, b);
        }
    }
    std::copy(rough.positions.begin(), rough.positions.end(), positions.data);
    return {};
}

}  // namespace

PyMethodDef anneal_calls[] = {bound<anneal>("anneal"), {}};

}  // namespace pauli
