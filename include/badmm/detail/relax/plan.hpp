#pragma once

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/presolve/spikes.hpp"
#include "badmm/detail/sweep/probe.hpp"

namespace badmm::detail {

inline Method choose_method(const Model& model, const Options& options) {
  if (options.method == Method::newton && !model.made_of_totals()) {
    reject("option method is newton, which needs an objective made of totals and limits on each item's sum; ",
           "use bregman or automatic");
  }
  if (options.method != Method::automatic) return options.method;
  return model.made_of_totals() && !options.rho ? Method::newton : Method::bregman;
}

/// Calls `solve(model, rough)` without the spikes and, if that proves nothing, with all that could take a sliver of an
/// item, which makes the problem `rough`. Collective.
template <std::invocable<const Model&, bool> Solve>
Relaxation solve_around_spikes(const Model& model, const Statistics& stats, Context& context, const Solve& solve) {
  const bool rough = stats.spike.array().isFinite().any();
  if (const std::optional<Model> plain = without_spikes(model, stats, 1, context)) {
    Relaxation out = solve(*plain, false);
    restore_spikes(model, *plain, stats, context, out);
    if (out.status != Status::numerical_error) return out;
  }
  const std::optional<Model> nearly_all = without_spikes(model, stats, kHopelessSpike, context);
  Relaxation out = solve(nearly_all ? *nearly_all : model, rough);
  if (nearly_all) restore_spikes(model, *nearly_all, stats, context, out);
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
    // The paper's own iteration takes the problem as it stands, and so do users' own policies.
    if (context.options.rho || !model.made_of_totals()) return solve_bregman(model, stats, context);
    return solve_around_spikes(model, stats, context,
                               [&](const Model& part, bool /*rough*/) { return solve_bregman(part, stats, context); });
  }
  const Start start = find_start(model, stats, context);
  std::optional<Relaxation> flow = solve_flow(model, stats, start, context);
  if (!flow) {
    return solve_around_spikes(model, stats, context, [&](const Model& part, bool rough) {
      return solve_newton(part, stats, start, rough, context);
    });
  }
  if (flow->status == Status::optimal && flow->tie_break.size() == 0) {
    flow->tie_break = share_out_ties(model, stats, start, flow->prices, context);
  }
  return *flow;
}

/// The smoothed answer at saved prices, without solving.
inline Relaxation respond(const Model& model, const Statistics& stats, const Prices& prices) {
  constexpr double kSharp = 1e-9;  // Of the spread: without a tie-break, just enough smoothing to share out exact ties.
  if (!model.made_of_totals()) reject("assign: prices decide an item's owners only under policies made of totals");
  if (stats.stuck_item) reject("assign: item ", *stats.stuck_item, " has fewer allowed owners than its minimum");
  Relaxation out;
  out.totals = out.terms = out.prices = Vector::Zero(model.totals());
  for (const Family& family : model.families) {
    if (family.name.empty() ? prices.objective.size() == 0 : !prices.constraints.contains(family.name)) {
      reject("assign: there are no prices for ", family.name.empty() ? "the objective" : "'" + family.name + "'");
    }
  }
  take_prices(model, prices, "assign: the prices", out.prices);
  const auto saved = TieBreak::of(prices, model);
  const ItemScale scale(saved ? saved->typical : stats.item_weight);
  Ranks alone;
  const double smoothing = saved ? saved->smoothing : kSharp * typical_spread(model, stats, out.prices, scale, alone);
  const Vector tied = saved ? out.prices + saved->offsets : out.prices;
  out.x = std::make_shared<SmoothedFractions>(model, stats, Smoothing{tied, smoothing, scale});
  return out;
}

}  // namespace badmm::detail
