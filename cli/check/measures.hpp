#pragma once

#include <algorithm>
#include <cmath>

#include "recount.hpp"

// What `badmm check` derives from totals and prices. Like the recount, it is written apart from the solver's own.

namespace badmm::cli {

/// How far totals lie outside their limits.
struct Excess {
  double worst = 0;
  double worst_inequality = 0;
  double worst_equality = 0;  ///< In units of the row's largest weight.
  double inequality_mapd = 0;
  double equality_mapd = 0;
};

class Measures {
 public:
  Measures(const detail::Model& model, const Vector& largest) : model_(model), largest_(largest) {}

  [[nodiscard]] Excess excess(const Vector& totals) const {
    Excess found;
    double equalities = 0;
    double inequalities = 0;
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (model_.low[k] == -kInfinity && model_.high[k] == kInfinity) continue;
      const bool equality = model_.low[k] == model_.high[k];
      ++(equality ? equalities : inequalities);
      if (totals[k] >= model_.low[k] && totals[k] <= model_.high[k]) continue;
      const double limit = totals[k] < model_.low[k] ? model_.low[k] : model_.high[k];
      const double over = std::isnan(totals[k]) ? kInfinity : std::abs(totals[k] - limit);
      const double relative = std::isinf(over) ? over : over / std::max(std::abs(limit), largest_[k]);
      found.worst = std::max(found.worst, relative);
      double& worst = equality ? found.worst_equality : found.worst_inequality;
      worst = std::max(worst, equality ? over / largest_[k] : relative);
      (equality ? found.equality_mapd : found.inequality_mapd) += limit == 0 ? relative : over / std::abs(limit);
    }
    if (equalities > 0) found.equality_mapd /= equalities;
    if (inequalities > 0) found.inequality_mapd /= inequalities;
    return found;
  }

  /// Of the minimisation.
  [[nodiscard]] Sum objective(const Tally& tally) const {
    Sum sum = tally.cost;
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (!counts(k)) continue;
      const bool inside = tally.totals[k] >= model_.curve->domain_min(k);
      sum.add(inside ? model_.curve->value(k, tally.totals[k]) : kInfinity);
    }
    return sum;
  }

  /// `reached`, less each price times the limit that it presses on. A price with no such limit makes it -infinity.
  [[nodiscard]] Sum less_limits(Sum reached, const Vector& prices) const {
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (prices[k] > 0) reached.add(-prices[k] * model_.high[k]);
      if (prices[k] < 0) reached.add(-prices[k] * model_.low[k]);
    }
    return reached;
  }

  /// The Lagrangian bound of the minimisation, given the least reduced cost that the items can reach.
  [[nodiscard]] Sum bound(const Sum& reached, const Vector& prices) const {
    Sum sum = less_limits(reached, prices);
    const Vector wanted = wanted_totals(prices);
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (!counts(k)) continue;
      if (!std::isfinite(wanted[k])) return {-kInfinity, 0};
      sum.add(model_.curve->value(k, wanted[k]));
      sum.add(-prices[k] * wanted[k]);
    }
    return sum;
  }

  /// For each of the objective's totals, where its slope equals its price. Infinite if it does nowhere.
  [[nodiscard]] Vector wanted_totals(const Vector& prices) const {
    Vector wanted = Vector::Zero(model_.totals());
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (counts(k)) wanted[k] = bisect_slope(k, prices[k]);
    }
    return wanted;
  }

 private:
  /// A term is left out if it is closed, or if it is infinite at 0 and no item can add to it.
  [[nodiscard]] bool counts(Index k) const {
    if (model_.curve->closed(k)) return false;
    return largest_[k] != 0 || std::isfinite(model_.curve->value(k, 0));
  }

  [[nodiscard]] double bisect_slope(Index k, double price) const {
    constexpr double kFar = 1e150;
    const detail::Curve& curve = *model_.curve;
    double low = std::max(curve.domain_min(k), -kFar);
    double high = kFar;
    if (curve.slope(k, high) < price) return kInfinity;
    while (true) {
      const double middle = (low + high) / 2;
      if (middle <= low || middle >= high) return high;
      const double slope = curve.slope(k, middle);
      if (slope == price) return middle;
      (slope < price ? low : high) = middle;
    }
  }

  const detail::Model& model_;
  const Vector& largest_;
};

}  // namespace badmm::cli
