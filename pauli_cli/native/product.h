// H * v straight from the terms. Eight vectors of the result stay in registers during a loop over
// the XOR classes. A class's terms add up to its entries in these rows, which multiply one run of
// v.

constexpr int run_vectors = 8;

// Adds the share of the class that starts at `term` to `result`, and advances `term` past it.
INLINE void add_class(const ProductTask &task, size_t &term, uint64_t row, Vec *result) {
    const uint64_t x = task.x[term];
    Vec entries[run_vectors] = {};
    bool empty = true;
    do {
        // Terms whose signs vary alike from one vector to the next are summed first.
        const uint64_t pattern = task.z[term] / W % run_vectors;
        Vec total{};
        do {
            total += task.values[term] * signs_at(task.z[term], row);
        } while (++term < task.num_terms && task.x[term] == x &&
                 task.z[term] / W % run_vectors == pattern);
        if (!any((Bits)total)) continue;  // most cancel if particle number is conserved
        const double *signs = sign_table.signs[0][pattern];
        unrolled<run_vectors>([&](auto i) INLINED { entries[i] += total * signs[i]; });
        empty = false;
    } while (term < task.num_terms && task.x[term] == x);
    if (empty) return;
    const LaneSwap swap(x);
    const uint64_t column = round_down(row ^ x, W);
    unrolled<run_vectors>([&](auto i) INLINED {
        result[i] += entries[i] * swap(load(task.vector + (column ^ (i * W))));
    });
}

// Computes the rows [begin, end) of `out`, and returns their share of the dot product vector . out.
double multiply(const ProductTask &given, size_t begin, size_t end) {
    const ProductTask task = given;
    Vec overlap{};
    for (uint64_t row = begin; row < end; row += run_vectors * W) {
        Vec result[run_vectors] = {};
        for (size_t term = 0; term < task.num_terms;) add_class(task, term, row, result);
        unrolled<run_vectors>([&](auto i) INLINED {
            double *out = task.out + row + i * W;
            if (task.keep != 0) result[i] += task.keep * load(out);
            overlap += result[i] * load(task.vector + row + i * W);
            store(out, result[i]);
        });
    }
    return sum(overlap);
}
