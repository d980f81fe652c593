#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "badmm/detail/sweep/simd/load/tile_loader.hpp"
#include "badmm/detail/sweep/simd/simplex_lanes.hpp"

namespace badmm::detail {

/// All data of up to `kLanes` neighbouring items. Spare lanes have limits of 0; spare slots of a sparse tile are
/// forbidden and weigh nothing. Families go by their numbers, `f`.
class Tile : public TileLoader {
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

  /// With `clamp_weights`, none is loaded as larger than `kLargestInput`. Without `with_cost`, all costs are 0.
  Tile(const Model& model, Index most_slots, bool clamp_weights = false, bool with_cost = true)
      : TileLoader(model.pattern, most_slots),
        model_(model),
        capacity_(most_slots),
        clamp_weights_(clamp_weights),
        cost_source_(with_cost ? &model.cost : &no_cost_),
        cost_(most_slots, Lanes(0.0)),
        allowed_cost_(model.spike_factor.size() > 0 ? most_slots : 0),
        groups_(model.families.size()),
        offsets_(model.families.size()) {
    for (Index k = 0; k < model.curve_totals; ++k) any_closed_ = any_closed_ || model.curve->closed(k);
    has_cost_ = sparse() || any_closed_ || !cost_source_->is(0) || model.capped() || !allowed_cost_.empty();
    if (model.capped()) caps_ = make_column(model.pair_max);
    if (model.curved()) curvature_ = make_column(model.curvature);
    for (std::size_t f = 0; f < model.families.size(); ++f) {
      column_of_.push_back(find_column(family(f).weights));
      for (Index j = 0; !sparse() && j < model.pattern.owners; ++j) offsets_[f].push_back(family(f).offset(j));
      if (model.spike_factor.size() == 0) continue;
      if (!model.spike_factor.segment(family(f).first, family(f).count).isZero(0)) spiked_.push_back(f);
    }
  }
  Tile(const Tile&) = delete;
  Tile& operator=(const Tile&) = delete;

  SumLimits limits{0.0, 0.0};

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const Family& family(std::size_t f) const { return model_.families[f]; }
  [[nodiscard]] Index capacity() const { return capacity_; }
  /// False if every cost is 0.
  [[nodiscard]] bool has_cost() const { return has_cost_; }
  /// Of the minimisation, with `kForbidden` for a forbidden pair.
  [[nodiscard]] const Lanes* cost() const { return cost_.data(); }
  /// For a model with spikes: the same, were they allowed.
  [[nodiscard]] const Lanes* cost_with_spikes() const { return allowed_cost_.data(); }
  /// The families that have any.
  [[nodiscard]] const std::vector<std::size_t>& spiked_families() const { return spiked_; }
  /// These two are null where the model has none.
  [[nodiscard]] const Column* caps() const { return caps_.source != nullptr ? &caps_ : nullptr; }
  [[nodiscard]] const Column* curvature() const { return curvature_.source != nullptr ? &curvature_ : nullptr; }
  [[nodiscard]] const Column& weights(std::size_t f) const { return columns_[column_of_[f]]; }

  [[nodiscard]] Lanes given_scales() const { return item_lanes(model_.scales); }

  /// Whether all lanes of a slot add to the same total.
  [[nodiscard]] bool uniform(std::size_t f) const { return !sparse() && !family(f).grouped(); }
  /// In a dense tile: each owner's `Layout::offset`.
  [[nodiscard]] const Index* offsets(std::size_t f) const { return offsets_[f].data(); }
  [[nodiscard]] Index group(std::size_t f, Index lane) const { return groups_[f][lane]; }
  [[nodiscard]] Index total(std::size_t f, Index slot, Index lane) const {
    return family(f).first + family(f).offset(owner(slot, lane)) + groups_[f][lane];
  }

  /// Calls `use(place, n)` for each pair, where n counts in the family's totals.
  template <std::invocable<Index, Index> Use>
  EIGEN_ALWAYS_INLINE void for_each_pair(std::size_t f, const Use& use) const {
    const Family& totals = family(f);
    const Index* groups = groups_[f].data();
    if (!sparse()) {
      const Index* starts = offsets(f);
      for (Index lane = 0; lane < count; ++lane) {
        for (Index j = 0, end = slots, group = groups[lane]; j < end; ++j) use(j * kLanes + lane, starts[j] + group);
      }
    } else if (totals.owner_step == 1 && !totals.grouped()) {
      for_each_sparse_pair(use);
    } else {
      for_each_sparse_pair([&](Index place, Index j) { use(place, totals.offset(j) + groups[place % kLanes]); });
    }
  }

  /// out = combine(weight, factors[the pair's total], in), for each pair. `factors` start at the family's first total.
  template <class Combine>
  EIGEN_ALWAYS_INLINE void map_pairs(std::size_t f, const double* factors, const Lanes* in, Lanes* out,
                                     const Combine& combine) const {
    const Lanes* lanes = weights(f).lanes.data();
    const Index* starts = offsets(f);
    const Index along = weights(f).step;
    const Index end = slots;
    if (uniform(f)) {
      for (Index j = 0; j < end; ++j) out[j] = combine(lanes[j * along], Lanes(factors[starts[j]]), in[j]);
    } else if (!sparse()) {
      const std::array<Index, kLanes> groups = groups_[f];
      for (Index j = 0; j < end; ++j) {
        const double* own = factors + starts[j];
        out[j] = combine(lanes[j * along], gather([&](Index lane) { return own[groups[lane]]; }), in[j]);
      }
    } else {
      if (in != out) std::copy_n(in, end, out);
      const Index mask = weights(f).place_mask();
      for_each_pair(f, [&](Index place, Index n) {
        numbers(out)[place] = combine(numbers(lanes)[place & mask], factors[n], numbers(out)[place]);
      });
    }
  }

  void load(Index first_item, Index items) {
    move_to(first_item, items);
    for (Column& column : columns_) {
      load_column(column);
      for (Index j = 0; clamp_weights_ && column.step != 0 && j < slots; ++j) {
        column.lanes[j] = greater(-kLargestInput, lesser(kLargestInput, column.lanes[j]));
      }
    }
    for (Column* column : {&caps_, &curvature_}) {
      if (column->source != nullptr) load_column(*column);
    }
    for (std::size_t f = 0; f < groups_.size(); ++f) {
      if (!family(f).grouped()) continue;
      const Lanes groups = item_lanes(family(f).groups);
      for (Index lane = 0; lane < kLanes; ++lane) groups_[f][lane] = static_cast<Index>(groups[lane]);
    }
    if (has_cost_) load_cost();
    limits.min = item_lanes(model_.item_min);
    limits.max = lesser(item_lanes(model_.item_max), greater(limits.min, static_cast<double>(slots)));
    if (!model_.soft_items()) return;
    const Lanes penalty = item_lanes(model_.item_penalty);
    limits.penalty = if_less(kLargestInput, penalty, kFar, penalty);
  }

 private:
  [[nodiscard]] Column make_column(const Source& source) const {
    const bool by_slot = source.axis == Axis::pair || source.axis == Axis::owner;
    return {&source, by_slot ? 1 : 0, std::vector<Lanes>(by_slot ? capacity_ : 1, Lanes(0.0))};
  }

  std::size_t find_column(const Source& source) {
    for (std::size_t n = 0; n < columns_.size(); ++n) {
      if (same_numbers(*columns_[n].source, source)) return n;
    }
    columns_.push_back(make_column(source));
    return columns_.size() - 1;
  }

  EIGEN_ALWAYS_INLINE void load_column(Column& column) {
    if (column.step == 0) {
      column.lanes[0] = item_lanes(*column.source);
    } else {
      load_slots(*column.source, 0, column.lanes.data());
    }
  }

  void load_cost() {
    Lanes* cost = cost_.data();
    load_slots(*cost_source_, model_.sign * kInfinity, cost);
    const Lanes sign = model_.sign;
    for (Index j = 0, end = slots; j < end; ++j) {
      const Lanes value = cost[j] * sign;
      cost[j] = if_less(kLargestInput, value, kForbidden, value);
    }
    for (Index j = 0; caps() != nullptr && j < slots; ++j) cost[j] = if_less(0.0, caps_[j], cost[j], kForbidden);
    if (any_closed_) {
      for_each_pair(0, [&](Index place, Index k) {
        if (weights(0).at(place) != 0 && model_.curve->closed(k)) numbers(cost)[place] = kForbidden;
      });
    }
    if (allowed_cost_.empty()) return;
    std::copy_n(cost, slots, allowed_cost_.data());
    for (const std::size_t f : spiked_) {
      map_pairs(f, model_.spike_factor.data() + family(f).first, cost, cost,
                [](const auto& weight, const auto& factor, const auto& in) {
                  return if_less(1.0, weight * factor, kForbidden, in);
                });
    }
  }

  const Model& model_;
  Index capacity_;
  bool clamp_weights_;
  bool any_closed_ = false;
  bool has_cost_ = false;
  Source no_cost_;
  const Source* cost_source_;
  std::vector<Lanes> cost_;
  std::vector<Lanes> allowed_cost_;
  std::vector<std::size_t> spiked_;
  Column caps_;
  Column curvature_;
  std::vector<Column> columns_;
  std::vector<std::size_t> column_of_;
  std::vector<std::array<Index, kLanes>> groups_;
  std::vector<std::vector<Index>> offsets_;
};

}  // namespace badmm::detail
