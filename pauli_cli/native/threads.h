// Parallel loops for work that is too short for Python's threads. No result depends on the number
// of threads.
#pragma once

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <numeric>

namespace pauli {

constexpr int max_threads = 64;

// Calls work() on this thread and on others. A thread that cannot start leaves its share to the
// rest.
template <class Work>
void on_threads(int threads, Work work) {
    pthread_t others[max_threads];
    int started = 0;
    const auto run = [](void *function) -> void * {
        (*static_cast<Work *>(function))();
        return nullptr;
    };
    while (started + 1 < std::min(threads, max_threads) &&
           pthread_create(&others[started], nullptr, run, &work) == 0)
        started++;
    work();
    while (started > 0) pthread_join(others[--started], nullptr);
}

// Calls work(k, thread) for every k below `parts`. The threads are numbered from 0, so that each
// can have its own buffer.
template <class Work>
void for_parts_by_thread(size_t parts, int threads, Work work) {
    if (threads <= 1) {
        for (size_t k = 0; k < parts; k++) work(k, 0);
        return;
    }
    std::atomic<size_t> next{0};
    std::atomic<int> next_thread{0};
    on_threads(std::min<size_t>(threads, parts), [&] {
        const int thread = next_thread++;
        for (size_t k = next++; k < parts; k = next++) work(k, thread);
    });
}

// Calls work(k) for every k below `parts`.
template <class Work>
void for_parts(size_t parts, int threads, Work work) {
    for_parts_by_thread(parts, threads, [&](size_t k, int) { work(k); });
}

// Returns the sum of part(begin, end) over fixed parts of [0, size). The parts are of equal length
// if the size is a power of two.
template <class Part>
double sum_over_parts(size_t size, int threads, Part part) {
    constexpr size_t most_parts = 128, least_size = 4096;
    if (size <= least_size) return part(0, size);
    const size_t parts = std::min(most_parts, size / least_size);
    double sums[most_parts], total = 0;
    for_parts(parts, threads,
              [&](size_t k) { sums[k] = part(size * k / parts, size * (k + 1) / parts); });
    for (size_t k = 0; k < parts; k++) total += sums[k];
    return total;
}

// The dot product, with eight partial sums so that it vectorizes.
inline double dot(const double *a, const double *b, size_t count) {
    double sums[8] = {}, total = 0;
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (int k = 0; k < 8; k++) sums[k] += a[i + k] * b[i + k];
    for (; i < count; i++) total += a[i] * b[i];
    return std::accumulate(sums, sums + 8, total);
}

}  // namespace pauli
