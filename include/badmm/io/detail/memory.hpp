#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "badmm/detail/base/limits.hpp"
#include "badmm/detail/base/source.hpp"
#include "badmm/detail/base/text.hpp"

namespace badmm::io::detail {

using badmm::detail::Array;
using badmm::detail::Axis;
using badmm::detail::kInfinity;
using badmm::detail::memory_limit;
using badmm::detail::Pattern;
using badmm::detail::reject;
using badmm::detail::text;
using badmm::detail::Type;

/// Refuses, before it is tried, an allocation that memory cannot hold.
inline void require_memory(double bytes, const std::string& what) {
  if (bytes < badmm::detail::kAlwaysFits) return;
  const double limit = memory_limit();
  if (bytes > limit) {
    reject(what, " would need ", std::ceil(bytes / 1e7) / 100, " GB of memory, but there are only ",
           std::floor(limit / 1e7) / 100, " GB");
  }
}

/// Reserves room, in huge pages where the system has them. They make first touches and scattered reads much cheaper.
template <class T>
void reserve_large(std::vector<T>& values, std::size_t count) {
  if (count <= values.capacity()) return;
  std::vector<T> larger;
  larger.reserve(count);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{2} << 20U;
  void* first = larger.data();
  std::size_t bytes = count * sizeof(T);
  if (std::align(kHugePage, kHugePage, first, bytes) != nullptr) {
    madvise(first, bytes - bytes % kHugePage, MADV_HUGEPAGE);
  }
#endif
  std::move(values.begin(), values.end(), std::back_inserter(larger));
  values.swap(larger);
}

template <class T>
std::vector<T> large_vector(std::size_t count) {
  std::vector<T> values;
  reserve_large(values, count);
  values.resize(count);
  return values;
}

/// An array that owns its numbers, which lie row by row.
template <badmm::detail::Storable T>
Array owned(std::vector<T> values, Index cols = 1) {
  auto keep = std::make_shared<const std::vector<T>>(std::move(values));
  return {keep->data(), badmm::detail::kTypeOf<T>, cols == 0 ? 0 : std::ssize(*keep) / cols, cols, cols, 1, keep};
}

/// The same numbers, taken to lie column by column.
inline Array column_major(Array array) {
  array.row_stride = 1;
  array.col_stride = array.rows;
  return array;
}

/// Some rows of an array, sharing its numbers.
inline Array slice(Array array, Index first, Index count) {
  if (count > 0) array.data = static_cast<const char*>(array.data) + first * array.row_stride * array.element_bytes();
  array.rows = count;
  return array;
}

}  // namespace badmm::io::detail
