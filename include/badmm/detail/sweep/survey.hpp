#pragma once

#include <algorithm>
#include <vector>

#include "badmm/detail/model/scales.hpp"
#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/model/validate.hpp"
#include "badmm/detail/sweep/kernels.hpp"

namespace badmm::detail {

inline void count_items(const Model& model, Ranks& ranks, Statistics& stats) {
  Vector items = Vector::Zero(ranks.size());
  items[ranks.rank()] = static_cast<double>(model.items());
  ranks.sum(items);
  stats.items = static_cast<Index>(items.sum());
  stats.first_item = static_cast<Index>(items.head(ranks.rank()).sum());
}

/// The sign, if any, that a family's weights may have at any size: the one that can only push its totals to a limit.
inline double harmless_sign(const Model& model, const Family& family) {
  if (family.name.empty() || family.weights.axis != Axis::pair) return 0;
  if ((model.low.segment(family.first, family.count).array() == -kInfinity).all()) return 1;
  return (model.high.segment(family.first, family.count).array() == kInfinity).all() ? -1 : 0;
}

/// Reads a shard again if its sums show a number that may be bad, and throws at the first that is.
inline void reject_bad_numbers(const Model& model, const ShardFindings& found, Index begin, Index end,
                               Index first_item) {
  if (found.bad_cost) {
    reject_bad_number(model.pattern, model.cost, model.sign, false, begin, end, first_item, "objective: coefficients");
  }
  for (const Family& family : model.families) {
    const auto first = found.totals.begin() + family.first;
    if (std::all_of(first, first + family.count, [](const auto& total) { return total.size < kLargestInput; }))
      continue;
    reject_bad_number(model.pattern, family.weights, harmless_sign(model, family), true, begin, end, first_item,
                      weights_name(family));
  }
}

inline void add_findings(const std::vector<ShardFindings>& findings, const Model& model, Ranks& ranks,
                         Statistics& stats) {
  stats.sums = stats.sizes = stats.squares = stats.largest = stats.terms = Vector::Zero(model.totals());
  stats.item_weight = Vector::Zero(std::ssize(model.families));
  Vector least_negated = Vector::Constant(model.totals(), -kInfinity);
  double least_cost = kInfinity;
  double stuck = kInfinity;
  for (const ShardFindings& found : findings) {
    for (Index k = 0; k < model.totals(); ++k) {
      stats.sums[k] += found.totals[k].sum;
      stats.sizes[k] += found.totals[k].size;
      stats.squares[k] += found.totals[k].square;
      stats.terms[k] += found.totals[k].terms;
      stats.largest[k] = std::max(stats.largest[k], found.totals[k].largest);
      least_negated[k] = std::max(least_negated[k], -found.totals[k].least);
    }
    for (Index f = 0; f < stats.item_weight.size(); ++f) stats.item_weight[f] += found.item_weight[f];
    least_cost = std::min(least_cost, found.least_cost);
    if (found.stuck_item >= 0 && stuck == kInfinity) {
      stuck = static_cast<double>(stats.first_item + found.stuck_item);
      stats.stuck_shortfall = found.stuck_shortfall;
    }
  }
  for (Vector* sums : {&stats.sums, &stats.sizes, &stats.squares, &stats.terms, &stats.item_weight}) ranks.sum(*sums);
  ranks.max(stats.largest);
  ranks.max(least_negated);
  stats.least = (-least_negated).cwiseMin(stats.largest);
  for (const double penalty : model.penalty) least_cost = penalty > 0 ? std::min(least_cost, penalty) : least_cost;
  least_cost = -ranks.max_of(-least_cost);
  stats.least_cost = is_forbidden(least_cost) ? 0 : least_cost;
  stats.item_weight /= static_cast<double>(std::max<Index>(stats.items, 1));
  const double first_stuck = -ranks.max_of(-stuck);
  stats.stuck_shortfall = ranks.max_of(stuck == first_stuck ? stats.stuck_shortfall : 0);
  if (first_stuck < kInfinity) stats.stuck_item = static_cast<Index>(first_stuck);
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Statistics survey(const Model& model, Context& context) {
  validate(context.options);
  Ranks& ranks = context.ranks;
  Statistics stats;
  count_items(model, ranks, stats);
  stats.most_slots = validate_pattern(model.pattern, stats.first_item, context.threads);
  validate_shapes(model, stats.first_item);
  const double most = std::min(validate_item_limits(model, stats.first_item), static_cast<double>(stats.most_slots));

  const Shards shards(model.pattern, sizeof(Moments<double>) / sizeof(double) * model.totals());
  const std::vector<ShardFindings> findings = kernels().survey(model, stats.most_slots, shards, context.threads);
  parallel_for(shards.count(), context.threads, [&](Index shard, int /*thread*/) {
    reject_bad_numbers(model, findings[shard], shards.begin(shard), shards.end(shard), stats.first_item);
  });

  stats.most_owners = static_cast<Index>(ranks.max_of(std::max(most, 1.0)));
  stats.pairs = static_cast<Index>(ranks.sum_of(static_cast<double>(model.pattern.pairs())));
  add_findings(findings, model, ranks, stats);
  find_scales(model, ranks, stats);
  return stats;
}

}  // namespace badmm::detail
