#pragma once

#include <algorithm>
#include <vector>

#include "badmm/detail/sweep/kernel_interface.hpp"
#include "badmm/detail/sweep/row_kernel.hpp"
#include "badmm/detail/sweep/simd/group_table.hpp"

namespace badmm::detail {

/// Gathers the statistics of one shard after another.
class ShardSurvey {
 public:
  ShardSurvey(const Model& model, Index most_slots)
      : model_(model),
        with_cost_(model.cost.axis != Axis::computed || model.cost.formula->function != nullptr || model.curved()),
        tile_(model, most_slots, true, with_cost_) {
    Index uniform_end = 0;
    for (std::size_t f = 0; f < model.families.size(); ++f) {
      if (tile_.uniform(f)) uniform_end = model.families[f].first + model.families[f].count;
      if (GroupTable<PackMoments>::suits(tile_, f)) tables_.emplace_back(tile_, f);
    }
    lanes_.resize(uniform_end);
  }

  ShardFindings read(Index begin, Index end) {
    found_ = {std::vector<Moments<double>>(model_.totals()), {}};
    std::fill(lanes_.begin(), lanes_.end(), Moments<Lanes>{});
    item_weight_.assign(model_.families.size(), Lanes(0.0));
    cost_size_ = 0.0;
    least_cost_ = kInfinity;
    tile_.run_end = end;
    for (Index item = begin; item < end; item += kLanes) {
      tile_.load(item, std::min(kLanes, end - item));
      read_costs();
      for (std::size_t f = 0; f < model_.families.size(); ++f) read_weights(f);
      for (auto& table : tables_) read_by_group(table);
    }
    for (auto& table : tables_) finish_by_group(table);
    for (std::size_t f = 0; f < model_.families.size(); ++f) finish(f, end - begin);
    for (Index lane = 0; lane < kLanes; ++lane) found_.bad_cost |= !(cost_size_[lane] <= kLargestInput);
    found_.least_cost = with_cost_ ? least_of(least_cost_) : 0;
    return std::move(found_);
  }

 private:
  struct PackMoments {
    Pack sum{};
    Pack size{};
    Pack square{};
    Pack largest{};
    Pack least = Pack{} + kInfinity;
    double terms = 0;
  };

  static EIGEN_ALWAYS_INLINE Lanes least_nonzero(const Lanes& size, const Lanes& least) {
    return if_less(0.0, size, lesser(size, least), least);
  }

  void read_costs() {
    Lanes reach = static_cast<double>(tile_.slots);
    Lanes least = least_nonzero(tile_.limits.penalty, least_cost_);
    if (tile_.has_cost()) {
      const Tile::Column* caps = tile_.caps();
      Lanes size = 0.0;
      reach = 0.0;
      for (Index j = 0; j < tile_.slots; ++j) {
        const Lanes cost = tile_.cost()[j];
        const Lanes open = if_less(cost, kForbidden, 1.0, 0.0);
        reach += caps != nullptr ? open * (*caps)[j] : open;
        size = mul_add(open, magnitude(cost), size);  // A NaN survives being multiplied by 0.
        least = least_nonzero(magnitude(cost), least);
      }
      cost_size_ += size;
    }
    const Tile::Column* ridge = tile_.curvature();
    for (Index j = 0; ridge != nullptr && j < tile_.slots; ++j) least = least_nonzero((*ridge)[j], least);
    least_cost_ = least;
    const Lanes lacking = if_less(tile_.limits.penalty, kFar, 0.0, tile_.limits.min - reach);
    if (found_.stuck_item >= 0 || !any_less(kCapSlack, lacking)) return;
    Index lane = 0;
    while (lacking[lane] <= kCapSlack) ++lane;
    found_.stuck_item = tile_.first + lane;
    found_.stuck_shortfall = lacking[lane];
  }

  void read_weights(std::size_t f) {
    const Index first = model_.families[f].first;
    const Tile::Column& column = tile_.weights(f);
    const bool uniform = tile_.uniform(f);
    Lanes largest = 0.0;
    for (Index j = 0, end = column.step != 0 ? tile_.slots : 1; j < end; ++j) {
      const Lanes weight = column[j];
      const Lanes size = magnitude(weight);
      largest = greater(size, largest);
      if (!uniform) continue;
      Moments<Lanes>& moments = lanes_[first + (column.step != 0 ? tile_.offsets(f)[j] : 0)];
      moments.sum += weight;
      moments.size += size;
      moments.square = mul_add(weight, weight, moments.square);
      moments.largest = greater(size, moments.largest);
      moments.least = least_nonzero(size, moments.least);
    }
    item_weight_[f] += largest;
    if (uniform || GroupTable<PackMoments>::suits(tile_, f)) return;
    tile_.for_each_pair(f, [&](Index place, Index n) {
      const double weight = column.at(place);
      const double size = std::abs(weight);
      Moments<double>& moments = found_.totals[first + n];
      moments = {moments.sum + weight,
                 moments.size + size,
                 moments.square + weight * weight,
                 std::max(moments.largest, size),
                 std::min(moments.least, size > 0 ? size : kInfinity),
                 moments.terms + 1};
    });
  }

  void read_by_group(GroupTable<PackMoments>& table) const {
    const Tile::Column& column = tile_.weights(table.family());
    table.scatter([&](Index j) { return column[j]; },
                  [](PackMoments& moments, Pack weights) {
                    const Pack sizes = pack_max(-weights, weights);
                    moments.sum += weights;
                    moments.size += sizes;
                    moments.square += weights * weights;
                    moments.largest = pack_max(sizes, moments.largest);
                    moments.least = sizes > 0 ? pack_min(sizes, moments.least) : moments.least;
                    ++moments.terms;
                  });
  }

  void finish_by_group(GroupTable<PackMoments>& table) {
    table.for_each_total([&](Index k, const PackMoments& all, Index n) {
      found_.totals[k] = {all.sum[n], all.size[n], all.square[n], all.largest[n], all.least[n], all.terms};
    });
    table.clear();
  }

  void finish(std::size_t f, Index items) {
    const Family& family = model_.families[f];
    found_.item_weight.push_back(sum_of(item_weight_[f]));
    if (!tile_.uniform(f)) return;
    std::vector<double> owners(family.count);
    for (Index j = 0; j < model_.pattern.owners; ++j) ++owners[family.offset(j)];
    // Weights that do not depend on the owner were counted for one owner only.
    const bool shared = tile_.weights(f).step == 0;
    Moments<double> once;
    for (Index n = 0; n < family.count; ++n) {
      if (n == 0 || !shared) {
        const Moments<Lanes>& all = lanes_[family.first + n];
        once = {sum_of(all.sum), sum_of(all.size), sum_of(all.square), largest_of(all.largest), least_of(all.least)};
      }
      if (owners[n] == 0) continue;
      const double copies = shared ? owners[n] : 1;
      found_.totals[family.first + n] = {copies * once.sum, copies * once.size, copies * once.square,
                                         once.largest,      once.least,         owners[n] * static_cast<double>(items)};
    }
  }

  const Model& model_;
  /// Distances are sound if their coordinates are, and take a whole sweep to compute. But a ridge only nears an optimum
  /// of 0, so its gap needs the floor that the least cost gives.
  bool with_cost_;
  Tile tile_;
  std::vector<Moments<Lanes>> lanes_;  ///< For the totals of uniform families.
  std::vector<GroupTable<PackMoments>> tables_;
  std::vector<Lanes> item_weight_;
  Lanes cost_size_{};
  Lanes least_cost_{};
  ShardFindings found_;
};

}  // namespace badmm::detail
