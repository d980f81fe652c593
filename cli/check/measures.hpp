#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "rules.hpp"

// What `badmm check` derives from totals and prices. Objectives and bounds here are those of the minimisation.

namespace badmm::cli {

/// How far totals lie outside their hard limits.
struct Excess {
  Range worst, inequality_mapd, equality_mapd;
};

class Measures {
 public:
  Measures(const detail::Model& model, const Recount& found, const Rules& rules)
      : model_(model), found_(found), rules_(rules) {}

  [[nodiscard]] bool soft(Index k) const { return model_.penalty[k] < kInfinity; }

  [[nodiscard]] Excess excess(const std::vector<Terms>& totals) const {
    Excess found;
    double equalities = 0;
    double inequalities = 0;
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (soft(k) || (model_.low[k] == -kInfinity && model_.high[k] == kInfinity)) continue;
      const bool equality = model_.low[k] == model_.high[k];
      ++(equality ? equalities : inequalities);
      const double over = excess_of(model_, k, totals[k].sum.value);
      if (over == 0) continue;
      const double limit = std::abs(nearest_limit(model_, k, totals[k].sum.value));
      const auto share = [&](double scale) { return over == kInfinity ? over : over / std::max(limit, scale); };
      const Range scale = rules_.row_scale(k, totals[k]);
      found.worst = {std::max(found.worst.low, share(scale.high)), std::max(found.worst.high, share(scale.low))};
      Range& mean = equality ? found.equality_mapd : found.inequality_mapd;
      mean.low += share(limit == 0 ? scale.high : 0);
      mean.high += share(limit == 0 ? scale.low : 0);
    }
    for (const auto& [mean, count] :
         {std::pair{&found.equality_mapd, equalities}, {&found.inequality_mapd, inequalities}}) {
      if (count > 0) *mean = {mean->low / count, mean->high / count};
    }
    return found;
  }

  /// Totals whose terms are not at hand. Unless weights of both signs cancel, no term is larger than its total.
  [[nodiscard]] std::vector<Terms> without_terms(const Vector& totals) const {
    std::vector<Terms> all(totals.size());
    for (Index k = 0; k < totals.size(); ++k) {
      const Extremes& weights = found_.weights[k];
      all[k].add(totals[k]);
      all[k].largest =
          std::min(weights.largest(), weights.lowest < 0 && weights.highest > 0 ? kInfinity : std::abs(totals[k]));
    }
    return all;
  }

  /// All that an answer pays for missing owners and for passing limits.
  [[nodiscard]] Sum penalty(const Tally& tally, bool whole) const {
    Sum sum = tally.item_penalty;
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (!soft(k)) continue;
      const Terms& terms = tally.totals[k];
      const double total = terms.sum.value;
      const double over = excess_of(model_, k, total);
      if (over > (whole ? rules_.rounding_error(k, terms) : 0)) sum.add(model_.penalty[k] * over);
      // At or past a limit, the total's rounding error is paid for too. Elsewhere a huge penalty must set no scale.
      const double error = terms.exact() ? 0 : kUsualRounding * terms.sum.size;
      if (total + error > model_.high[k] || total - error < model_.low[k])
        sum.size += model_.penalty[k] * error / kRounding;
    }
    return sum;
  }

  [[nodiscard]] Sum objective(const Tally& tally, bool whole) const {
    Sum sum = tally.cost;
    sum.add(penalty(tally, whole));
    for (Index k = 0; k < model_.curve_totals; ++k) {
      const double total = tally.totals[k].sum.value;
      if (counts(k)) sum.add(total >= model_.curve->domain_min(k) ? model_.curve->value(k, total) : kInfinity);
    }
    return sum;
  }

  /// The size below which an objective counts as 0. `gross` is the sum over items of the size of what each pays.
  [[nodiscard]] double gap_floor(double gross, const std::vector<Terms>& totals) const {
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (!counts(k)) continue;
      const double total = totals[k].sum.value;
      const double size = std::max(std::abs(total), rules_.row_scale(k, totals[k]).high);
      const double curvature = std::fmin(model_.curve->curvature(k, total == 0 ? size : total),
                                         model_.curve->curvature(k, std::copysign(size, total)));
      if (std::isfinite(curvature * size * size)) gross += curvature * size * size;
    }
    return 1e-6 * gross + 1e-3 * rules_.small_cost();
  }

  /// `reached`, less each price times the limit that it presses on. It is -infinity if a price has no such limit, or is
  /// above `share` of its limit's penalty.
  [[nodiscard]] Sum less_limits(Sum reached, const Vector& prices, double share) const {
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (soft(k) && std::abs(prices[k]) > share * (1 + kUsualRounding) * model_.penalty[k]) return {-kInfinity, 0};
      if (prices[k] != 0) reached.add(-prices[k] * (prices[k] > 0 ? model_.high[k] : model_.low[k]));
    }
    return reached;
  }

  /// The Lagrangian bound, given the least reduced cost that the items can reach.
  [[nodiscard]] Sum bound(const Sum& reached, const Vector& prices) const {
    Sum sum = less_limits(reached, prices, 1);
    const Vector wanted = wanted_totals(prices);
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (!counts(k)) continue;
      if (!std::isfinite(wanted[k])) return {-kInfinity, 0};
      sum.add(model_.curve->value(k, wanted[k]));
      sum.add(-prices[k] * wanted[k]);
    }
    return std::isnan(sum.value) ? Sum{-kInfinity, 0} : sum;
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
    return found_.weights[k].largest() != 0 || std::isfinite(model_.curve->value(k, 0));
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
  const Recount& found_;
  const Rules& rules_;
};

}  // namespace badmm::cli
