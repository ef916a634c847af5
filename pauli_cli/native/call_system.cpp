// System calls for which Python is too slow or too late: strided file I/O, and a watchdog thread
// that cleans up and exits on a signal.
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

// Reads or writes row i at offset + i * stride, and returns false if the file ends first. A slice
// is very many short rows, and from Python the calls would cost more than the bytes.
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

// The watchdog thread ends the process on a signal if Python's handler does not do so in time, as
// when the main thread is inside a long call. This state is never destroyed, because the thread
// outlives the static objects.
struct Watchdog {
    std::mutex lock;
    std::string files, message;  // the cleanup actions: files to remove, and text for stderr
    int descriptor;              // from which a signal's number is read
    double grace_seconds;
} &watchdog = *new Watchdog;

void *run_watchdog(void *) {
    unsigned char signal_number;
    while (read(watchdog.descriptor, &signal_number, 1) != 1)
        if (errno != EINTR) return nullptr;
    std::this_thread::sleep_for(std::chrono::duration<double>(watchdog.grace_seconds));
    watchdog.lock.lock();
    for (const char *name = watchdog.files.c_str(); *name; name += strlen(name) + 1) unlink(name);
    [[maybe_unused]] const auto written =
        write(STDERR_FILENO, watchdog.message.data(), watchdog.message.size());
    _exit(128 + signal_number);
}

Reply<> start_watchdog(int descriptor, double grace_seconds) {
    watchdog.descriptor = descriptor;
    watchdog.grace_seconds = grace_seconds;
    pthread_t thread;  // if it cannot start, Python's handler is still there
    if (pthread_create(&thread, nullptr, run_watchdog, nullptr) == 0) pthread_detach(thread);
    return {};
}

Reply<> set_cleanup_actions(Array<const Byte> files, Array<const Byte> message) {
    const std::lock_guard<std::mutex> locked(watchdog.lock);
    watchdog.files.assign(files.as<char>(), files.size);
    watchdog.message.assign(message.as<char>(), message.size);
    return {};
}

}  // namespace

PyMethodDef system_calls[] = {bound<move_rows<Byte, pread>>("read_rows"),
                              bound<move_rows<const Byte, pwrite>>("write_rows"),
                              bound<start_watchdog>("watch_signals"),
                              bound<set_cleanup_actions>("leave_will"),
                              {}};

}  // namespace pauli
