#pragma once

#include <memory>
#include <optional>

#include "badmm/detail/relax/interior/interior.hpp"
#include "badmm/detail/relax/newton/level.hpp"

// Two ways to finish from an interior point. Sweeps judge what it offers, as they judge any other point. Both leave the
// level's own point as it is, and give nothing if they fail.

namespace badmm::detail {

/// Takes the prices, whose smoothed answer needs no storing, and polishes them by Newton steps.
inline std::optional<Termination> take_interior_prices(Level& level, const Goal& goal, const Position& cold) {
  Dual& dual = level.dual;
  Point best;
  Point trial;
  InteriorPoint interior(dual.model(), dual.stats, dual.context, dual.scale, cold, InteriorPoint::Aim::prices);
  interior.solve([&] {
    static_cast<Position&>(trial) = interior.position();
    if (!dual.evaluate(trial)) return false;
    level.record.offer(trial);
    if (best.value == -kInfinity || trial.answer.strict_error(trial.bound) < best.answer.strict_error(best.bound)) {
      std::swap(best, trial);
    }
    return level.record.meets(goal.tolerance);
  });
  if (best.value == -kInfinity) return std::nullopt;
  const auto termination = Path(dual, goal, level.record).follow(best, true, {newton::kUsualSteps});
  return termination == Termination::reached || termination == Termination::stopped ? termination : std::nullopt;
}

/// Takes x too. A smoothed x is a difference of prices over the smoothing, so it cannot reach a tolerance that is
/// tight, or meet a limit by a sliver of a very heavy pair; this one can.
inline std::optional<Termination> take_interior_answer(Level& level, const Goal& goal, const Position& cold) {
  Dual& dual = level.dual;
  Record& record = level.record;
  InteriorPoint interior(dual.model(), dual.stats, dual.context, dual.scale, cold, InteriorPoint::Aim::answer);
  interior.solve([&] {
    const Position at = interior.position();
    const Vector x = interior.fractions();
    if (!x.allFinite() || !at.prices.allFinite()) return false;
    record.bound.offer(dual.bound_at(at.prices, at.wanted), at.prices);
    Sums sums;
    dual.sweeper().add_up(x.data(), sums);
    Answer answer;
    answer.measure(dual.model(), dual.stats, at.prices, sums);
    if (record.offer(at, answer)) record.x = std::make_shared<StoredFractions>(dual.model().pattern, x.data());
    return record.meets(goal.tolerance);
  });
  return record.meets(goal.tolerance) ? std::optional(Termination::reached) : std::nullopt;
}

}  // namespace badmm::detail
