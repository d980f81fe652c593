#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "badmm/detail/certificate/measures.hpp"

namespace badmm::detail {

/// The total at which phi_k has the given slope, if there is one: Newton steps from `total`, kept inside a bracket.
inline std::optional<double> total_at_slope(const Curve& curve, Index k, double price, double total) {
  double low = curve.domain_min(k);
  double high = curve.domain_max(k);
  bool seen_below = false;
  bool seen_above = false;
  constexpr int kMostSteps = 300;
  for (int n = 0; n < kMostSteps; ++n) {
    const double excess = curve.slope(k, total) - price;
    if (std::isnan(excess)) return std::nullopt;
    if (std::abs(excess) <= 4e-16 * std::abs(price)) return total;
    (excess > 0 ? high : low) = total;
    (excess > 0 ? seen_above : seen_below) = true;
    double next = total - excess / curve.curvature(k, total);
    if (std::isfinite(excess) && std::abs(next - total) <= 1e-14 * std::abs(total) && next != total) return next;
    if (!(next > low && next < high)) {
      if (next == total) return total;
      const double end = excess > 0 ? low : high;
      next = std::isfinite(end) ? end + (total - end) * (seen_above && seen_below ? 0.5 : 0.1)
                                : total - std::copysign(std::max(2 * std::abs(total), 1.0), excess);
    }
    // The bracket has closed, on the answer or on an end of the domain: either way the conjugate is reached here.
    if (next <= low || next >= high) return total;
    if (!(std::abs(next) < 1e100)) return std::nullopt;
    total = next;
  }
  return seen_above && seen_below ? std::optional(total) : std::nullopt;
}

/// A total strictly inside phi_k's domain: `total` itself if it is.
inline double inside_domain(const Curve& curve, Index k, double total, double size) {
  const double low = curve.domain_min(k);
  const double high = curve.domain_max(k);
  if (total > low && total < high) return total;
  if (std::isfinite(low) && std::isfinite(high)) return (low + high) / 2;
  size = std::max(size, 1e-6 * std::abs(std::isfinite(low) ? low : high));
  return std::isfinite(low) ? low + size : high - size;
}

/// The conjugates of phi and of the limits at `prices`: what the bound subtracts from the items' part. Infinite where
/// the prices give no bound. `wanted` holds guesses of the totals that the objective's prices ask for, and gets them.
inline double conjugate(const Model& model, const Statistics& stats, const Vector& prices, Vector& wanted) {
  constexpr double kRoundingError = 1e-15;
  double sum = priced_limits(model, prices);
  // Large prices that cancel leave rounding errors, which must not pass for a better bound.
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (prices[k] == 0) continue;
    if (std::abs(prices[k]) > model.penalty[k]) return kInfinity;
    const double limit = prices[k] > 0 ? model.high[k] : model.low[k];
    sum += kRoundingError * std::abs(prices[k]) * std::max(std::abs(limit), stats.typical_weight(k));
  }
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (!curve_counts(model, stats, k)) continue;
    if (stats.largest[k] == 0) {
      sum -= model.curve->value(k, wanted[k] = 0);
      continue;
    }
    const auto total = total_at_slope(*model.curve, k, prices[k], wanted[k]);
    if (!total) return kInfinity;
    wanted[k] = *total;
    sum += prices[k] * *total - model.curve->value(k, *total);
  }
  return std::isnan(sum) ? kInfinity : sum;
}

/// Whether a price is fixed from the start, because no item adds to its total or its phi does not count.
inline bool price_is_fixed(const Model& model, const Statistics& stats, Index k) {
  return stats.largest[k] == 0 || (k < model.curve_totals && !curve_counts(model, stats, k));
}

/// The nearest price that gives a bound: one may not press on a limit that is not there, nor pass its penalty.
inline double signed_price(const Model& model, Index k, double price) {
  if (k < model.curve_totals) return price;
  if ((price > 0 && model.high[k] == kInfinity) || (price < 0 && model.low[k] == -kInfinity)) return 0;
  return std::clamp(price, -model.penalty[k], model.penalty[k]);
}

}  // namespace badmm::detail
