// What Python cannot ask of the system in time: many short reads, and an end on a signal.
#include "boundary.h"

// Python.h must come first.
#include <pthread.h>
#include <unistd.h>

#include <chrono>
#include <mutex>
#include <string>
#include <thread>

namespace pauli {
namespace {

// A slice of a file is very many short runs; from Python, the calls would cost more than the bytes.
template <class T, auto Move>
Reply<bool> move_rows(int descriptor, off_t offset, off_t stride, Array<T, true> rows) {
    constexpr size_t most_bytes = 1 << 30;  // macOS refuses 2 GiB at once
    if (rows.axes != 2 || (rows.shape[1] > 1 && size_t(rows.strides[1]) != rows.item_bytes))
        return Refusal{"rows must be a 2-D array of contiguous rows"};
    const size_t length = rows.shape[1] * rows.item_bytes;
    for (Py_ssize_t row = 0; row < rows.shape[0]; row++)
        for (size_t done = 0; done < length;) {
            char *data = rows.template as<char>() + row * rows.strides[0] + done;
            const off_t at = offset + row * stride + done;
            const ssize_t moved = Move(descriptor, data, std::min(length - done, most_bytes), at);
            if (moved == 0) return false;
            if (moved < 0 && errno != EINTR) return Refusal{nullptr, errno};
            done += std::max<ssize_t>(moved, 0);
        }
    return true;
}

// Never destroyed, as the thread outlives the static objects.
struct Watch {
    std::mutex lock;
    std::string files, last_words;
    int descriptor;
    double patience;
} &watch = *new Watch;

void *keep_watch(void *) {
    unsigned char number;
    while (read(watch.descriptor, &number, 1) != 1)
        if (errno != EINTR) return nullptr;
    std::this_thread::sleep_for(std::chrono::duration<double>(watch.patience));
    watch.lock.lock();
    for (const char *name = watch.files.c_str(); *name; name += strlen(name) + 1) unlink(name);
    [[maybe_unused]] const auto written =
        write(2, watch.last_words.data(), watch.last_words.size());
    _exit(128 + number);
}

Reply<> watch_signals(int descriptor, double patience) {
    watch.descriptor = descriptor;
    watch.patience = patience;
    pthread_t thread;  // if it cannot start, Python's handler is still there
    if (pthread_create(&thread, nullptr, keep_watch, nullptr) == 0) pthread_detach(thread);
    return {};
}

Reply<> leave_will(Array<const Byte> files, Array<const Byte> last_words) {
    const std::lock_guard<std::mutex> locked(watch.lock);
    watch.files.assign(files.as<char>(), files.size);
    watch.last_words.assign(last_words.as<char>(), last_words.size);
    return {};
}

}  // namespace

PyMethodDef system_calls[] = {bound<move_rows<Byte, pread>>("read_rows"),
                              bound<move_rows<const Byte, pwrite>>("write_rows"),
                              bound<watch_signals>("watch_signals"),
                              bound<leave_will>("leave_will"),
                              {}};

}  // namespace pauli
