#pragma once

#include <memory>
#include <optional>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/presolve/spikes.hpp"
#include "badmm/detail/relax/choose_method.hpp"
#include "badmm/detail/relax/finish.hpp"
#include "badmm/detail/relax/methods.hpp"
#include "badmm/detail/relax/newton/starts.hpp"

// Which method runs when. Each step records itself under its name, by which `Context::uses` can switch it off.
// All of these functions are collective.

namespace badmm::detail {

/// Gives the level its first point, from the best source that there is. Returns false if no prices give a bound.
inline bool begin(Level& whole, const Start& start) {
  Context& context = whole.dual.context;
  if (start.earlier && context.uses("warm")) {
    const bool taken = start_from_earlier(whole, *start.earlier, start.bound_prices);
    context.record("warm", taken ? "took the earlier prices" : "the earlier prices were too far off");
    if (taken) return true;
  }
  if (context.uses("samples") && start_from_samples(whole, start.cold)) {
    context.record("samples", text("gave prices after ", context.iterations, " steps"));
    return true;
  }
  return start_cold(whole, start.cold);
}

/// Newton steps, until they end. Empty once they have cost `patience` times what an interior point would.
inline std::optional<Termination> take_newton_steps(Level& whole, double patience) {
  Context& context = whole.dual.context;
  if (!context.uses("newton")) return std::nullopt;
  const Index before = context.iterations;
  const std::optional<Termination> end = whole.solve(patience);
  context.record("newton", text(end ? name_of(*end) : "handed on", " after ", context.iterations - before, " steps"));
  return end;
}

/// Newton steps are quick while many items are split for each total, which keeps the dual smooth. With fewer it is
/// mostly kinks, and an interior point on a core of the pairs finishes sooner. This is the share of its work that the
/// steps may cost first.
inline double patience_for(const Dual& dual) {
  constexpr double kManyTotals = 100;  // With fewer, a step on a small problem takes next to no time.
  if (has_spikes(dual.model(), dual.stats)) return 0;
  // A step works on every total, and a core has only those that hold a pair.
  if (static_cast<double>(dual.model().totals()) > 2 * dual.pairs()) return 0;
  if (dual.pairs() > kLeastCorePairs) return newton::kPatience;
  // The core will hold every pair, so it needs no rough prices.
  return dual.live_totals() >= kManyTotals ? 0 : newton::kUnbalancedPatience * newton::kPatience;
}

/// The steps come back where the interior point cannot be used, or stalls.
inline Termination optimise(Level& whole, const Start& start) {
  Dual& dual = whole.dual;
  Context& context = dual.context;
  if (!begin(whole, start)) return Termination::not_a_number;
  if (context.ranks.size() == 1 && context.uses("interior")) {
    const std::optional<Termination> end = take_newton_steps(whole, patience_for(dual));
    if (end && end != Termination::stalled) return *end;
    const Verdict verdict = solve_interior(dual, whole.record, whole.rough_position(), whole.goal.tolerance);
    context.record("interior", text(name_of(verdict.termination), " on ", verdict.account));
    if (verdict.termination != Termination::stalled) return verdict.termination;
  }
  return take_newton_steps(whole, kInfinity).value_or(Termination::stalled);
}

/// The default method, for a model that is no network.
inline Relaxation solve_by_prices(const Model& model, const Statistics& stats, const Start& start, Context& context) {
  Level whole(model, stats, context, start.scale, 1, {.tolerance = aim_for(model, context), .whole = true});
  const Termination end = optimise(whole, start);
  if (end == Termination::reached && whole.record.x && context.uses("ties")) {
    context.record("ties", smooth_stored_answer(whole) ? "the prices give the answer" : "the prices give one like it");
  }
  if (end == Termination::reached && context.uses("clean")) {
    const Index cleaned = clean_prices(whole.dual, whole.record, whole.goal.tolerance);
    if (cleaned > 0) context.record("clean", text("set ", cleaned, " prices to 0"));
  }
  return whole.record.conclusion(whole.dual, end);
}

/// Adds what `assign` needs to an answer whose method knew nothing of it.
inline Relaxation with_tie_break(Relaxation out, const Model& model, const Statistics& stats, const Start& start,
                                 Context& context) {
  if (out.status != Status::optimal || out.tie_break.size() > 0 || !context.uses("ties")) return out;
  out.tie_break = share_out_ties(model, stats, start, out.prices, context);
  context.record("ties", "found the shares of tied items");
  return out;
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Relaxation relax(const Model& model, const Statistics& stats, Context& context) {
  const Method method = choose_method(model, context.options);
  if (auto conflict = plain_conflict(model, stats)) {
    conflict->method = method;
    return *conflict;
  }
  if (method == Method::bregman) {
    const auto iterate = [&](const Model& part) {
      Relaxation out = solve_bregman(part, stats, context);
      context.record("bregman", text(to_string(out.status), " after ", context.iterations, " iterations"));
      return out;
    };
    // The paper's own iteration takes the problem as it stands, and so do users' own policies.
    if (context.options.rho || !model.made_of_totals()) return iterate(model);
    return solve_around_spikes(model, stats, context, iterate);
  }
  const Start start = find_start(model, stats, context);
  if (auto flow = solve_flow(model, stats, start, context)) return with_tie_break(*flow, model, stats, start, context);
  return solve_around_spikes(model, stats, context, [&](const Model& part) {
    return solve_by_prices(part, stats, start.within(part), context);
  });
}

}  // namespace badmm::detail
