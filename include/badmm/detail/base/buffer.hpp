#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

/// Memory for `count` values, not initialised. A large block asks for huge pages, which are much quicker to touch for
/// the first time, and to read out of order.
template <class T>
requires std::is_trivial_v<T> std::shared_ptr<T> allocate(Index count) {
  constexpr std::size_t kHugePage = std::size_t{1} << 21U;
  const std::size_t bytes = static_cast<std::size_t>(count) * sizeof(T);
  const std::align_val_t alignment{bytes >= 2 * kHugePage ? kHugePage : 64};
  void* memory = ::operator new(bytes, alignment);
#ifdef MADV_HUGEPAGE
  if (bytes >= 2 * kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return {static_cast<T*>(memory), [alignment](T* block) { ::operator delete(block, alignment); }};
}

}  // namespace badmm::detail
