// A thread that ends the process on a signal while another library keeps the interpreter's lock.
#include "boundary.h"

// Python.h must come first.
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <mutex>
#include <string>
#include <thread>

namespace pauli {
namespace {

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

}  // namespace

PyObject *call_watch_signals(PyObject *, PyObject *args) {
    if (!PyArg_ParseTuple(args, "id", &watch.descriptor, &watch.patience)) return nullptr;
    pthread_t thread;  // if it cannot start, Python's handler is still there
    if (pthread_create(&thread, nullptr, keep_watch, nullptr) == 0) pthread_detach(thread);
    Py_RETURN_NONE;
}

PyObject *call_leave_will(PyObject *, PyObject *args) {
    Buffer files, last_words;
    if (!PyArg_ParseTuple(args, "O&O&", packed, &files, packed, &last_words)) return nullptr;
    const std::lock_guard<std::mutex> locked(watch.lock);
    watch.files.assign(files.data<char>(), files.len);
    watch.last_words.assign(last_words.data<char>(), last_words.len);
    Py_RETURN_NONE;
}

}  // namespace pauli
