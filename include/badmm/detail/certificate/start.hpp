#pragma once

#include <cmath>

#include "badmm/detail/base/text.hpp"
#include "badmm/detail/certificate/conjugate.hpp"
#include "badmm/prices.hpp"

namespace badmm::detail {

/// The objective's totals if items were spread evenly, moved into phi's domain where they are not.
inline Vector even_totals(const Model& model, const Statistics& stats) {
  const double share = static_cast<double>(stats.items) / static_cast<double>(std::max<Index>(stats.pairs, 1));
  Vector totals = std::min(share, 0.5) * stats.sums.head(model.curve_totals);
  for (Index k = 0; k < model.curve_totals; ++k) {
    totals[k] = inside_domain(*model.curve, k, totals[k], stats.largest[k]);
  }
  return totals;
}

/// Prices with no history: phi's slopes at `totals`, and 0 for the constraints.
inline Vector cold_prices(const Model& model, const Statistics& stats, const Vector& totals) {
  Vector prices = Vector::Zero(model.totals());
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (curve_counts(model, stats, k)) prices[k] = model.curve->slope(k, stats.largest[k] > 0 ? totals[k] : 0);
  }
  return prices;
}

/// Overwrites `prices` with those of an earlier solve, where it has them and they are still of use.
inline void take_prices(const Model& model, const Prices& earlier, const std::string& name, Vector& prices) {
  for (const Family& family : model.families) {
    const auto found = earlier.constraints.find(family.name);
    if (!family.name.empty() && found == earlier.constraints.end()) continue;
    const Vector& given = family.name.empty() ? earlier.objective : found->second;
    if (family.name.empty() && given.size() == 0) continue;
    const std::string place = name + (family.name.empty() ? " of the objective" : " of '" + family.name + "'");
    if (given.size() != family.count) {
      reject(place, " are ", given.size(), " numbers, but the problem has ", family.count);
    }
    for (Index n = 0; n < family.count; ++n) {
      if (!std::isfinite(given[n])) reject(place, ": entry ", n, " is ", given[n], ", but must be finite");
      const Index k = family.first + n;
      prices[k] = family.name.empty() ? given[n] / model.curve->unit(k) : given[n];
    }
  }
}

/// `cold`, with the prices of `Options::warm_start` in place of all that are not fixed.
inline Vector warm_prices(const Model& model, const Statistics& stats, const Prices& earlier, const Vector& cold) {
  Vector prices = cold;
  take_prices(model, earlier, "option warm_start: the prices", prices);
  for (Index k = 0; k < model.totals(); ++k) {
    prices[k] = price_is_fixed(model, stats, k) ? cold[k] : signed_price(model, k, prices[k]);
  }
  return prices;
}

}  // namespace badmm::detail
