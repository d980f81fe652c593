#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>

#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/sweep/simd/lanes.hpp"

namespace badmm::detail {

/// A copy of a few neighbouring tiles of a wide column-major array, tile by tile. One tile alone would take a single
/// cache line from each of thousands of pages, and wait for the address of each to be translated.
class ColumnPanel {
 public:
  /// With no more columns, the processor keeps track of them all.
  static constexpr Index kMostDirectColumns = 64;

  explicit ColumnPanel(const Array& array) : array_(&array), pitch_((array.cols | 1) * kLanes) {}

  [[nodiscard]] bool is_of(const Array& array) const { return array_ == &array; }

  /// The tile of the items from `first`, slot by slot. It is null unless it has been copied, or several tiles up to
  /// `end` are to follow.
  template <Storable T>
  const T* tile(Index first, Index end) {
    if (first < first_ || first >= first_ + tiles_ * kLanes || (first - first_) % kLanes != 0) {
      constexpr auto kSize = static_cast<Index>(sizeof(T));
      const Index most = std::min(kRunBytes / (kLanes * kSize), kMostBytes / (pitch_ * kSize));
      const Index left = (end - first) / kLanes;
      if (std::min(most, left) < 2) return nullptr;
      if (!memory_) memory_ = allocate<std::byte>(most * pitch_ * kSize);
      const Index panels = (left + most - 1) / most;
      copy<T>(first, (left + panels - 1) / panels);
    }
    return reinterpret_cast<const T*>(memory_.get()) + (first - first_) / kLanes * pitch_;
  }

 private:
  static constexpr Index kRunBytes = 1024;             ///< Of each column; longer runs are read no faster.
  static constexpr Index kMostBytes = Index{1} << 23;  ///< About a thread's share of the last cache.
  static constexpr Index kColumnsAhead = 3;            ///< Covers the memory's latency.

  template <Storable T>
  void copy(Index first, Index tiles) {
    constexpr auto kTileBytes = static_cast<Index>(kLanes * sizeof(T));
    first_ = first;
    tiles_ = tiles;
    const Index across = array_->col_stride;
    const Index ahead = kColumnsAhead * across * Index{sizeof(T)};
    const Index pitch = pitch_;
    const T* column = static_cast<const T*>(array_->data) + first;
    T* out = reinterpret_cast<T*>(memory_.get());
    for (Index j = 0, end = array_->cols; j < end; ++j) {
      for (Index n = 0; n < tiles; ++n) {
        const T* from = column + j * across + n * kLanes;
        for (Index byte = 0; byte < kTileBytes; byte += kCacheLine) prefetch(from, ahead + byte);
        std::memcpy(out + n * pitch + j * kLanes, from, kTileBytes);
      }
    }
  }

  const Array* array_;
  Index pitch_;  ///< Between tiles. An odd number of slots keeps them out of each other's cache sets.
  Index first_ = 0;
  Index tiles_ = 0;
  std::shared_ptr<std::byte> memory_;
};

}  // namespace badmm::detail
