#pragma once

#include <memory>

#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/newton/levels.hpp"
#include "badmm/detail/newton/tie_break.hpp"
#include "badmm/detail/stages.hpp"

namespace badmm::detail {

/// The saved tie-break, if the weights are still of about the size that it was made for.
inline std::optional<TieBreak> usable_tie_break(const Model& model, const Statistics& stats, const Prices& earlier) {
  auto saved = TieBreak::unpack(earlier.tie_break, model);
  if (!saved) return saved;
  const auto then = saved->typical.array();
  const auto now = stats.item_weight.array();
  return (then <= 2 * now && now <= 2 * then).all() ? saved : std::nullopt;
}

/// Where a checkpoint or a warm start says to begin: offsets from `prices`, which are 0 for a checkpoint.
struct Earlier {
  Vector prices;
  std::optional<TieBreak> tie_break;
};

inline std::optional<Earlier> find_earlier(const Model& model, const Statistics& stats, const Vector& cold,
                                           Context& context) {
  if (const auto snapshot = context.resume(Method::newton)) {
    auto state = TieBreak::unpack(snapshot->state, model);
    if (!state) reject("checkpoint: its state does not fit this problem");
    return Earlier{std::exchange(state->offsets, Vector::Zero(model.totals())), state};
  }
  const std::optional<Prices>& warm = context.options.warm_start;
  if (!warm) return std::nullopt;
  return Earlier{warm_prices(model, stats, *warm, cold), usable_tie_break(model, stats, *warm)};
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Relaxation solve_newton(const Model& model, const Statistics& stats, Context& context) {
  Position cold{{}, 0, even_totals(model, stats)};
  cold.prices = cold_prices(model, stats, cold.wanted);
  const auto earlier = find_earlier(model, stats, cold.prices, context);
  const TieBreak* saved = earlier && earlier->tie_break ? &*earlier->tie_break : nullptr;
  const ItemScale scale(saved != nullptr ? saved->typical : stats.item_weight);

  Dual dual(model, stats, context, scale, 1);
  Level level(dual, {.tolerance = context.options.tolerance, .whole = true}, cold);
  std::optional<Termination> ending;
  if (earlier) {
    Position start{earlier->prices, saved != nullptr ? saved->step : 0, cold.wanted};
    for (Index k = 0; saved != nullptr && k < model.totals(); ++k) {
      if (price_is_fixed(model, stats, k)) continue;
      start.prices[k] = signed_price(model, k, start.prices[k] + saved->offsets[k]);
    }
    ending = level.resume(start, earlier->prices);
  }
  if (!ending) ending = level.solve();

  const Record& best = level.record;
  Relaxation out;
  out.method = Method::newton;
  if (best.bound.value > -kInfinity) {
    out.x = std::make_shared<SmoothedFractions>(model, stats, best.position.prices, best.position.step, scale);
    out.tie_break = TieBreak{best.position.step, scale.typical(), best.position.prices - best.bound.prices}.pack();
    if (context.checkpoints != nullptr && (ending == Termination::stopped || ending == Termination::reached)) {
      TieBreak{best.position.step, scale.typical(), best.position.prices}.save(context);
    }
  }
  conclude(model, *ending, best.answer, best.bound, level.ray(), context, out);
  return out;
}

/// The smoothed answer at saved prices. Without a tie-break, the smoothing is just enough to share out exact ties.
// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Relaxation respond(const Model& model, const Statistics& stats, const Prices& prices) {
  if (!model.made_of_totals()) reject("assign: prices decide an item's owners only under policies made of totals");
  if (stats.stuck_item) reject("assign: item ", *stats.stuck_item, " has fewer allowed owners than its minimum");
  Relaxation out;
  out.totals = out.prices = Vector::Zero(model.totals());
  for (const Family& family : model.families) {
    if (family.name.empty() ? prices.objective.size() == 0 : !prices.constraints.contains(family.name)) {
      reject("assign: there are no prices for ", family.name.empty() ? "the objective" : "'" + family.name + "'");
    }
  }
  take_prices(model, prices, "assign: the prices", out.prices);
  const auto saved = TieBreak::unpack(prices.tie_break, model);
  const ItemScale scale(saved ? saved->typical : stats.item_weight);
  Ranks alone;
  const double step = saved ? saved->step : 1e-9 * typical_spread(model, stats, out.prices, scale, alone);
  out.x =
      std::make_shared<SmoothedFractions>(model, stats, saved ? out.prices + saved->offsets : out.prices, step, scale);
  return out;
}

}  // namespace badmm::detail
