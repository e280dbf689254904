// What Faiss's C API lacks: reading an index in place from memory, and writing one to memory.
// No exception leaves these functions.

#include <faiss/Index.h>
#include <faiss/impl/io.h>
#include <faiss/impl/zerocopy_io.h>
#include <faiss/index_io.h>
#include <faiss/invlists/InvertedListsIOHook.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <vector>

namespace {

template <typename T>
faiss::MaybeOwnedVector<T> view_of(faiss::ZeroCopyIOReader& reader, size_t count) {
    void* address = nullptr;
    if (reader.get_data_view(&address, sizeof(T), count) != count) {
        throw std::runtime_error("the index is cut short");
    }
    return faiss::MaybeOwnedVector<T>::create_view(address, count, nullptr);
}

// Faiss's own reader fills every list of an IVF index with zeros before it points the list at the
// stored bytes, which takes longer than a search.
struct ListViews : faiss::InvertedListsIOHook {
    // Faiss picks a hook by "il" and the two letters in the upper half of the flags.
    static constexpr int FLAGS = faiss::IO_FLAG_SKIP_IVF_DATA | 'k' << 16 | 'v' << 24;

    ListViews() : InvertedListsIOHook("ilkv", "koios list views") {}

    void write(const faiss::InvertedLists*, faiss::IOWriter*) const override {
        throw std::logic_error("list views are never stored");
    }

    faiss::InvertedLists* read(faiss::IOReader*, int) const override {
        throw std::logic_error("list views are never stored");
    }

    faiss::InvertedLists* read_ArrayInvertedLists(faiss::IOReader* input, int, size_t count, size_t code_size,
                                                  const std::vector<size_t>& sizes) const override {
        auto& reader = dynamic_cast<faiss::ZeroCopyIOReader&>(*input);
        auto lists = std::make_unique<faiss::ArrayInvertedLists>(count, code_size);
        for (size_t list = 0; list < count; list++) {
            if (sizes[list] > 0) {
                lists->codes[list] = view_of<uint8_t>(reader, sizes[list] * code_size);
                lists->ids[list] = view_of<faiss::idx_t>(reader, sizes[list]);
            }
        }
        return lists.release();
    }
};

}  // namespace

extern "C" {

// An index that points into `bytes`, or null.
faiss::Index* koios_faiss_view(const uint8_t* bytes, size_t size) noexcept {
    try {
        // Faiss owns the hook.
        static auto* const hook = new ListViews;
        static std::once_flag registration;
        std::call_once(registration, faiss::InvertedListsIOHook::add_callback, hook);
        faiss::ZeroCopyIOReader reader(bytes, size);
        return faiss::read_index(&reader, faiss::IO_FLAG_READ_ONLY | ListViews::FLAGS);
    } catch (...) {
        return nullptr;
    }
}

// Passes the serialised index to `take`, unless memory runs out.
void koios_faiss_write(const faiss::Index* index, void* context,
                       void (*take)(void*, const uint8_t*, size_t)) noexcept {
    try {
        faiss::VectorIOWriter writer;
        faiss::write_index(index, &writer);
        take(context, writer.data.data(), writer.data.size());
    } catch (...) {
        // The caller sees that `take` was not called.
    }
}
}
