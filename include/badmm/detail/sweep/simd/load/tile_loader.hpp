#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "badmm/detail/model/model.hpp"
#include "badmm/detail/sweep/simd/load/column_panel.hpp"
#include "badmm/detail/sweep/simd/load/distance_lanes.hpp"

namespace badmm::detail {

/// Reads the numbers of up to `kLanes` neighbouring items into double, slot by slot, whatever their type and layout.
/// A pair's *place* is `slot * kLanes + lane`.
class TileLoader {
 public:
  TileLoader(const Pattern& pattern, Index most_slots) : pattern_(pattern) {
    if (!pattern.sparse) return;
    places_.resize((most_slots + 1) * kLanes);
    owners_.resize(most_slots * kLanes);
  }

  Index first = 0;  ///< The first item.
  Index count = 0;
  Index slots = 0;    ///< Of the longest row.
  Index run_end = 0;  ///< A hint: the tiles up to this item are loaded in order.

  [[nodiscard]] bool sparse() const { return pattern_.sparse; }
  [[nodiscard]] Index slots_of(Index lane) const { return sparse() ? starts_[lane + 1] - starts_[lane] : slots; }
  [[nodiscard]] Index owner(Index slot, Index lane) const { return sparse() ? owners_[starts_[lane] + slot] : slot; }

  /// Calls `use(place, owner)` for each pair of a sparse tile.
  template <std::invocable<Index, Index> Use>
  EIGEN_ALWAYS_INLINE void for_each_sparse_pair(const Use& use) const {
    const std::uint32_t* places = places_.data();
    const std::int32_t* owners = owners_.data();
    for (Index n = 0, end = starts_[count]; n < end; ++n) use(places[n], owners[n]);
  }

 protected:
  void move_to(Index first_item, Index items) {
    first = first_item;
    count = items;
    slots = pattern_.owners;
    if (sparse()) load_pattern();
  }

  /// For a constant or per-item source. Spare lanes get 0.
  [[nodiscard]] EIGEN_ALWAYS_INLINE Lanes item_lanes(const Source& source) const {
    if (source.axis == Axis::constant) {
      return count == kLanes ? Lanes(source.constant) : load_lanes(&source.constant, 0, count);
    }
    const Array& array = source.array;
    if (count == kLanes && array.row_stride == 1) {
      if (array.type == Type::float32) return load_ahead(static_cast<const float*>(array.data) + first);
      if (array.type == Type::float64) return load_ahead(static_cast<const double*>(array.data) + first);
    }
    return any_item_lanes(array);
  }

  /// Fills a Lanes for each slot. The spare slots of a sparse tile get `spare`.
  void load_slots(const Source& source, double spare, Lanes* out) {
    if (source.axis == Axis::computed) {
      load_computed(source, spare, out);
    } else if (sparse()) {
      load_sparse(source, spare, out);
    } else if (source.axis == Axis::pair) {
      source.array.visit([&](const auto* data) { load_dense(data, source.array, out); });
    } else if (source.axis == Axis::owner) {
      const Lanes present = item_lanes(one_);
      for (Index j = 0; j < slots; ++j) out[j] = if_less(0.0, present, source.array.at(j), 0.0);
    } else {
      std::fill_n(out, slots, item_lanes(source));
    }
  }

 private:
  static constexpr Index kPrefetchBytes = 512;  ///< Covers the memory's latency at the speed of a sweep.

  [[nodiscard]] EIGEN_DONT_INLINE Lanes any_item_lanes(const Array& array) const {
    return array.visit(
        [&](const auto* data) { return load_lanes(data + first * array.row_stride, array.row_stride, count); });
  }

  /// Loads neighbours, and asks for those of a later tile: a sweep reads more streams than the hardware follows.
  template <Storable T>
  static EIGEN_ALWAYS_INLINE Lanes load_ahead(const T* data) {
    for (Index byte = 0; byte < kLanes * Index{sizeof(T)}; byte += kCacheLine) prefetch(data, kPrefetchBytes + byte);
    return load_lanes(data);
  }

  void load_pattern() {
    first_pair_ = pattern_.first_pair(first);
    slots = 0;
    for (Index lane = 0; lane < count; ++lane) {
      starts_[lane + 1] = pattern_.first_pair(first + lane + 1) - first_pair_;
      const Index length = starts_[lane + 1] - starts_[lane];
      slots = std::max(slots, length);
      // Writes whole runs, past the row's end, so that the loop's length is easy to predict.
      std::uint32_t* places = places_.data() + starts_[lane];
      for (Index j = 0; j < length; j += kLanes) {
        const auto place = static_cast<std::uint32_t>(j * kLanes + lane);
#pragma omp simd
        for (std::uint32_t n = 0; n < kLanes; ++n) places[j + n] = place + n * static_cast<std::uint32_t>(kLanes);
      }
    }
    pattern_.indices.visit([&](const auto* data) {
      const Index stride = pattern_.indices.row_stride;
      for (Index n = 0, end = starts_[count]; n < end; ++n) {
        owners_[n] = static_cast<std::int32_t>(data[(first_pair_ + n) * stride]);
      }
    });
  }

  ColumnPanel& panel_of(const Array& array) {
    const auto known =
        std::find_if(panels_.begin(), panels_.end(), [&](const ColumnPanel& panel) { return panel.is_of(array); });
    return known != panels_.end() ? *known : panels_.emplace_back(array);
  }

  template <Storable T>
  void load_dense(const T* data, const Array& array, Lanes* out) {
    const Index across = array.col_stride;
    const Index down = array.row_stride;
    const Index end = slots;
    data += first * down;
    if (count == kLanes && down == 1) {
      const T* copied = end > ColumnPanel::kMostDirectColumns ? panel_of(array).tile<T>(first, run_end) : nullptr;
      for (Index j = 0; copied != nullptr && j < end; ++j) out[j] = load_lanes(copied + j * kLanes);
      for (Index j = 0; copied == nullptr && j < end; ++j) out[j] = load_ahead(data + j * across);
      return;
    }
    const Index ahead = std::max(kLanes * down * Index{sizeof(T)}, 4 * kPrefetchBytes);
    const auto ask = [&](Index j) {
      for (Index byte = 0; byte < kLanes * Index{sizeof(T)}; byte += kCacheLine) {
        prefetch(data, ahead + j * kLanes * Index{sizeof(T)} + byte);
      }
    };
    Index j = 0;
    for (; std::is_floating_point_v<T> && count == kLanes && across == 1 && j + kPackSize <= end; j += kPackSize) {
      constexpr auto kEach = std::make_integer_sequence<int, kPackSize>{};
      const Square low = load_square(data + j, down, kEach);
      const Square high = load_square(data + j + kPackSize * down, down, kEach);
#pragma GCC unroll 8
      for (Index n = 0; n < kPackSize; ++n) {
        ask(j + n);
        out[j + n] = {low[n], high[n]};
      }
    }
    for (; j < end; ++j) {
      ask(j);
      out[j] = load_lanes(data + j * across, down, count);
    }
  }

  void load_sparse(const Source& source, double spare, Lanes* lanes) const {
    std::fill_n(lanes, slots, Lanes(spare));
    double* out = numbers(lanes);
    const Index pairs = starts_[count];
    if (source.axis == Axis::pair) {
      source.array.visit([&](const auto* data) {
        const Index stride = source.array.row_stride;
        for (Index n = 0; n < pairs; ++n) out[places_[n]] = static_cast<double>(data[(first_pair_ + n) * stride]);
      });
    } else if (source.axis == Axis::owner) {
      for (Index n = 0; n < pairs; ++n) out[places_[n]] = source.array.at(owners_[n]);
    } else {
      const Lanes values = item_lanes(source);
      for (Index n = 0; n < pairs; ++n) out[places_[n]] = values[places_[n] % kLanes];
    }
  }

  void load_computed(const Source& source, double spare, Lanes* out) {
    if (!sparse() && !source.formula->function) {
      if (!distances_) distances_.emplace(source);
      return distances_->compute(first, count, out);
    }
    std::fill_n(out, slots, Lanes(sparse() ? spare : 0));
    row_.resize(slots);
    for (Index lane = 0; lane < count; ++lane) {
      const std::int32_t* owners = sparse() ? owners_.data() + starts_[lane] : nullptr;
      source.formula->row(source.formula_item(first + lane), owners, slots_of(lane), row_.data());
      for (Index j = 0, end = slots_of(lane); j < end; ++j) out[j][lane] = row_[j];
    }
  }

  const Pattern& pattern_;
  Source one_ = constant_source(1);
  std::optional<DistanceLanes> distances_;  ///< Only the costs can be computed, so one serves.
  std::vector<double> row_;
  std::vector<ColumnPanel> panels_;
  // A sparse tile's pairs, in the order of the input.
  Index first_pair_ = 0;
  std::array<Index, kLanes + 1> starts_{};
  std::vector<std::uint32_t> places_;
  std::vector<std::int32_t> owners_;
};

}  // namespace badmm::detail
