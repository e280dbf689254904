// What Faiss's C API lacks: reading an index in place from memory, and writing one to memory.
// No exception leaves these functions.

#include <faiss/Index.h>
#include <faiss/impl/io.h>
#include <faiss/impl/zerocopy_io.h>
#include <faiss/index_io.h>

#include <cstddef>
#include <cstdint>

extern "C" {

// An index that points into `bytes`, or null.
faiss::Index* koios_faiss_view(const uint8_t* bytes, size_t size) noexcept {
    try {
        faiss::ZeroCopyIOReader reader(bytes, size);
        return faiss::read_index(&reader, faiss::IO_FLAG_READ_ONLY);
    } catch (...) {
        return nullptr;
    }
}

// Passes the serialised index to `take`, once.
bool koios_faiss_write(const faiss::Index* index, void* context,
                       void (*take)(void*, const uint8_t*, size_t)) noexcept {
    try {
        faiss::VectorIOWriter writer;
        faiss::write_index(index, &writer);
        take(context, writer.data.data(), writer.data.size());
        return true;
    } catch (...) {
        return false;
    }
}
}
