#pragma once

#include <memory>
#include <optional>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/presolve/spikes.hpp"
#include "badmm/detail/relax/newton/by_interior_point.hpp"
#include "badmm/detail/relax/newton/starts.hpp"

namespace badmm::detail {

/// The Newton method, from its start to its end. `rough` says that spikes are in play. Collective.
inline Termination run_newton(Level& level, const Goal& goal, const Start& start, bool rough) {
  const Dual& dual = level.dual;
  // In Newton steps; infinite where it cannot be used.
  double interior_cost = dual.context.ranks.size() == 1 && dual.context.uses("interior")
                             ? InteriorPoint::cost(dual.model(), dual.stats)
                             : kInfinity;
  const auto use_interior_point = [&]() -> std::optional<Termination> {
    if (std::exchange(interior_cost, kInfinity) == kInfinity) return std::nullopt;
    const auto end = rough ? std::nullopt : take_interior_prices(level, goal, start.cold);
    return end ? end : take_interior_answer(level, goal, start.cold);
  };

  // 1. Start as near as can be: from earlier prices, from an interior point if that is cheap, or from a sample.
  bool near = start.earlier && start_from_earlier(level, *start.earlier, start.bound_prices, goal.tolerance);
  const Index totals = dual.model().totals();
  const bool many = totals >= newton::kLeastInteriorTotals;
  const bool crowded = many && totals >= 2 * dual.model().pattern.owners &&
                       dual.items() < newton::kLeastItemsPerTotal * static_cast<double>(totals);
  // There, steps at the small smoothing of an earlier answer take longer than the whole path. A checkpoint is on it.
  if (near && crowded && dual.context.iterations == 0) near = level.path.reached(level.point);
  const bool interior_is_cheap = many && interior_cost < (crowded ? newton::kCrowdedSteps : newton::kUsualSteps);
  if (!near && (interior_is_cheap || rough)) {
    if (const auto end = use_interior_point()) return *end;
  }
  near = near || start_from_samples(level, start.cold, goal.tolerance);
  if (!near && !start_cold(level, start.cold)) return Termination::not_a_number;

  // 2. Take Newton steps on the working set that the start has listed, and then on all items, until few are split.
  level.solve_working_sets();
  const double patience = std::max(interior_cost, 2 * newton::kUsualSteps);
  Path::Pause pause{patience, newton::kFewSplit * dual.items(),
                    has_long_rows(dual, 1) ? newton::kFewLoose * dual.pairs() : 0};
  std::optional<Termination> end = level.path.follow(level.point, near, pause);

  // 3. Go on with a working set around those few. If none pays yet, ask again after the next stage.
  while (!end && pause.finds_few(level.point)) {
    const double split = level.point.sums[Sums::split] / dual.items();
    pause.smoothing = level.point.smoothing;
    if (level.screen(std::clamp(newton::kGrowth * split, newton::kFewSplit, 1.0))) pause = {patience};
    level.solve_working_sets();
    end = level.path.follow(level.point, true, pause);
  }

  // 4. If the steps stall, or have cost as much as an interior point would, try that; and else go on to the end.
  if (end.value_or(Termination::stalled) == Termination::stalled) {
    if (const auto rescued = use_interior_point()) return *rescued;
  }
  return end ? *end : level.path.follow(level.point, true, {}).value_or(Termination::stalled);
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Relaxation solve_newton(const Model& model, const Statistics& stats, const Start& start, bool rough,
                                           Context& context) {
  const Goal goal{.tolerance = aim_for(model, context), .whole = true};
  Level level(model, stats, context, start.scale, 1, goal);
  const Termination termination = run_newton(level, goal, start, rough);

  const Record& best = level.record;
  Relaxation out;
  out.method = Method::newton;
  if (best.bound.value > -kInfinity) {
    out.x = best.x ? best.x : std::make_shared<SmoothedFractions>(model, stats, level.dual.smoothing(best.position));
    const TieBreak tie_break{best.position.smoothing, start.scale.typical, best.position.prices - best.bound.prices};
    out.tie_break = tie_break.for_prices(model);
    const bool resumable = termination == Termination::stopped || termination == Termination::reached;
    if (context.checkpoints != nullptr && resumable) save_checkpoint(level.dual, best.position);
  }
  conclude(model, termination, best.answer, best.bound, level.path.ray, context, out);
  return out;
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Vector share_out_ties(const Model& model, const Statistics& stats, const Start& start,
                                         const Vector& prices, Context& context) {
  Level level(model, stats, context, start.scale, 1, {.tolerance = newton::kTieTolerance});
  level.move_to({prices, newton::kTieSmoothing * level.spread(prices), {}});
  level.path.follow(level.point, true, {newton::kMostTieSteps});
  const Position& best = level.record.position;
  return TieBreak{best.smoothing, start.scale.typical, best.prices - prices}.for_prices(model);
}

}  // namespace badmm::detail
