#pragma once

#include "badmm/detail/relax/newton/price_step.hpp"
#include "badmm/detail/relax/newton/residuals.hpp"
#include "badmm/detail/relax/record.hpp"

namespace badmm::detail {

/// The damped quadratic model of the dual at a point, and the prices that it suggests.
///
/// A change of prices has length 1 if it moves some typical pair's reduced cost by the smoothing and the ridge,
/// which is about what takes an item from one owner to another.
class LocalModel {
 public:
  LocalModel(Dual& dual, const Goal& goal)
      : dual_(dual),
        model_(dual.model()),
        goal_(goal),
        hessian_(dual),
        weight_(model_.totals()),
        memory_(Vector::Zero(model_.totals())) {
    for (Index k = 0; k < model_.totals(); ++k) weight_[k] = dual.stats.typical_weight(k);
  }

  /// How far a price with no curvature to hold it may move.
  double radius = 1;

  [[nodiscard]] const Hessian& hessian() const { return hessian_; }
  [[nodiscard]] double length(const Point& point, const Vector& prices) const {
    return (prices - point.prices).cwiseProduct(weight_).lpNorm<Eigen::Infinity>() / unit(point);
  }

  /// Before any of the three below. Collective, as they are.
  void build(const Point& point, const Residuals& residuals) {
    residual_ = residuals.values;
    // Far from the path, a rough step is as good as an exact one (Eisenstat and Walker, 1996).
    hessian_.energy_left = std::clamp(residuals.error * residuals.error, newton::kEnergyLeft, newton::kMostEnergyLeft);
    hessian_.build(point);
    memory_ = (memory_ / newton::kMemoryFade).cwiseMax(hessian_.own() * unit(point));
  }

  /// The end of a Newton step. With `ratio_test`, a sweep finds how far the prices with no curvature should go.
  Vector newton_step(const Point& point, bool ratio_test) {
    damp(point, 1);
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      // A steep stretch that was seen lately is still near, though the price now lies on a flat one.
      hessian_.diagonal[k] += std::max(0.0, memory_[k] / unit(point) - newton::kMemoryFade * hessian_.own()[k]);
    }
    if (ratio_test) damp_by_ratio_test(point);
    return PriceStep(dual_, hessian_, point, point.answer.totals).solve();
  }

  /// The prices that maximise the dual at `factor` times the smoothing, if no item's support changes.
  Vector predict(const Point& point, double factor) {
    damp(point, hessian_.scale_at(factor));
    return keep_out(point, PriceStep(dual_, hessian_, point, totals_at(point, factor)).solve());
  }

  /// The prices at the end of the path, where nothing is smoothed. They undo the loss on items that are exactly tied.
  Vector extrapolate(const Point& point) {
    Vector prices = predict(point, newton::kEndOfPath);
    const bool settled = point.sums[Sums::split] <= 2 * dual_.weight() * static_cast<double>(model_.totals());
    if (settled || length(point, prices) <= newton::kLongExtrapolation) return prices;
    // Exact ties are near. A long move comes from items that are merely close to a tie, along a direction of little
    // curvature. Damping stops it, and repeating the damped solve still gets the other directions right.
    const Vector brake = hessian_.own() * (newton::kExtrapolationBrake * hessian_.scale);
    hessian_.diagonal += brake;
    PriceStep step(dual_, hessian_, point, totals_at(point, newton::kEndOfPath));
    prices = point.prices;
    for (int round = 0; round < newton::kMostRepeats; ++round) {
      const Vector before = std::exchange(prices, step.solve());
      step.add_to_totals(brake.cwiseProduct(prices - before));
    }
    return keep_out(point, std::move(prices));
  }

 private:
  [[nodiscard]] double unit(const Point& point) const { return point.smoothing / hessian_.smoothed_share(); }

  [[nodiscard]] Vector totals_at(const Point& point, double factor) const {
    return point.answer.totals + (1 - factor) * hessian_.scale_at(factor) * hessian_.drift();
  }

  /// The damping is in proportion to the residual, so the last steps are Newton's own.
  void damp(const Point& point, double scale) {
    const Vector sizes = dual_.stats.sizes.cwiseMax(1e-300);
    const double mean = residual_.cwiseAbs().cwiseQuotient(sizes).sum() / static_cast<double>(sizes.size() + 1);
    const double reach = std::min(radius * unit(point), goal_.margin);
    hessian_.scale = scale;
    hessian_.diagonal =
        (residual_.cwiseAbs() + std::max(newton::kSharedDamping * mean, 1e-15) * sizes).cwiseProduct(weight_) / reach;
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (!price_is_fixed(model_, dual_.stats, k))
        hessian_.diagonal[k] += 1 / model_.curve->curvature(k, point.wanted[k]);
    }
  }

  /// Whether a residual neither breaks the tolerance nor adds a tenth of it to the gap.
  [[nodiscard]] bool slight(const Point& point, Index k) const {
    const double excess = point.answer.totals[k] - nearest_allowed(model_, k, point.answer.totals[k]);
    const double price = model_.soft(k) && excess != 0 ? model_.penalty[k] : point.prices[k];
    const double priced = point.size() / std::abs(price * static_cast<double>(model_.totals()));
    const double scale = row_scale(dual_.stats, k, point.answer.totals[k], point.answer.terms[k]);
    return std::abs(residual_[k]) < goal_.tolerance * std::min(scale / 2, priced / 10);
  }

  void damp_by_ratio_test(const Point& point) {
    Vector flat = Vector::Zero(model_.totals());
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (hessian_.own()[k] == 0 && !slight(point, k)) flat[k] = residual_[k];
    }
    if (flat.isZero(0)) return;
    const Vector distance = dual_.sweeper().ratio_test(dual_.smoothing(point), flat / dual_.weight());
    for (Index k = 0; k < model_.totals(); ++k) {
      // A residual of several items needs more than the nearest pair, so the radius may take it further.
      if (!(distance[k] < goal_.margin / weight_[k])) continue;
      const double aimed = std::abs(flat[k]) / distance[k];
      hessian_.diagonal[k] =
          std::abs(flat[k]) > dual_.weight() * weight_[k] ? std::min(aimed, hessian_.diagonal[k]) : aimed;
    }
  }

  /// A price that only just keeps every item out has no split item to lead it, and must not fall behind the others.
  [[nodiscard]] Vector keep_out(const Point& point, Vector prices) const {
    const double push = std::min(length(point, prices), 2.0) * unit(point);
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (hessian_.own()[k] > 0 || point.prices[k] == 0 || point.answer.totals[k] != 0) continue;
      prices[k] = signed_price(model_, k, point.prices[k] + std::copysign(push / weight_[k], point.prices[k]));
    }
    return prices;
  }

  Dual& dual_;
  const Model& model_;
  Goal goal_;
  Hessian hessian_;
  Vector weight_;  ///< Each total's typical weight.
  Vector memory_;  ///< The fading peak of each total's own curvature, times `unit`.
  Vector residual_;
};

}  // namespace badmm::detail
