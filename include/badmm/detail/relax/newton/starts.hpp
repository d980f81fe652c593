#pragma once

#include <deque>
#include <optional>

#include "badmm/detail/relax/newton/level.hpp"

// The ways to give a level its first point. Each returns whether it did, and is collective.

namespace badmm::detail {

inline bool start_cold(Level& level, Position cold) {
  cold.smoothing = level.spread(cold.prices);
  return level.move_to(cold);
}

/// The fewest items that make a useful sample.
inline double least_sample(const Dual& all) {
  const double per_total = has_long_rows(all, 1) ? newton::kLeastLongRowsPerTotal : newton::kLeastItemsPerTotal;
  return std::max(newton::kLeastSampleItems, per_total * static_cast<double>(all.model().totals()));
}

/// Whether a sample finds residuals at `at` that its own noise cannot explain. Solving samples then gives a better
/// start than `at` is.
inline bool sample_refutes(const Dual& all, const Position& at) {
  const Model& model = all.model();
  const auto enough = static_cast<Index>(all.items() / (newton::kAmpleSample * least_sample(all)));
  const Index ratio = std::max(newton::kSampleRatio, enough);
  if (all.items() / static_cast<double>(ratio) < least_sample(all)) return false;
  const Model sample = Subset::of(model, sample_items(model.items(), ratio, 1), all.context.threads);
  const double weight = all.items() / all.context.ranks.sum_of(static_cast<double>(sample.items()));
  Dual dual(sample, all.stats, all.context, all.scale, weight);
  Point point;
  static_cast<Position&>(point) = at;
  if (!dual.evaluate(point)) return true;
  const double taken = std::min(1.0, static_cast<double>(all.stats.most_owners) * all.items() / all.pairs());
  const Vector variances = (weight * taken * all.stats.squares).cwiseMax(1e-300);
  const double deviations = Residuals(dual, point).values.cwiseAbs2().cwiseQuotient(variances).sum();
  return std::sqrt(deviations) > std::sqrt(static_cast<double>(model.totals())) + newton::kChanceDeviations;
}

/// From the position of an earlier solve, unless the data have changed so much that a fresh start is nearer. The more
/// items must move, the more smoothing and the larger a working set it takes.
inline bool start_from_earlier(Level& level, Position earlier, const Vector& bound_prices) {
  const Dual& dual = level.dual;
  const bool resumed = dual.context.iterations > 0;
  const double spread = level.spread(earlier.prices);
  if (earlier.smoothing == 0) earlier.smoothing = newton::kWarmSmoothing * spread;
  if (!resumed && sample_refutes(dual, earlier)) return false;
  const double items = std::max(dual.items(), 1.0);
  const auto totals = static_cast<double>(dual.model().totals());
  const double share = std::clamp(newton::kWarmItemsPerTotal * totals / items, newton::kWarmShare, newton::kCheapShare);
  if (!level.move_to(earlier, share)) return false;
  level.try_bound(bound_prices);
  if (level.record.meets(level.goal.tolerance)) return true;
  const double moving = Residuals(dual, level.point).moves / items;
  if (!resumed && moving > newton::kLargestShare) return false;
  // With few split items, the Hessian says little about the distance that changed data must move the prices.
  const double needed = spread * std::min(1.0, moving);
  const bool few_split = level.point.sums[Sums::split] < newton::kLeastSplitPerTotal * totals;
  if (moving > newton::kWarmShare && needed > 2 * earlier.smoothing && few_split) {
    earlier.smoothing = needed;
    level.move_to(earlier, share);
  }
  return true;
}

/// From the answer for one item in `kSampleRatio`, with a working set that covers that sample's noise.
inline bool start_from(Level& level, const std::optional<Position>& sampled) {
  const double noise =
      std::sqrt(static_cast<double>(level.dual.model().totals() * newton::kSampleRatio) / level.dual.items());
  return sampled && level.move_to(*sampled, std::clamp(newton::kCheapShare, newton::kUsefulNoises * noise,
                                                       newton::kSafeNoises * noise));
}

/// Solves ever larger samples, each from the one before. One that fails is ignored.
inline bool start_from_samples(Level& whole, const Position& cold) {
  const Dual& all = whole.dual;
  Context& context = all.context;
  const auto totals = static_cast<double>(all.model().totals());
  const double fewest = least_sample(all);
  std::deque<Model> samples;
  for (double items = all.items() / newton::kSampleRatio; items >= fewest && totals > 0;
       items /= newton::kSampleRatio) {
    const Model& from = samples.empty() ? all.model() : samples.front();
    const Index run = items > newton::kItemsForRuns ? newton::kSampleRatio : 1;
    samples.push_front(Subset::of(from, sample_items(from.items(), newton::kSampleRatio, run), context.threads));
  }
  std::optional<Position> sampled;
  for (; !samples.empty() && !(sampled && context.stop()); samples.pop_front()) {
    const double taken = context.ranks.sum_of(static_cast<double>(samples.front().items()));
    const Goal goal{std::max(whole.goal.tolerance, newton::kSampleSharpness * totals / taken),
                    std::sqrt(totals / taken)};
    Level level(samples.front(), all.stats, context, all.scale, static_cast<double>(all.stats.items) / taken, goal);
    if (!start_from(level, std::exchange(sampled, std::nullopt)) && !start_cold(level, cold)) continue;
    const std::optional<Termination> termination = level.solve(kInfinity);
    if (termination == Termination::stopped) sampled = level.record.position;
    if (termination == Termination::reached) sampled = Position(std::move(level.point));
  }
  return start_from(whole, sampled);
}

}  // namespace badmm::detail
