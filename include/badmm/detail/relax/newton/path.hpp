#pragma once

#include <optional>
#include <utility>

#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/relax/methods.hpp"
#include "badmm/detail/relax/newton/line_search.hpp"
#include "badmm/detail/relax/newton/local_model.hpp"

namespace badmm::detail {

/// Follows the maximisers of the smoothed dual as the smoothing shrinks. A *stage* takes Newton steps at one smoothing,
/// until the residual is small beside the loss from smoothing; the next begins where the prices are predicted to go.
class Path {
 public:
  Path(Dual& dual, const Goal& goal, Record& record)
      : dual_(dual), context_(dual.context), goal_(goal), record_(record), local_(dual, goal), search_(dual, record) {}

  /// When `follow` hands the point back before the end.
  struct Pause {
    double steps = kInfinity;
    double patience = kInfinity;   ///< The share of `interior_work` that the steps may cost.
    double split = 0;              ///< At the end of a stage in which fewer items than this are split,
    double loose = 0;              ///< or fewer pairs are loose,
    double smoothing = kInfinity;  ///< and the smoothing is below this.

    [[nodiscard]] bool finds_few(const Point& point) const {
      return (point.sums[Sums::split] < split || point.sums[Sums::loose] < loose) && point.smoothing < smoothing;
    }
  };

  /// `point` has been evaluated, and ends as the last point reached. Empty if it pauses.
  std::optional<Termination> follow(Point& point, const Pause& pause) {
    const double split = point.sums[Sums::split] / dual_.weight() / static_cast<double>(dual_.model().totals() + 1);
    local_.radius = std::clamp(newton::kRadiusPerSplit * split, 1.0, newton::kWidestStart);
    for (Index steps = 0; !record_.ray; ++steps) {
      if (std::isnan(point.value) || std::isnan(point.answer.objective)) return Termination::not_a_number;
      record_.offer(point);
      if (context_.checkpoints != nullptr && context_.checkpoints->due()) dual_.save_checkpoint(point);
      const bool must_stop = report(point);
      if (reached(point)) return Termination::reached;
      if (must_stop) return Termination::stopped;
      if (setbacks_ > newton::kMostSetbacks) return Termination::stalled;
      const Residuals residuals(dual_, point);
      const bool stage_done = stage_is_done(point, residuals);
      if (static_cast<double>(steps) >= pause.steps || (stage_done && pause.finds_few(point))) return std::nullopt;
      if (is_overdue(point, residuals, pause.patience)) return std::nullopt;
      ++context_.iterations;
      local_.build(point, residuals);
      if (stage_done) {
        if (!extrapolate(point)) shrink(point);
      } else if (steps_make_headway()) {
        take_newton_step(point);
      } else if (goal_.margin < kInfinity) {
        return Termination::stalled;
      } else {
        widen(point);
      }
    }
    return Termination::infeasible;
  }

  /// Whether the steps have used up their `patience`. It lasts longer while the totals are far from their limits, since
  /// a core that is chosen there holds no feasible point.
  [[nodiscard]] bool is_overdue(const Point& point, const Residuals& residuals, double patience) const {
    if (patience < kInfinity && context_.iterations > newton::kMostPatientSteps) return true;
    const bool balanced = residuals.moves < newton::kBalancedMoves * point.sums[Sums::split];
    return dual_.work > (balanced ? 1 : newton::kUnbalancedPatience) * patience * interior_work(dual_, point);
  }

  [[nodiscard]] bool reached(const Point& point) const {
    if (goal_.split_share == 0) return record_.meets(goal_.tolerance);
    const bool sharp = few_are_split(point) || record_.smoothing_gap(point) <= goal_.tolerance;
    return sharp && Residuals(dual_, point).error < goal_.split_share / 10;
  }

 private:
  bool report(const Point& point) {
    const Phase phase = goal_.whole ? Phase::solve : Phase::sample;
    return context_.must_stop(progress_of(dual_.model(), phase, point.answer, record_.bound.value));
  }

  [[nodiscard]] bool few_are_split(const Point& point) const {
    return goal_.split_share > 0 &&
           point.sums[Sums::split] <= goal_.split_share * static_cast<double>(dual_.stats.items);
  }

  [[nodiscard]] bool steps_make_headway() const {
    return stage_steps_ < newton::kMostStageSteps && local_.radius <= newton::kWidest &&
           local_.radius >= 1 / newton::kWidest;
  }

  /// Shrinking the smoothing any sooner leaves the prices too many of the new lengths away from the path.
  [[nodiscard]] bool stage_is_done(const Point& point, const Residuals& residuals) const {
    if (few_are_split(point)) return false;
    const double gap = record_.smoothing_gap(point);
    const double slight = newton::kFinalResidual * goal_.tolerance;
    if (gap <= goal_.tolerance / 2) return residuals.error < slight && gap > slight;
    const double priced = std::abs(point.prices.dot(residuals.values)) / point.size();
    return std::max(residuals.error, priced) < std::min(newton::kLargestResidual, std::sqrt(gap));
  }

  void take_newton_step(Point& point) {
    using Kind = LineSearch::Outcome::Kind;
    ++stage_steps_;
    // Few totals rarely stay flat for long; among thousands, some always are.
    const bool ratio_test =
        stage_steps_ % 2 == 0 && (stage_steps_ >= newton::kStepsBeforeRatioTest || !local_.hessian().dense());
    const Vector before = point.prices;
    const auto [kind, slope_left] = search_.advance(point, local_.newton_step(point, ratio_test));
    const double moved = local_.length(point, before);
    double& radius = local_.radius;
    if (kind == Kind::full && slope_left > 0) {
      radius = std::clamp(newton::kRadiusOverStep * moved, radius, newton::kRadiusGrowth * radius);
    } else if (kind == Kind::shortened) {
      radius = std::clamp(newton::kRadiusOverShortStep * moved, radius / newton::kRadiusCut, radius);
    } else if (kind == Kind::failed) {
      radius /= newton::kRadiusCut * newton::kRadiusCut;
    }
    // A dual that keeps rising as steeply as before may rise for ever: along the last step, or along the prices.
    steep_steps_ = kind == Kind::full && slope_left > 0.5 ? steep_steps_ + 1 : 0;
    if (steep_steps_ >= newton::kSteepStepsForRay && steep_steps_ % 2 == 1) look_for_ray(point, point.prices - before);
    if ((steep_steps_ + 1) % (2 * newton::kSteepStepsForRay) == 0 || stage_steps_ % newton::kStepsBetweenRays == 0) {
      look_for_ray(point, point.prices);
    }
  }

  void look_for_ray(const Point& point, Vector candidate) {
    if (point.answer.violation > 0) record_.look_for_ray(dual_, std::move(candidate), goal_.whole);
  }

  /// A loss that falls only in proportion to the smoothing comes from exact ties. Then the path is straight, and its
  /// end gives a far better bound than any point on it. Returns whether that bound makes shrinking needless.
  bool extrapolate(const Point& point) {
    if (!(point.loss > std::exchange(tied_loss_, kInfinity) / 2)) return false;
    const Vector end = local_.extrapolate(point);
    record_.bound.offer(dual_.bound_at(end, point.wanted), end);
    return record_.smoothing_gap(point) < goal_.tolerance / 2;
  }

  /// The smoothing shrinks faster after a stage that needed no step, but never much further than the tolerance needs.
  void shrink(Point& point) {
    factor_ = stage_steps_ == 0 ? std::max(newton::kShrink * factor_, newton::kBoldestShrink) : newton::kShrink;
    // It is the whole curvature that may shrink so far, so under a ridge the smoothing goes sooner.
    factor_ = std::max(1 - (1 - factor_) / local_.hessian().smoothed_share(), newton::kBoldestShrink);
    factor_ = std::max(factor_, std::min(0.5, newton::kFinalGap * goal_.tolerance / record_.smoothing_gap(point)));
    tied_loss_ = factor_ * point.loss;
    const double smoothing = point.smoothing * factor_;
    if (!search_.jump(point, local_.predict(point, factor_), smoothing)) search_.jump(point, point.prices, smoothing);
    start_stage(local_.radius / 2);
  }

  /// More smoothing, when the prices have far to go or Newton steps make no headway.
  void widen(Point& point) {
    const bool far_to_go = local_.radius > newton::kWidest;
    look_for_ray(point, point.prices);
    const double resolvable = newton::kResolution * local_.length(point, Vector::Zero(point.prices.size()));
    const double factor = std::max(far_to_go ? newton::kWidest / newton::kRadiusCut : newton::kWidening, resolvable);
    search_.jump(point, point.prices, point.smoothing * factor);
    setbacks_ += point.smoothing > newton::kLargestSmoothing ? newton::kMostSetbacks : far_to_go ? 0 : 1;
    tied_loss_ = kInfinity;
    start_stage(far_to_go ? newton::kTravelRadius : local_.radius / 2);
  }

  void start_stage(double radius) {
    stage_steps_ = 0;
    local_.radius = std::clamp(radius, newton::kLeastStartRadius, newton::kWidestStart);
  }

  Dual& dual_;
  Context& context_;
  Goal goal_;
  Record& record_;
  LocalModel local_;
  LineSearch search_;
  double factor_ = 0.5;           ///< By which the smoothing last shrank.
  double tied_loss_ = kInfinity;  ///< What this stage's loss would be if it all came from ties.
  int stage_steps_ = 0;
  int steep_steps_ = 0;
  int setbacks_ = 0;
};

}  // namespace badmm::detail
