// The transform of a stack of matrices, as Python calls it. The threads and their scratch are made
// here, as Python would take longer over them than a small matrix takes.
#include "boundary.h"

// Python.h must come first.
#include <sys/mman.h>

namespace pauli {
namespace {

// With so much work in a part, two threads seldom fault in the same huge page.
constexpr size_t values_a_part = 1 << 18, classes_a_part = 512;

// One thread's scratch memory: on the stack if it is small, else on the heap.
class Scratch {
    static constexpr size_t huge_page = 2 << 20;
    char small[scratch_bytes(4, 2 * max_strip<double>)];
    void *large = nullptr;

   public:
    char *data = small;  // null if there is no memory

    explicit Scratch(size_t size) {
        if (size <= sizeof small) return;
        // Huge pages keep the cache's sets evenly used.
        const size_t page = size < huge_page / 4 ? 64 : huge_page;
        size = round_down(size + page - 1, page);
        data = static_cast<char *>(large = aligned_alloc(page, size));
#if defined(MADV_HUGEPAGE)
        if (large && page == huge_page) madvise(large, size, MADV_HUGEPAGE);
#endif
    }

    ~Scratch() { free(large); }
};

// One matrix or a stack of them: by rows and columns, or in interlaced order.
struct Stack {
    Tiles first{};
    size_t count = 0;
    ptrdiff_t stride = 0;

    // Fills in the members. Returns false unless the matrices have 2^Q rows and columns.
    template <class T, bool Strided>
    bool describe(Array<T, Strided> array, bool interlaced) {
        const int own_axes = interlaced ? 1 : 2, last = array.axes - 1;
        if (array.axes != own_axes && array.axes != own_axes + 1) return false;
        const bool is_stack = array.axes > own_axes;
        count = is_stack ? array.shape[0] : 1;
        const size_t size =
            interlaced ? array.shape[last] : array.shape[last] * array.shape[last - 1];
        if (size < 4) return false;
        stride = count > 1 ? array.strides[0] : size * array.item_bytes;
        const int bits = __builtin_ctzll(size) / 2;
        first = {array.template as<char>(),
                 array.is_complex(),
                 array.is_single(),
                 interlaced,
                 bits,
                 0,
                 interlaced ? 0 : array.strides[last - 1],
                 interlaced ? 0 : array.strides[last]};
        return size == (size_t{1} << (2 * bits)) &&
               (interlaced ? size_t(array.strides[last]) == array.item_bytes
                           : array.shape[last] == array.shape[last - 1]);
    }
};

Reply<> transform_stack(const Variant *variant, bool forward,
                        Array<const Inexact, true> source_array, Array<Inexact> target_array,
                        size_t threads) {
    Stack source, target;
    if (!source.describe(source_array, !forward) || !target.describe(target_array, forward) ||
        source.count != target.count || source.first.bits != target.first.bits ||
        source.first.single != target.first.single || !(forward || target.first.complex) ||
        threads < 1)
        return Refusal{"source and target must be stacks of one size and precision"};
    const int num_qubits = source.first.bits;
    const size_t side = size_t{1} << num_qubits, count = source.count;
    size_t classes = std::min(side, classes_a_part);
    while (classes > max_strip<float> && count * (side / classes) < threads) classes /= 2;
    const size_t share = (count + threads - 1) / threads;
    const size_t matrices = std::max<size_t>(1, std::min(values_a_part >> (2 * num_qubits), share));
    const size_t parts_a_matrix = side / classes;

    std::atomic<size_t> next{0};
    std::atomic<bool> has_run{false};
    on_threads(threads, [&] {
        const Scratch scratch(scratch_bytes(num_qubits, 2 * max_strip<double>));
        if (!scratch.data) return;
        has_run = true;
        while (true) {
            const size_t part = next++, begin = part / parts_a_matrix * matrices;
            if (begin >= count) break;
            const size_t first = part % parts_a_matrix * classes;
            StackTask task{{forward ? Operation::decompose : Operation::reconstruct,
                            source.first,
                            target.first,
                            num_qubits,
                            side,
                            {},
                            first,
                            first + classes,
                            {},
                            scratch.data},
                           std::min(matrices, count - begin),
                           source.stride,
                           target.stride};
            task.first_matrix.source.data += ptrdiff_t(begin) * source.stride;
            task.first_matrix.target.data += ptrdiff_t(begin) * target.stride;
            variant->transform_stack(task);
        }
    });
    if (!has_run) return Refusal{nullptr, ENOMEM};
    return {};
}

}  // namespace

PyMethodDef stack_calls[] = {bound<transform_stack>("transform_stack"), {}};

}  // namespace pauli
