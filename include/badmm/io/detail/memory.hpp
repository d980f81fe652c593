#pragma once

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "badmm/detail/base/source.hpp"
#include "badmm/detail/base/text.hpp"
#include "badmm/io/detail/cgroup.hpp"

namespace badmm::io::detail {

using badmm::detail::Array;
using badmm::detail::Axis;
using badmm::detail::kInfinity;
using badmm::detail::Pattern;
using badmm::detail::reject;
using badmm::detail::text;
using badmm::detail::Type;

/// The bytes that this process may use: the machine's memory, or less under `ulimit` or in a control group.
inline double memory_limit() {
  double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA, RLIMIT_RSS}) {
    rlimit set{};
    if (getrlimit(resource, &set) == 0) limit = std::min(limit, static_cast<double>(set.rlim_cur));
  }
#ifdef __linux__
  limit = std::min(limit, cgroup_memory_limit("/proc/self"));
#endif
  return limit;
}

/// Refuses, before it is tried, an allocation that memory cannot hold.
inline void require_memory(double bytes, const std::string& what) {
  constexpr double kAlwaysFits = 16e6;
  if (bytes < kAlwaysFits) return;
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
