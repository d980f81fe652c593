#pragma once

#include <cstdint>
#include <utility>

#include "badmm/detail/relax/newton/tuning.hpp"
#include "badmm/detail/relax/record.hpp"

namespace badmm::detail {

/// Moves a point towards the end of a Newton step, as far as raises the dual. Each trial costs a sweep.
class LineSearch {
 public:
  struct Outcome {
    enum class Kind : std::uint8_t { full, shortened, failed };
    Kind kind = Kind::failed;
    double slope_left = 0;  ///< After a full step: the dual's slope there, over its slope at the start.
  };

  LineSearch(Dual& dual, Record& record) : dual_(dual), model_(dual.model()), record_(record) {}

  Outcome advance(Point& point, const Vector& target) {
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
      ++trials;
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

  Dual& dual_;
  const Model& model_;
  Record& record_;
  Point trial_;
};

}  // namespace badmm::detail
