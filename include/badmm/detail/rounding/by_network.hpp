#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/network/near_ties.hpp"
#include "badmm/detail/rounding/incumbent.hpp"

// Where limits only count items, the network with those limits moved in to whole counts has a whole optimum, and that
// is the best assignment.

namespace badmm::detail {

/// The optimum of a model whose limits are whole counts, and which every assignment that holds keeps.
struct CountedAnswer {
  Model model;
  Relaxation answer;
  std::vector<Index> firm;  ///< The totals whose limits no count that holds can pass, so that misses gain nothing.

  /// The incumbent must have been drawn from `answer.x`.
  void raise_bound(const WeightRanges& ranges, Incumbent& incumbent) const {
    constexpr double kSweepError = 1e-9;  // A plain sum over millions of items can be so far off.
    incumbent.raise_bound(relaxed_bound(model, ranges, answer));
    const bool agrees = relative_gap(incumbent.objective(), answer.bound, answer.floor) <= kSweepError;
    if (!answer.exact || !agrees || !incumbent.judgement().exact) return;
    Vector prices = answer.prices;
    for (const Index k : firm) prices[k] = 0;
    incumbent.raise_bound(incumbent.objective() - gain_from_misses(model, ranges, prices));
  }
};

/// Moves a hard row's limits to the outermost counts that hold by the rule. Returns false if none does, or if an
/// equality may be missed by several.
inline bool round_to_counts(const network::Row& row, const WholeRule& rule, CountedAnswer& counted) {
  const Index k = row.total;
  const auto sum_of = [&](double count) {
    // More terms than there are allow for the real sum's own rounding errors.
    const auto terms = static_cast<Index>(std::clamp(3 * count, 0.0, kExactSums));
    return RowSum{count * row.weight, std::abs(count * row.weight), terms, is_whole(row.weight) ? 0 : terms,
                  terms > 0 ? std::abs(row.weight) : 0};
  };
  const auto count_at = [&](double limit, double inwards) {
    return std::isinf(limit) || rule.holds(k, sum_of(std::round(limit))) ? std::round(limit) : inwards;
  };
  const double fewest = count_at(row.low, std::ceil(row.low));
  const double most = count_at(row.high, std::floor(row.high));
  if (fewest > most) return false;
  if (rule.is_equality(k) && std::isfinite(most) && rule.miss(k, sum_of(most)) != 0 &&
      2 * rule.band(k, sum_of(most)) >= std::abs(row.weight))
    return false;
  set_limits(row, fewest, most, counted.model);
  const auto is_last = [&](double count, double step) {
    return std::isinf(count) || !rule.holds(k, sum_of(count + step));
  };
  if (is_last(fewest, -1) && is_last(most, 1)) counted.firm.push_back(k);
  return true;
}

/// The caps that whole assignments have: 1 for each that is above 0.
inline Source whole_caps(const Source& caps) {
  if (caps.axis == Axis::constant) return constant_source(std::ceil(caps.constant));
  const Array& given = caps.array;
  const auto whole = allocate<float>(given.size() + 1);
  for (Index n = 0; n < given.size(); ++n) whole.get()[n] = given.at(n / given.cols, n % given.cols) > 0 ? 1 : 0;
  return array_source(caps.axis, {whole.get(), Type::float32, given.rows, given.cols, given.cols, 1, whole});
}

/// Solves from the relaxation's prices, however poor. Empty if the limits do more than count, if whole counts cannot
/// meet them, or if the solve was stopped. `capped` says that some pair has a cap below 1. Collective.
inline std::optional<CountedAnswer> solve_in_whole_counts(const Model& model, const Statistics& stats,
                                                          const Relaxation& relaxation, const WholeRule& rule,
                                                          bool capped, Context& context) {
  constexpr double kWorkOnceStopped = 2e7;  // About a tenth of a second, in which a small problem gets its answer.
  constexpr double kNearTiesPerRow = 64;    // Good prices leave far fewer items than this on the wrong side.
  constexpr double kLeastNearTies = 1e4;    // Fewer would save no time beside the sweeps.
  constexpr double kGrowth = 4;             // Of their number, each time that they were too few.
  if (!context.uses("network") || model.pair_max.axis == Axis::computed) return std::nullopt;
  if (context.stop() && static_cast<double>(stats.pairs) > kWorkOnceStopped) return std::nullopt;
  std::optional<network::Shape> shape = find_network(model, stats, true);
  if (!shape) return std::nullopt;
  CountedAnswer counted{model, {}, {}};
  for (const network::Row& row : std::span(shape->rows).subspan(1)) {
    if (!model.soft(row.total) && !round_to_counts(row, rule, counted)) return std::nullopt;
  }
  if (capped) counted.model.pair_max = whole_caps(model.pair_max);
  shape = find_network(counted.model, stats, true);

  double late = 0;
  const auto go_on = [&](double work, const network::Solver& /*solver*/) {
    return !context.interrupted() || (late += work) < kWorkOnceStopped;
  };
  std::optional<Relaxation> answer;
  const double wanted = std::max(kLeastNearTies, kNearTiesPerRow * shape->size()) / static_cast<double>(stats.items);
  for (double share = wanted; !answer && share < 1 / kGrowth && late < kWorkOnceStopped; share *= kGrowth) {
    answer = solve_near_ties(counted.model, stats, *shape, relaxation.prices, share, context, go_on);
  }
  if (!answer && late >= kWorkOnceStopped) return std::nullopt;
  counted.answer =
      answer ? *answer : network::NetworkMethod(counted.model, stats, *shape, context, go_on).solve(relaxation.prices);
  context.record("network", text("the flow in whole counts: ", to_string(counted.answer.status)));
  if (counted.answer.status != Status::optimal) return std::nullopt;
  return counted;
}

}  // namespace badmm::detail
