// Reads an index in place from memory, and writes one to memory, in Faiss's format. No exception leaves these functions.
//
// Faiss's own reader and writer know every kind of index, and would make us compile and link them all. Its reader also
// fills every list with zeros before it points the list at the stored bytes, which takes longer than a search.

#include <faiss/IndexFlat.h>
#include <faiss/IndexIVFFlat.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <vector>

namespace {

using Tag = std::array<char, 4>;

constexpr Tag FLAT = {'I', 'x', 'F', 'I'};
constexpr Tag INVERTED_FILE = {'I', 'w', 'F', 'l'};
constexpr Tag LISTS = {'i', 'l', 'a', 'r'};
// The sizes of all lists, or else pairs of a list and its size, for those that are not empty.
constexpr Tag ALL_SIZES = {'f', 'u', 'l', 'l'};
constexpr Tag SOME_SIZES = {'s', 'p', 'r', 's'};

// What every index starts with, after its tag.
struct __attribute__((packed)) Header {
    int32_t dims = 0;
    int64_t rows = 0;
    int64_t unused[2] = {1 << 20, 1 << 20};
    uint8_t is_trained = 1;
    int32_t metric = faiss::METRIC_INNER_PRODUCT;
};

// A map from rows to their lists, which our indexes do without.
struct __attribute__((packed)) DirectMap {
    uint8_t kind = 0;
    uint64_t length = 0;
};

void require(bool condition) {
    if (!condition) {
        throw std::runtime_error("the index is malformed");
    }
}

struct Reader {
    const uint8_t* next;
    size_t remaining;

    const uint8_t* skip(size_t count, size_t item_size) {
        require(count <= remaining / item_size);
        const uint8_t* start = next;
        next += count * item_size;
        remaining -= count * item_size;
        return start;
    }

    template <typename T>
    T value() {
        T read;
        std::memcpy(&read, skip(1, sizeof(T)), sizeof(T));
        return read;
    }

    template <typename T>
    faiss::MaybeOwnedVector<T> view(size_t count, size_t item_size) {
        auto* start = const_cast<uint8_t*>(skip(count, item_size));
        return faiss::MaybeOwnedVector<T>::create_view(start, count * item_size / sizeof(T), nullptr);
    }
};

Header read_header(Reader& reader) {
    const auto header = reader.value<Header>();
    require(header.dims > 0 && header.rows >= 0 && header.metric == faiss::METRIC_INNER_PRODUCT);
    return header;
}

std::unique_ptr<faiss::IndexFlatIP> read_flat(Reader& reader) {
    const Header header = read_header(reader);
    auto index = std::make_unique<faiss::IndexFlatIP>(header.dims);
    const auto floats = reader.value<size_t>();
    index->ntotal = header.rows;
    index->codes = reader.view<uint8_t>(header.rows, index->code_size);
    require(index->codes.size() / sizeof(float) == floats);
    return index;
}

std::vector<size_t> read_sizes(Reader& reader, size_t lists) {
    std::vector<size_t> sizes(lists);
    const auto tag = reader.value<Tag>();
    const auto numbers = reader.value<size_t>();
    if (tag == ALL_SIZES) {
        require(numbers == lists);
        for (size_t& size : sizes) {
            size = reader.value<size_t>();
        }
        return sizes;
    }
    require(tag == SOME_SIZES);
    for (size_t pair = 0; pair < numbers / 2; pair++) {
        size_t& size = sizes.at(reader.value<size_t>());
        size = reader.value<size_t>();
    }
    return sizes;
}

void read_lists(Reader& reader, faiss::ArrayInvertedLists& lists) {
    require(reader.value<Tag>() == LISTS);
    require(reader.value<size_t>() == lists.nlist);
    require(reader.value<size_t>() == lists.code_size);
    const std::vector<size_t> sizes = read_sizes(reader, lists.nlist);
    for (size_t list = 0; list < lists.nlist; list++) {
        if (sizes[list] > 0) {
            lists.codes[list] = reader.view<uint8_t>(sizes[list], lists.code_size);
            lists.ids[list] = reader.view<faiss::idx_t>(sizes[list], sizeof(faiss::idx_t));
        }
    }
}

std::unique_ptr<faiss::IndexIVFFlat> read_inverted_file(Reader& reader) {
    const Header header = read_header(reader);
    const auto lists = reader.value<size_t>();
    const auto probes = reader.value<size_t>();
    require(reader.value<Tag>() == FLAT);
    auto centroids = read_flat(reader);
    require(static_cast<size_t>(centroids->ntotal) == lists);
    const auto direct_map = reader.value<DirectMap>();
    require(direct_map.kind == 0 && direct_map.length == 0);

    auto index = std::make_unique<faiss::IndexIVFFlat>(centroids.get(), header.dims, lists, faiss::METRIC_INNER_PRODUCT);
    index->quantizer = centroids.release();
    index->own_fields = true;
    index->ntotal = header.rows;
    index->nprobe = probes;
    read_lists(reader, dynamic_cast<faiss::ArrayInvertedLists&>(*index->invlists));
    return index;
}

struct Writer {
    std::vector<uint8_t> bytes;

    template <typename T>
    void array(const T* items, size_t count) {
        const auto* start = reinterpret_cast<const uint8_t*>(items);
        bytes.insert(bytes.end(), start, start + count * sizeof(T));
    }

    template <typename T>
    void value(const T& item) {
        array(&item, 1);
    }
};

void write_flat(const faiss::IndexFlat& index, Writer& writer) {
    writer.value(FLAT);
    writer.value(Header{index.d, index.ntotal});
    writer.value(index.codes.size() / sizeof(float));
    writer.array(index.codes.data(), index.codes.size());
}

void write_sizes(const faiss::InvertedLists& lists, Writer& writer) {
    std::vector<size_t> all_sizes;
    std::vector<size_t> some_sizes;
    for (size_t list = 0; list < lists.nlist; list++) {
        all_sizes.push_back(lists.list_size(list));
        if (all_sizes.back() > 0) {
            some_sizes.insert(some_sizes.end(), {list, all_sizes.back()});
        }
    }
    const bool is_mostly_filled = some_sizes.size() / 2 > lists.nlist / 2;
    const std::vector<size_t>& sizes = is_mostly_filled ? all_sizes : some_sizes;
    writer.value(is_mostly_filled ? ALL_SIZES : SOME_SIZES);
    writer.value(sizes.size());
    writer.array(sizes.data(), sizes.size());
}

void write_inverted_file(const faiss::IndexIVFFlat& index, Writer& writer) {
    writer.value(INVERTED_FILE);
    writer.value(Header{index.d, index.ntotal});
    writer.value(index.nlist);
    writer.value(index.nprobe);
    write_flat(dynamic_cast<const faiss::IndexFlat&>(*index.quantizer), writer);
    writer.value(DirectMap{});

    const auto& lists = dynamic_cast<const faiss::ArrayInvertedLists&>(*index.invlists);
    writer.value(LISTS);
    writer.value(lists.nlist);
    writer.value(lists.code_size);
    write_sizes(lists, writer);
    for (size_t list = 0; list < lists.nlist; list++) {
        writer.array(lists.codes[list].data(), lists.codes[list].size());
        writer.array(lists.ids[list].data(), lists.ids[list].size());
    }
}

}  // namespace

extern "C" {

// An index that points into `bytes`, or null.
faiss::Index* koios_faiss_view(const uint8_t* bytes, size_t size) noexcept {
    try {
        Reader reader{bytes, size};
        const auto tag = reader.value<Tag>();
        if (tag == FLAT) {
            return read_flat(reader).release();
        }
        return tag == INVERTED_FILE ? read_inverted_file(reader).release() : nullptr;
    } catch (...) {
        return nullptr;
    }
}

// Passes the serialised index to `take`, unless memory runs out.
void koios_faiss_write(const faiss::Index* index, void* context,
                       void (*take)(void*, const uint8_t*, size_t)) noexcept {
    try {
        Writer writer;
        if (const auto* flat = dynamic_cast<const faiss::IndexFlat*>(index)) {
            write_flat(*flat, writer);
        } else {
            write_inverted_file(dynamic_cast<const faiss::IndexIVFFlat&>(*index), writer);
        }
        take(context, writer.bytes.data(), writer.bytes.size());
    } catch (...) {
        // The caller sees that `take` was not called.
    }
}
}
