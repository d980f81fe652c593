#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "badmm/detail/model/model.hpp"
#include "badmm/detail/sweep/simplex_lanes.hpp"

namespace badmm::detail {

/// Stands for an infinite cost inside a tile, where it must survive being multiplied by an x of 0.
inline constexpr double kForbidden = 1e150;

/// The data of up to `kLanes` neighbouring items, in double, slot by slot, whatever the layout it came from. Spare
/// lanes have limits of 0; spare slots of a sparse tile are forbidden and weigh nothing.
class Tile {
 public:
  /// One source's numbers: a Lanes for each slot, or one for all slots if the source does not depend on the owner.
  struct Column {
    const Source* source = nullptr;
    Index step = 0;
    std::vector<Lanes> lanes;

    [[nodiscard]] const Lanes& operator[](Index slot) const { return lanes[slot * step]; }
    /// Turns a place, `slot * kLanes + lane`, into a position among the numbers of `lanes`.
    [[nodiscard]] Index place_mask() const { return step != 0 ? ~Index{0} : kLanes - 1; }
    [[nodiscard]] double at(Index place) const { return numbers(lanes.data())[place & place_mask()]; }
  };

  Tile(const Model& model, Index most_slots) : model_(model), capacity_(most_slots) {
    for (Index k = 0; k < model.curve_totals; ++k) any_closed_ = any_closed_ || model.curve->closed(k);
    has_cost_ = model.pattern.sparse || any_closed_ || model.cost.axis != Axis::constant || model.cost.constant != 0;
    cost_ = make_column(model.cost, true);
    for (const Family& family : model.families) column_of_.push_back(find_column(family.weights));
    if (model.pattern.sparse) {
      places_.resize((capacity_ + 1) * kLanes);
      owners_.resize(capacity_ * kLanes);
    }
  }

  Index first = 0;  ///< The first item.
  Index count = 0;
  Index slots = 0;  ///< Of the longest row.
  SumLimits limits{};

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Index capacity() const { return capacity_; }
  /// False if every cost is 0.
  [[nodiscard]] bool has_cost() const { return has_cost_; }
  /// Of the minimisation, with `kForbidden` for a forbidden pair.
  [[nodiscard]] const Lanes* cost() const { return cost_.lanes.data(); }
  [[nodiscard]] const Column& weights(std::size_t family) const { return columns_[column_of_[family]]; }
  [[nodiscard]] Index slots_of(Index lane) const { return sparse() ? starts_[lane + 1] - starts_[lane] : slots; }
  [[nodiscard]] Index owner(Index slot, Index lane) const { return sparse() ? owners_[starts_[lane] + slot] : slot; }
  /// Only the objective's family can have groups.
  [[nodiscard]] Index group(Index lane) const { return groups_[lane]; }
  /// `values[group]` for each lane.
  [[nodiscard]] EIGEN_ALWAYS_INLINE Lanes by_group(const double* values) const {
    return gather([&](Index lane) { return values[groups_[lane]]; });
  }
  [[nodiscard]] Index total(const Family& family, Index owner, Index lane) const {
    return family.first + owner * family.owner_step + (family.grouped() ? groups_[lane] : 0);
  }
  /// Whether all lanes of a slot add to the same total.
  [[nodiscard]] bool uniform(const Family& family) const { return !sparse() && !family.grouped(); }

  /// Calls `use(place, offset)` for each pair; place is `slot * kLanes + lane`, and offset counts in the family's
  /// totals.
  template <std::invocable<Index, Index> Use>
  EIGEN_ALWAYS_INLINE void for_each_pair(const Family& family, const Use& use) const {
    const Index step = family.owner_step;
    if (!sparse()) {
      const Index grouped = family.grouped() ? 1 : 0;
      for (Index lane = 0; lane < count; ++lane) {
        const Index offset = grouped * groups_[lane];
        const Index end = slots;
#pragma GCC unroll 4
        for (Index j = 0; j < end; ++j) use(j * kLanes + lane, j * step + offset);
      }
    } else if (family.grouped()) {
      for (Index n = 0; n < starts_[count]; ++n) use(places_[n], owners_[n] * step + groups_[places_[n] % kLanes]);
    } else {
      for (Index n = 0, end = starts_[count]; n < end; ++n) use(places_[n], owners_[n] * step);
    }
  }

  void load(Index first_item, Index items) {
    first = first_item;
    count = items;
    slots = model_.pattern.owners;
    if (sparse()) load_pattern();
    for (Column& column : columns_) {
      if (column.step == 0) {
        column.lanes[0] = item_lanes(*column.source);
      } else {
        load_column(column, 0);
      }
    }
    if (model_.curve && model_.families[0].grouped()) {
      const Lanes groups = item_lanes(model_.families[0].groups);
      for (Index lane = 0; lane < kLanes; ++lane) groups_[lane] = static_cast<Index>(groups[lane]);
    }
    if (has_cost_) load_cost();
    limits.min = item_lanes(model_.item_min);
    limits.max = lesser(item_lanes(model_.item_max), static_cast<double>(slots));
  }

 private:
  [[nodiscard]] bool sparse() const { return model_.pattern.sparse; }

  [[nodiscard]] Column make_column(const Source& source, bool by_slot) const {
    by_slot = by_slot || source.axis == Axis::pair || source.axis == Axis::owner;
    return {&source, by_slot ? 1 : 0, std::vector<Lanes>(by_slot ? capacity_ : 1, Lanes(0.0))};
  }

  std::size_t find_column(const Source& source) {
    for (std::size_t n = 0; n < columns_.size(); ++n) {
      if (same_numbers(*columns_[n].source, source)) return n;
    }
    columns_.push_back(make_column(source, false));
    return columns_.size() - 1;
  }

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
    const Pattern& pattern = model_.pattern;
    first_pair_ = pattern.first_pair(first);
    slots = 0;
    for (Index lane = 0; lane < count; ++lane) {
      starts_[lane + 1] = pattern.first_pair(first + lane + 1) - first_pair_;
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
    pattern.indices.visit([&](const auto* data) {
      const Index stride = pattern.indices.row_stride;
      for (Index n = 0, end = starts_[count]; n < end; ++n) {
        owners_[n] = static_cast<std::int32_t>(data[(first_pair_ + n) * stride]);
      }
    });
  }

  void load_column(Column& column, double spare) const {
    const Source& source = *column.source;
    if (sparse()) {
      load_sparse(source, spare, column.lanes.data());
    } else if (source.axis == Axis::pair) {
      source.array.visit([&](const auto* data) { load_dense(data, source.array, column.lanes.data()); });
    } else if (source.axis == Axis::owner) {
      const Lanes present = item_lanes(one_);
      for (Index j = 0; j < slots; ++j) column.lanes[j] = present * source.array.at(j);
    } else {
      std::fill_n(column.lanes.data(), slots, item_lanes(source));
    }
  }

  template <Storable T>
  void load_dense(const T* data, const Array& array, Lanes* out) const {
    const Index across = array.col_stride;
    const Index down = array.row_stride;
    const Index end = slots;
    data += first * down;
    if (count == kLanes && down == 1) {
      for (Index j = 0; j < end; ++j) out[j] = load_ahead(data + j * across);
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

  void load_cost() {
    load_column(cost_, model_.sign * kInfinity);
    const Lanes sign = model_.sign;
    Lanes* cost = cost_.lanes.data();
    for (Index j = 0, end = slots; j < end; ++j) cost[j] = lesser(kForbidden, cost[j] * sign);
    if (!any_closed_) return;
    for_each_pair(model_.families[0], [&](Index place, Index k) {
      if (weights(0).at(place) != 0 && model_.curve->closed(k)) numbers(cost)[place] = kForbidden;
    });
  }

  static constexpr Index kCacheLine = 64;
  static constexpr Index kPrefetchBytes = 512;

  const Model& model_;
  Index capacity_;
  Source one_ = constant_source(1);
  bool any_closed_ = false;
  bool has_cost_ = false;
  Column cost_;
  std::vector<Column> columns_;
  std::vector<std::size_t> column_of_;
  std::array<Index, kLanes> groups_{};
  // A sparse tile's pairs, in the order of the input.
  Index first_pair_ = 0;
  std::array<Index, kLanes + 1> starts_{};
  std::vector<std::uint32_t> places_;
  std::vector<std::int32_t> owners_;
};

}  // namespace badmm::detail
