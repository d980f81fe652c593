#pragma once

#include <array>
#include <optional>
#include <vector>

#include "badmm/detail/sweep/simd/vertex_totals.hpp"
#include "badmm/detail/sweep/simd/workspace.hpp"
#include "badmm/detail/sweep/sums.hpp"

namespace badmm::detail {

/// Whether some total's largest term can be the largest of its scales, so that sweeps must find it; see `row_scale`.
inline bool needs_terms(const Model& model, const Statistics& stats, const Family& family) {
  for (Index k = family.first; k < family.first + family.count; ++k) {
    if (stats.largest[k] <= stats.least[k]) continue;
    // Among weights of one sign, no term is larger than the total.
    const bool may_cancel = std::abs(stats.sums[k]) < stats.sizes[k] * (1 - 1e-9);
    const bool small_limit = std::min(std::abs(model.low[k]), std::abs(model.high[k])) < stats.largest[k];
    if (k < model.curve_totals ? may_cancel : small_limit && !model.soft(k)) return true;
  }
  return false;
}

/// A thread's workspace and running sums, for the shard that it is on.
class Worker : public Workspace {
 public:
  Worker(const Model& model, const Statistics& stats) : Workspace(model, stats), terms_(model.totals()) {
    Index uniform_end = 0;
    for (std::size_t f = 0; f < model.families.size(); ++f) {
      if (tile.uniform(f)) uniform_end = model.families[f].first + model.families[f].count;
      if (needs_terms(model, stats, model.families[f])) watched_.push_back(f);
      if (GroupTable<PackCell>::suits(tile, f)) group_sums_.emplace_back(tile, f);
    }
    partials_.resize(uniform_end);
  }

  Index shard = 0;
  std::array<Lanes, Sums::tally_count> tallies{};

  /// Room for a Lanes for each slot.
  Lanes* scratch() {
    scratch_.resize(tile.capacity(), Lanes(0.0));
    return scratch_.data();
  }

  void start(Index shard_number, double* sums) {
    shard = shard_number;
    sums_ = sums;
    std::fill_n(sums, tile.model().totals(), 0.0);
    std::fill(partials_.begin(), partials_.end(), Partial{});
    tallies.fill(0.0);
    forget_prices();
  }

  /// Adds the tile's x to the totals and the tallies.
  void add_shares() {
    const Lanes* shares = x.data();
    const Index slots = tile.slots;
    for (const std::size_t f : other_families()) add_family(f);
    for (GroupTable<PackCell>& table : group_sums_) {
      const Tile::Column& weights = tile.weights(table.family());
      table.scatter([&](Index j) { return weights[j] * shares[j]; },
                    [](PackCell& sum, Pack terms) { sum.all += terms; });
    }
    for_each_feature_batch([&]<std::size_t kCount>(const Batch<kCount>& batch) {
      Partial* out = partials_.data();
      for (Index j = 0; j < slots; ++j) {
        const Lanes share = shares[j];
        batch.for_each([&](const Lanes& weight, Index first) { out[first + j].add(weight, share); });
      }
    });
    for (const std::size_t f : watched_) note_terms(f);
    Lanes linear = 0.0;
    Lanes sum = 0.0;
    const Lanes* cost = tile.cost();
    for (Index j = 0; j < slots; ++j) sum += shares[j];
    for (Index j = 0; tile.has_cost() && j < slots; ++j) linear = mul_add(cost[j], shares[j], linear);
    const Tile::Column* ridge = tile.curvature();
    for (Index j = 0; ridge != nullptr && j < slots; ++j) linear += (*ridge)[j] * shares[j] * shares[j] * 0.5;
    const Lanes lacking = if_less(tile.limits.penalty, kFar, 0.0, tile.limits.min - sum);
    item_excess_ = greater(greater(lacking, sum - tile.limits.max), item_excess_);
    add_cost(linear, sum);
  }

  /// The same for a tile of whole items, whose x need not be set. With many slots, it reads only the chosen pairs.
  void add_vertex(const Vertex& vertex) {
    constexpr Index kFewSlots = 8;  // Below this, a vector pass over all slots is the quicker.
    if (tile.slots < (tile.sparse() ? 1 : kFewSlots)) {
      vertex.write(tile.slots, x.data());
      add_shares();
      return;
    }
    if (!vertex_totals_) vertex_totals_.emplace(tile);
    add_cost(vertex_totals_->add(vertex, sums_), vertex.taken);
    for (const std::size_t f : watched_) {
      for (Index lane = 0; lane < tile.count; ++lane) {
        const auto slot = static_cast<Index>(vertex.slot[lane]);
        if (vertex.taken[lane] > 0) note_term(tile.total(f, slot, lane), tile.weights(f)[slot][lane]);
      }
    }
  }

  void finish() {
    if (vertex_totals_) vertex_totals_->finish(sums_);
    for (GroupTable<PackCell>& table : group_sums_) {
      table.for_each_total([&](Index k, const PackCell& sum, Index n) { sums_[k] += sum.all[n]; });
      table.clear();
    }
    for (std::size_t k = 0; k < partials_.size(); ++k) sums_[k] += sum_of(partials_[k].sum);
    for (std::size_t n = 0; n < tallies.size(); ++n) sums_[tile.model().totals() + n] = sum_of(tallies[n]);
  }

  /// Raises `Sums::peaks` to those of all shards since the last call.
  void hand_over_peaks(double* peaks) {
    for (std::size_t k = 0; k < terms_.size() && !watched_.empty(); ++k) {
      peaks[k] = std::max(peaks[k], std::exchange(terms_[k], 0));
    }
    peaks[terms_.size()] = std::max(peaks[terms_.size()], largest_of(item_excess_));
    item_excess_ = 0.0;
  }

 private:
  struct Partial {
    Pack sum{};
    EIGEN_ALWAYS_INLINE void add(const Lanes& a, const Lanes& b) { sum = a.high * b.high + (a.low * b.low + sum); }
  };

  /// `sum` is that of each item's x.
  EIGEN_ALWAYS_INLINE void add_cost(Lanes cost, const Lanes& sum) {
    if (any_less(tile.limits.penalty, kFar)) {
      constexpr double kRoundingError = 1e-12;  // Of the sum. A huge penalty must not be paid on it.
      const Lanes lacking = if_less(tile.limits.penalty, kFar, tile.limits.min - sum, 0.0);
      const Lanes missing = if_less(kRoundingError, lacking, lacking, 0.0);
      const Lanes paid = missing * tile.limits.penalty;
      tallies[Sums::missing] += missing;
      tallies[Sums::missing_cost] += paid;
      cost += paid;
    }
    tallies[Sums::linear] += cost;
    tallies[Sums::gross] += magnitude(cost);
  }

  EIGEN_ALWAYS_INLINE void add_family(std::size_t f) {
    const Tile::Column& column = tile.weights(f);
    const Lanes* weights = column.lanes.data();
    const Lanes* shares = x.data();
    if (!tile.uniform(f)) {
      double* out = sums_ + tile.family(f).first;
      const Index mask = column.place_mask();
      tile.for_each_pair(
          f, [&](Index place, Index n) { out[n] += numbers(weights)[place & mask] * numbers(shares)[place]; });
      return;
    }
    Partial* out = partials_.data() + tile.family(f).first;
    const Index* offsets = tile.offsets(f);
    for (Index j = 0, end = tile.slots, along = column.step; j < end; ++j)
      out[offsets[j]].add(weights[j * along], shares[j]);
  }

  EIGEN_ALWAYS_INLINE void note_term(Index k, double term) { terms_[k] = std::max(terms_[k], std::abs(term)); }

  void note_terms(std::size_t f) {
    const Index first = tile.family(f).first;
    const Tile::Column& weights = tile.weights(f);
    if (!tile.uniform(f)) {
      const double* sizes = numbers(weights.lanes.data());
      const double* shares = numbers(x.data());
      const Index mask = weights.place_mask();
      double* largest = terms_.data() + first;
      tile.for_each_pair(f, [=](Index place, Index n) {
        const double term = std::abs(sizes[place & mask] * shares[place]);
        if (term > largest[n]) [[unlikely]]
          largest[n] = term;
      });
      return;
    }
    for (Index j = 0; j < tile.slots; ++j) {
      const Index k = first + tile.offsets(f)[j];
      const Lanes terms = magnitude(weights[j] * x[j]);
      if (any_less(terms_[k], terms)) terms_[k] = largest_of(terms);
    }
  }

  std::vector<Partial> partials_;  ///< Of the totals of uniform families.
  std::vector<GroupTable<PackCell>> group_sums_;
  std::optional<VertexTotals> vertex_totals_;
  std::vector<std::size_t> watched_;  ///< The families that `needs_terms`.
  std::vector<double> terms_;
  Lanes item_excess_ = 0.0;
  std::vector<Lanes> scratch_;
  double* sums_ = nullptr;
};

}  // namespace badmm::detail
