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

inline bool start_from_earlier(Level& level, Position earlier, const Vector& bound_prices, double tolerance) {
  const double spread = level.spread(earlier.prices);
  if (earlier.smoothing == 0) earlier.smoothing = newton::kWarmSmoothing * spread;
  if (!level.move_to(earlier, newton::kWarmShare)) return false;
  level.try_bound(bound_prices);
  // With few split items, the Hessian says little about the distance that changed data must move the prices.
  const double items = std::max(level.dual.items(), 1.0);
  const double needed = spread * std::min(1.0, Residuals(level.dual, level.point).moves / items);
  const double few = newton::kLeastSplitPerTotal * static_cast<double>(level.dual.model().totals());
  if (!level.record.meets(tolerance) && needed > 2 * earlier.smoothing && level.point.sums[Sums::split] < few) {
    earlier.smoothing = needed;
    level.move_to(earlier, newton::kWarmShare);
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
inline bool start_from_samples(Level& whole, const Position& cold, double tolerance) {
  const Dual& all = whole.dual;
  Context& context = all.context;
  const auto totals = static_cast<double>(all.model().totals());
  const double per_total = has_long_rows(all, 1) ? newton::kLeastLongRowsPerTotal : newton::kLeastItemsPerTotal;
  const double fewest = std::max(newton::kLeastSampleItems, per_total * totals);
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
    const Goal goal{std::max(tolerance, newton::kSampleSharpness * totals / taken), std::sqrt(totals / taken)};
    Level level(samples.front(), all.stats, context, all.scale, static_cast<double>(all.stats.items) / taken, goal);
    const bool near = start_from(level, std::exchange(sampled, std::nullopt));
    if (!near && !start_cold(level, cold)) continue;
    level.solve_working_sets();
    const std::optional<Termination> termination = level.path.follow(level.point, near, {newton::kMostSampleSteps});
    if (termination == Termination::stopped) sampled = level.record.position;
    if (termination == Termination::reached) sampled = Position(std::move(level.point));
  }
  return start_from(whole, sampled);
}

}  // namespace badmm::detail
