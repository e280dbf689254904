// What Faiss's C API lacks for running inside a server: a way to stop it, and to prepare a thread.

#include <faiss/impl/AuxIndexStructures.h>

#include <exception>
#include <new>

namespace {

struct Interrupt : faiss::InterruptCallback {
    bool (*is_wanted)();

    explicit Interrupt(bool (*is_wanted)()) : is_wanted(is_wanted) {}

    bool want_interrupt() override { return is_wanted(); }
};

}  // namespace

extern "C" {

// Makes Faiss's long loops throw once `is_wanted` returns true. No Faiss call may be running.
void koios_faiss_set_interrupt(bool (*is_wanted)()) noexcept {
    if (!faiss::InterruptCallback::instance) {
        // Without memory for it, the next call tries again.
        faiss::InterruptCallback::instance.reset(new (std::nothrow) Interrupt(is_wanted));
    }
}

// The C++ library allocates a thread's exception state at its first use, and ends the process if it
// cannot. That use must not be the throwing of bad_alloc.
int koios_faiss_prepare_thread() noexcept {
    return std::uncaught_exceptions();
}
}
