// What Faiss's C API lacks for running inside a server: a way to stop it, and to prepare a thread. It also makes our
// two kinds of index, since Faiss's factory would link all the others.

#include <faiss/IndexFlat.h>
#include <faiss/IndexIVFFlat.h>
#include <faiss/impl/AuxIndexStructures.h>

#include <cstddef>
#include <exception>
#include <memory>
#include <new>

namespace {

struct Interrupt : faiss::InterruptCallback {
    bool (*is_wanted)();

    explicit Interrupt(bool (*is_wanted)()) : is_wanted(is_wanted) {}

    bool want_interrupt() override { return is_wanted(); }
};

}  // namespace

extern "C" {

// An empty exact index, or null if memory runs out.
faiss::Index* koios_faiss_new_flat(size_t dims) noexcept {
    try {
        return new faiss::IndexFlatIP(static_cast<faiss::idx_t>(dims));
    } catch (...) {
        return nullptr;
    }
}

// An untrained IVF index, or null if memory runs out.
faiss::Index* koios_faiss_new_inverted_file(size_t dims, size_t lists) noexcept {
    try {
        auto centroids = std::make_unique<faiss::IndexFlatIP>(static_cast<faiss::idx_t>(dims));
        auto* index = new faiss::IndexIVFFlat(centroids.get(), dims, lists, faiss::METRIC_INNER_PRODUCT);
        index->quantizer = centroids.release();
        index->own_fields = true;
        return index;
    } catch (...) {
        return nullptr;
    }
}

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
