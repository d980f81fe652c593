#pragma once

#include <cstdint>
#include <optional>
#include <utility>

#include "badmm/detail/relax/newton/price_step.hpp"
#include "badmm/detail/relax/newton/record.hpp"

namespace badmm::detail {

/// Moves a point towards the end of a Newton step, as far as raises the dual. Each trial costs a sweep.
class LineSearch {
 public:
  struct Outcome {
    enum class Kind : std::uint8_t { full, shortened, drawn_back, failed };
    Kind kind = Kind::failed;
    double slope_left = 0;  ///< After a full step: the dual's slope there, over its slope at the start.
  };

  LineSearch(Dual& dual, Record& record) : dual_(dual), model_(dual.model()), record_(record) {}

  Outcome advance(Point& point, const Vector& target, const Hessian& hessian) {
    const Vector move = target - point.prices;
    const double slope = slope_along(point, move, true);
    double length = 1;
    for (int trials = 0; trials < newton::kMostTrials && slope > 0 && length > 1e-30;) {
      if (trials > 0 && dual_.context.interrupted()) break;
      if (!try_at(point, length == 1 ? target : point.prices + length * move, point.smoothing)) {
        length /= 2;
        continue;
      }
      const double end_slope = slope_along(trial_, move, false);
      if (accept(point)) return {length == 1 ? Outcome::Kind::full : Outcome::Kind::shortened, end_slope / slope};
      length *= interpolate(length * slope, length * end_slope, trial_.value - point.value);
      if (++trials == 1 && !hessian.dense() && try_drawing_back(point, hessian)) return {Outcome::Kind::drawn_back};
    }
    return {};
  }

  /// Moves the point without a search. Returns false, and leaves it, if the prices give no bound.
  bool jump(Point& point, const Vector& prices, double smoothing) {
    if (!try_at(point, prices, smoothing)) return false;
    std::swap(point, trial_);
    return true;
  }

 private:
  bool try_at(const Point& point, const Vector& prices, double smoothing) {
    static_cast<Position&>(trial_) = {prices, smoothing, point.wanted};
    if (!dual_.evaluate(trial_)) return false;
    record_.offer(trial_);
    return true;
  }

  /// The slope of the dual at `point` along `move`, just after it or just before.
  [[nodiscard]] double slope_along(const Point& point, const Vector& move, bool after) const {
    double slope = 0;
    for (Index k = 0; k < move.size(); ++k) {
      if (move[k] == 0) continue;
      const double side = point.prices[k] != 0 ? point.prices[k] : signed_price(model_, k, after ? move[k] : -move[k]);
      slope += move[k] * dual_.slope(point, k, side, point.answer.totals[k]);
    }
    return slope;
  }

  /// Takes the trial if the dual is higher there. Where rounding errors hide the rise, the slopes tell.
  bool accept(Point& point) {
    const Vector move = trial_.prices - point.prices;
    const double slope = slope_along(point, move, true);
    const double end_slope = slope_along(trial_, move, false);
    const double rise = trial_.value - point.value;
    const double terms = point.sums[Sums::gross] + point.prices.cwiseAbs().dot(point.answer.totals.cwiseAbs());
    const bool visible = std::abs(rise) > 1e-14 * (terms + std::abs(point.value));
    const bool gains = end_slope >= 0 || (visible ? rise > newton::kLeastRise * std::abs(slope)
                                                  : end_slope > -newton::kMostEndSlope * slope);
    if (gains) std::swap(point, trial_);
    return gains;
  }

  /// Where the maximum lies on a line of length 1, if the dual is straight at first and a parabola after.
  static double interpolate(double slope, double end_slope, double rise) {
    const double secant = slope / (slope - end_slope);
    const double curved = std::min(2 * (slope - rise) / (slope - end_slope), 2.0);
    const double peak = curved <= 1 ? 1 - curved + curved * secant : (2 - curved) * secant;
    return std::isfinite(peak) ? std::clamp(peak, newton::kShortestTrial, newton::kLongestTrial) : 0.5;
  }

  /// With many owners, a step often fails only because a few prices ran from a flat stretch into a steep one. Tries
  /// the step with just those drawn back.
  bool try_drawing_back(Point& point, const Hessian& hessian) {
    for (int n = 0; n < newton::kMostRepeats && !dual_.context.interrupted(); ++n) {
      const auto prices = draw_back(point, hessian);
      if (!prices || !try_at(point, *prices, point.smoothing)) return false;
      if (accept(point)) return true;
    }
    return false;
  }

  /// Empty unless the prices that met far more curvature than expected did most of the harm.
  [[nodiscard]] std::optional<Vector> draw_back(const Point& point, const Hessian& hessian) const {
    const Vector met = hessian.own_at(trial_);
    Vector prices = trial_.prices;
    double blamed = 0;
    double harm = 0;
    for (Index k = 0; k < model_.totals(); ++k) {
      const double move = prices[k] - point.prices[k];
      if (move == 0) continue;
      const double side = prices[k] != 0 ? prices[k] : point.prices[k];
      const double residual = dual_.slope(trial_, k, side, trial_.answer.totals[k]);
      if (move * residual >= 0) continue;
      harm -= move * residual;
      if (met[k] <= 2 * (hessian.own()[k] + hessian.diagonal[k])) continue;
      blamed -= move * residual;
      // Where the steep stretch has already ended, its curvature says little about where it began.
      const double kept = 1 + residual / (met[k] * move);
      prices[k] = point.prices[k] + move * (kept > 0 ? kept : newton::kBlindDrawBack);
    }
    return blamed > newton::kBlamedShare * harm ? std::optional(prices) : std::nullopt;
  }

  Dual& dual_;
  const Model& model_;
  Record& record_;
  Point trial_;
};

}  // namespace badmm::detail
