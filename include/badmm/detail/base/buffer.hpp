#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <type_traits>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

inline constexpr Index kCacheLine = 64;

inline constexpr std::size_t kHugePage = std::size_t{1} << 21U;

/// Asks for huge pages within a large block that has not been touched. They are much quicker to touch for the first
/// time, and to read out of order.
inline void prefer_huge_pages([[maybe_unused]] void* block, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (bytes >= 2 * kHugePage && std::align(kHugePage, kHugePage, block, bytes) != nullptr)
    madvise(block, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

/// Memory for `count` values, not initialised.
template <class T>
requires std::is_trivial_v<T> std::shared_ptr<T> allocate(Index count) {
  const std::size_t bytes = static_cast<std::size_t>(count) * sizeof(T);
  const std::align_val_t alignment{bytes >= 2 * kHugePage ? kHugePage : 64};
  void* memory = ::operator new(bytes, alignment);
  prefer_huge_pages(memory, bytes);
  return {static_cast<T*>(memory), [alignment](T* block) { ::operator delete(block, alignment); }};
}

/// Asks for the memory `bytes` past `address`, which need not exist.
[[gnu::always_inline]] inline void prefetch(const void* address, Index bytes = 0) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): pointer arithmetic past the array would be undefined
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::intptr_t>(address) + bytes));
}

}  // namespace badmm::detail
