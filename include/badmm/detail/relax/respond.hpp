#pragma once

#include <memory>

#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/sweep/probe.hpp"

namespace badmm::detail {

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
