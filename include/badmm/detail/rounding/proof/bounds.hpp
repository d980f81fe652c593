#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "badmm/detail/base/compensated_sum.hpp"
#include "badmm/detail/model/count_limits.hpp"
#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/presolve/weight_ranges.hpp"

// Bounds on the minimised objective of every whole assignment that holds, which need no search.

namespace badmm::detail {

/// The limit that a price presses on.
inline double priced_limit(const Model& model, Index k, double price) {
  return price > 0 ? model.high[k] : model.low[k];
}

/// The most that an assignment can gain, at these prices, by missing limits as far as it may. A sum of whole numbers
/// cannot even reach a limit that is not one, and that counts as a loss.
inline double gain_from_misses(const Model& model, const WeightRanges& ranges, const Vector& prices) {
  double gain = 0;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (prices[k] == 0) continue;
    const double limit = priced_limit(model, k, prices[k]);
    double miss = ranges.widest_miss(k, limit);
    if (ranges.is_whole(k) && !model.soft(k) && std::isfinite(limit)) {
      const double outwards = prices[k] > 0 ? limit : -limit;
      const double reach = std::floor(outwards + miss) - outwards;
      miss = std::min(miss, reach + 4 * kEpsilon * std::abs(reach));
    }
    gain += std::abs(prices[k]) * miss;
  }
  return gain;
}

/// Whether some pair has a cap below 1. Such a cap binds fractions, but not a whole assignment. Collective.
inline bool has_partial_caps(const Model& model, Ranks& ranks) { return ranks.any(!is_whole(model.pair_max)); }

/// The relaxation's bound, lowered for its own rounding errors and for what whole items may miss. It does not hold
/// if there are partial caps.
inline double relaxed_bound(const Model& model, const WeightRanges& ranges, const Relaxation& relaxation) {
  constexpr double kSweepError = 1e-9;  // A plain sum over millions of items can lose this share of its terms.
  if (!std::isfinite(relaxation.bound)) return -kInfinity;
  double size = std::max(std::abs(relaxation.bound), relaxation.floor);
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    const double price = relaxation.prices[k];
    if (price != 0) size += std::abs(price * priced_limit(model, k, price));
  }
  const double bound = relaxation.bound - kSweepError * size - gain_from_misses(model, ranges, relaxation.prices);
  return std::isnan(bound) ? -kInfinity : bound;
}

/// Adds the least that an item can pay, given the reduced costs of its pairs, which it reorders.
inline void add_best_response(const Model& model, Index item, std::span<double> reduced, CompensatedSum& sum) {
  const Index most = count_limits(model, item).most;
  const double wanted = model.item_min.of_item(item);
  const double penalty = model.penalty_of(item);
  std::partial_sort(reduced.begin(), reduced.begin() + most, reduced.end());
  Index taken = 0;
  for (; taken < most && reduced[taken] < (static_cast<double>(taken) < wanted ? penalty : 0); ++taken) {
    sum.add(reduced[taken]);
  }
  if (static_cast<double>(taken) < wanted) sum.add((wanted - static_cast<double>(taken)) * penalty);
}

/// The Lagrangian bound of any prices, for a linear objective, by one pass over all pairs. Every rounding error is
/// counted against it, and caps above 0 play no part. Collective.
inline double priced_bound(const Model& model, const WeightRanges& ranges, Vector prices, Context& context) {
  CompensatedSum bound;
  for (Index k = 0; k < model.totals(); ++k) {
    prices[k] = std::clamp(prices[k], -model.penalty[k], model.penalty[k]);
    const double worth = prices[k] * priced_limit(model, k, prices[k]);
    if (!std::isfinite(worth)) prices[k] = 0;
    if (prices[k] != 0) bound.add(-worth - kEpsilon * std::abs(worth));
  }
  bound.add(-gain_from_misses(model, ranges, prices));
  const double error = kEpsilon * static_cast<double>(model.families.size() + 2) / 2;
  const Shards shards(model.pattern, 0);
  std::vector<CompensatedSum> parts(shards.count());
  parallel_for(shards.count(), context.threads, [&](Index shard, int /*thread*/) {
    PairList list(model);
    std::vector<double> reduced;
    CompensatedSum part;
    for (Index item = shards.begin(shard); item < shards.end(shard);) {
      const Index end = list.assign_all(item, shards.end(shard));
      list.read_costs(reduced);
      for (double& cost : reduced) cost *= cost > 0 ? 1 - error : 1 + error;
      for (const Family& family : model.families) {
        const auto [totals, weights] = list.terms(family);
        for (Index n = 0; n < list.size(); ++n) {
          const double term = prices[totals[n]] * weights[n];
          reduced[n] += term * (term > 0 ? 1 - error : 1 + error);
        }
      }
      for (Index first = 0; item < end; first += model.pattern.slots(item++)) {
        add_best_response(model, item, std::span(reduced).subspan(first, model.pattern.slots(item)), part);
      }
    }
    parts[shard] = part;
  });
  CompensatedSum mine;
  for (const CompensatedSum& part : parts) mine.add(part.lower());
  Vector by_rank = Vector::Zero(context.ranks.size());
  by_rank[context.ranks.rank()] = mine.lower();
  context.ranks.sum(by_rank);
  for (const double part : by_rank) bound.add(part);
  return std::isfinite(bound.lower()) ? bound.lower() : -kInfinity;
}

/// Finds the coarsest of 1, 0.1, ... 0.0001 that some numbers are all multiples of, up to their rounding error.
class DecimalGrid {
 public:
  void add(double value) {
    while (exists() && std::isfinite(value) && !is_multiple(value)) scale_ *= 10;
  }
  void rule_out() { scale_ = kInfinity; }
  [[nodiscard]] bool exists() const { return scale_ <= kFinestScale; }
  /// The step that serves all ranks, or 0. Collective.
  [[nodiscard]] double step(Ranks& ranks) const {
    const double scale = ranks.max_of(scale_);
    return scale <= kFinestScale ? 1 / scale : 0;
  }

 private:
  /// Prices and distances seldom have more decimals, and a finer step would seldom shorten a proof.
  static constexpr double kFinestScale = 1e4;

  [[nodiscard]] bool is_multiple(double value) const {
    const double scaled = value * scale_;
    return is_whole(scaled) || (scale_ > 1 && std::abs(scaled - std::round(scaled)) <= kEpsilon * std::abs(scaled));
  }

  double scale_ = 1;
};

/// A number that the objective of every whole assignment is a multiple of, or 0 if none is known. Collective.
inline double objective_step(const Model& model, Ranks& ranks) {
  DecimalGrid grid;
  if (model.curve || model.general) grid.rule_out();
  for (const Family& family : model.families) {
    bool soft = false;
    for (Index k = family.first; k < family.first + family.count; ++k) {
      if (k < model.curve_totals || !model.soft(k)) continue;
      soft = true;
      grid.add(model.penalty[k]);
      if (!is_whole(model.low[k]) || !is_whole(model.high[k])) grid.rule_out();
    }
    if (soft && !is_whole(family.weights)) grid.rule_out();
  }
  PairList list(model);
  std::vector<double> costs;
  for (Index item = 0; item < model.items() && grid.exists();) {
    const Index end = list.assign_all(item, model.items());
    list.read_costs(costs);
    for (const double cost : costs) grid.add(cost);
    for (; item < end; ++item) grid.add(model.penalty_of(item));
  }
  return grid.step(ranks);
}

}  // namespace badmm::detail
