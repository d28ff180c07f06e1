// Everything that depends on the compiler or the operating system.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <future>
#include <new>
#include <system_error>
#include <type_traits>
#include <utility>

#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
#include <malloc.h>
#include <sys/mman.h>
#define PHA_MAPPED_BUFFERS
#endif

// Compiles a function for wide vectors too, and chooses when the library is loaded.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define PHA_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define PHA_VECTORISED
#endif

// Says that no turn of the next loop reads what another writes.
#if defined(__clang__)
#define PHA_INDEPENDENT_LANES _Pragma("clang loop vectorize(assume_safety)")
#elif defined(__GNUC__)
#define PHA_INDEPENDENT_LANES _Pragma("GCC ivdep") _Pragma("GCC unroll 8")
#else
#define PHA_INDEPENDENT_LANES
#endif

#if defined(__GNUC__)
#define PHA_INLINE inline __attribute__((always_inline))
#else
#define PHA_INLINE inline
#endif

namespace pha {

constexpr unsigned kLookAhead = 12;  // how many turns of a loop a prefetch needs

inline void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
    __builtin_prefetch(address);
    __asm__ volatile("");  // or GCC finds that the caller has no effect, and drops it
#endif
}

// Gives the heap's free pages back. Large buffers are mapped apart from it, so they could never use them again.
inline void release_free_memory() {
#if defined(PHA_MAPPED_BUFFERS) && defined(__GLIBC__)
    malloc_trim(0);
#endif
}

// The upper 64 bits of a product.
inline std::uint64_t high_product(std::uint64_t a, std::uint64_t b) {
#ifdef __SIZEOF_INT128__
    return static_cast<std::uint64_t>(static_cast<unsigned __int128>(a) * b >> 64);
#else
    const std::uint64_t a0 = a & 0xFFFFFFFF, a1 = a >> 32, b0 = b & 0xFFFFFFFF, b1 = b >> 32;
    const std::uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (middle & 0xFFFFFFFF)) >> 32);
#endif
}

// Runs two jobs at once, or in turn if no thread can be had. The first runs on the calling thread.
template <class First, class Second>
void in_parallel(First first, Second second) {
    std::future<void> other;
    try {
        other = std::async(std::launch::async, second);
    } catch (const std::system_error&) {
        other = std::async(std::launch::deferred, second);
    }
    first();
    other.get();
}

// A growing array that leaves new items uninitialised. On Linux a large one grows without copying
// and asks for huge pages, since faults and TLB misses would otherwise cost as much as the work.
template <class Item>
class Buffer {
    static_assert(std::is_trivially_copyable_v<Item>);

  public:
    Buffer() = default;
    explicit Buffer(std::size_t size) { resize(size); }
    Buffer(std::size_t size, Item item) { assign(size, item); }
    Buffer(const Buffer& other) : Buffer(other.size_) { std::copy_n(other.items_, size_, items_); }
    Buffer(Buffer&& other) noexcept { swap(other); }
    Buffer& operator=(Buffer other) noexcept {
        swap(other);
        return *this;
    }
    ~Buffer() { release(items_, bytes_); }

    Item& operator[](std::size_t index) { return items_[index]; }
    const Item& operator[](std::size_t index) const { return items_[index]; }
    std::size_t size() const { return size_; }
    std::size_t bytes() const { return bytes_; }

    void resize(std::size_t size) {
        if (size * sizeof(Item) > bytes_) grow(std::max(size * sizeof(Item), bytes_ + bytes_ / 2));
        size_ = size;
    }
    void assign(std::size_t size, Item item) {
        resize(size);
        std::fill_n(items_, size, item);
    }
    void push_back(Item item) {
        resize(size_ + 1);
        items_[size_ - 1] = item;
    }

  private:
    void swap(Buffer& other) {
        std::swap(items_, other.items_);
        std::swap(size_, other.size_);
        std::swap(bytes_, other.bytes_);
    }

#ifdef PHA_MAPPED_BUFFERS
    static constexpr std::size_t kHugePage = std::size_t{2} << 20;
    static bool is_mapped(std::size_t bytes) { return bytes >= kHugePage / 2; }

    void map(std::size_t bytes) {
        bytes = (bytes + kHugePage - 1) / kHugePage * kHugePage;
        void* mapped = is_mapped(bytes_)
                           ? mremap(items_, bytes_, bytes, MREMAP_MAYMOVE)
                           : mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (mapped == MAP_FAILED) throw std::bad_alloc();
        madvise(mapped, bytes, MADV_HUGEPAGE);
        if (!is_mapped(bytes_)) {
            std::copy_n(items_, size_, static_cast<Item*>(mapped));
            std::free(items_);
        }
        items_ = static_cast<Item*>(mapped);
        bytes_ = bytes;
    }
#endif

    void grow(std::size_t bytes) {
#ifdef PHA_MAPPED_BUFFERS
        if (is_mapped(bytes)) return map(bytes);
#endif
        void* grown = std::realloc(items_, bytes);
        if (!grown) throw std::bad_alloc();
        items_ = static_cast<Item*>(grown);
        bytes_ = bytes;
    }

    static void release(Item* items, [[maybe_unused]] std::size_t bytes) {
#ifdef PHA_MAPPED_BUFFERS
        if (is_mapped(bytes)) return static_cast<void>(munmap(items, bytes));
#endif
        std::free(items);
    }

    Item* items_ = nullptr;
    std::size_t size_ = 0;
    std::size_t bytes_ = 0;
};

}  // namespace pha
