#pragma once

#include <optional>
#include <utility>

#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/newton/line_search.hpp"
#include "badmm/detail/newton/local_model.hpp"
#include "badmm/detail/newton/tie_break.hpp"

namespace badmm::detail {

/// Follows the maximisers of the smoothed dual as the smoothing shrinks. A *stage* takes Newton steps at one `step`,
/// until the residual is small beside the loss from smoothing; the next begins where the prices are predicted to go.
class Path {
 public:
  Path(Dual& dual, const Goal& goal, Record& record)
      : dual_(dual), context_(dual.context), goal_(goal), record_(record), local_(dual, goal), search_(dual, record) {}

  /// When `follow` hands the point back before the end.
  struct Pause {
    double steps = kInfinity;
    double split = 0;  ///< At the end of a stage in which fewer items than this are split.
  };

  /// Set when `follow` ends `infeasible`.
  std::optional<Ray> ray;

  /// `point` has been evaluated, and ends as the last point reached. `near` says that it is a good start.
  /// Empty if it pauses.
  std::optional<Termination> follow(Point& point, bool near, const Pause& pause) {
    // The more split items there are for each total, the further the Hessian holds.
    const double split = point.sums[Sums::split] / dual_.weight() / static_cast<double>(dual_.model().totals() + 1);
    local_.radius = near ? std::clamp(0.3 * split, 1.0, kWidestStart) : 1;
    for (Index steps = 0; !ray; ++steps) {
      if (std::isnan(point.value) || std::isnan(point.answer.objective)) return Termination::not_a_number;
      record_.offer(point);
      save(point);
      const bool must_stop = report(point);
      if (reached(point)) return Termination::reached;
      if (must_stop) return Termination::stopped;
      if (setbacks_ > kMostSetbacks) return Termination::stalled;
      if (static_cast<double>(steps) >= pause.steps) return std::nullopt;
      if (point.sums[Sums::split] < pause.split && stage_is_done(point)) return std::nullopt;
      ++context_.iterations;
      local_.build(point);
      if (stage_is_done(point)) {
        if (!extrapolate(point)) shrink(point);
      } else if (stage_steps_ < kMostStageSteps && local_.radius <= kWidest && local_.radius >= 1 / kWidest) {
        newton_step(point);
      } else if (goal_.margin < kInfinity) {
        return Termination::stalled;
      } else {
        widen(point);
      }
    }
    return Termination::infeasible;
  }

  [[nodiscard]] bool reached(const Point& point) {
    local_.measure(point);
    if (goal_.split_share == 0) return record_.meets(goal_.tolerance);
    const bool sharp = few_are_split(point) || record_.smoothing_gap(point) <= goal_.tolerance;
    return sharp && local_.error() < goal_.split_share / 10;
  }

  /// About the share of the items that must move to clear the residual.
  [[nodiscard]] double imbalance(const Point& point) {
    local_.measure(point);
    return std::min(1.0, local_.moves() / static_cast<double>(std::max<Index>(1, dual_.stats.items)));
  }

 private:
  static constexpr int kMostStageSteps = 40;
  static constexpr int kMostSetbacks = 12;
  static constexpr double kWidestStart = 100;
  static constexpr double kWidest = 1e4;

  void save(const Point& point) const {
    if (context_.checkpoints == nullptr || !context_.checkpoints->due()) return;
    TieBreak{point.step, dual_.scale.typical(), point.prices}.save(context_);
  }

  bool report(const Point& point) {
    const Phase phase = goal_.whole ? Phase::solve : Phase::sample;
    return context_.must_stop(progress_of(dual_.model(), phase, point.answer, record_.bound.value));
  }

  [[nodiscard]] bool few_are_split(const Point& point) const {
    return goal_.split_share > 0 &&
           point.sums[Sums::split] <= goal_.split_share * static_cast<double>(dual_.stats.items);
  }

  /// Shrinking the step any sooner leaves the prices too many of the new steps away from the path.
  [[nodiscard]] bool stage_is_done(const Point& point) const {
    if (few_are_split(point)) return false;
    const double gap = record_.smoothing_gap(point);
    if (gap <= goal_.tolerance / 2) return local_.error() < goal_.tolerance / 100 && gap > goal_.tolerance / 100;
    const double priced = std::abs(point.prices.dot(local_.residual())) / point.size();
    return std::max(local_.error(), priced) < std::min(0.03, std::sqrt(gap));
  }

  void newton_step(Point& point) {
    using Kind = LineSearch::Outcome::Kind;
    ++stage_steps_;
    // Few totals rarely stay flat for long; among thousands, some always are.
    const bool look_ahead = stage_steps_ % 2 == 0 && (stage_steps_ >= 8 || !local_.hessian().dense());
    const Vector before = point.prices;
    const auto [kind, slope_left] = search_.advance(point, local_.newton(point, look_ahead), local_.hessian());
    const double moved = local_.length(point, before);
    double& radius = local_.radius;
    if (kind == Kind::full && slope_left > 0) radius = std::clamp(30 * moved, radius, 3 * radius);
    if (kind == Kind::shortened) radius = std::clamp(1.5 * moved, radius / 10, radius);
    if (kind == Kind::failed) {
      radius /= 100;
      dual_.sampler().enlarge();
    }
    // A dual that keeps rising as steeply as before may rise for ever.
    steep_steps_ = kind == Kind::full && slope_left > 0.5 ? steep_steps_ + 1 : 0;
    if (steep_steps_ >= 3 && steep_steps_ % 2 == 1) look_for_ray(point, point.prices - before);
    if (steep_steps_ % 6 == 5 || stage_steps_ % 16 == 0) look_for_ray(point, point.prices);
  }

  void look_for_ray(const Point& point, Vector candidate) {
    if (ray || point.answer.violation == 0) return;
    const auto least = [&](const Vector& multipliers) { return dual_.least(multipliers, false); };
    const double tolerance = context_.options.tolerance;
    ray = test_ray(dual_.model(), dual_.stats, candidate, tolerance, least);
    if (ray && goal_.whole) ray = simplify_ray(dual_.model(), dual_.stats, *ray, tolerance, least);
  }

  /// A loss that falls only in proportion to the step comes from exact ties. Then the path is straight, and its end
  /// gives a far better bound than any point on it. Returns whether that bound makes shrinking needless.
  bool extrapolate(const Point& point) {
    if (!(point.loss > std::exchange(tied_loss_, kInfinity) / 2)) return false;
    const Vector end = local_.extrapolate(point);
    record_.bound.offer(dual_.bound_at(end, point.wanted), end);
    return record_.smoothing_gap(point) < goal_.tolerance / 2;
  }

  /// The easier the last stage was, the more the step shrinks, but never much further than the tolerance needs.
  void shrink(Point& point) {
    factor_ = stage_steps_ == 0   ? std::max(0.3 * factor_, 0.01)
              : stage_steps_ <= 5 ? 0.2
              : stage_steps_ < 20 ? 0.4
                                  : 0.7;
    factor_ = std::max(factor_, std::min(0.5, 0.3 * goal_.tolerance / record_.smoothing_gap(point)));
    tied_loss_ = factor_ * point.loss;
    const double step = point.step * factor_;
    if (!search_.jump(point, local_.predict(point, factor_), step)) search_.jump(point, point.prices, step);
    start_stage(local_.radius / 2);
  }

  /// More smoothing, when the prices have far to go or Newton steps make no headway.
  void widen(Point& point) {
    const bool travelling = local_.radius > kWidest;
    look_for_ray(point, point.prices);
    // Beside very large prices, a small step is lost in their rounding errors.
    const double resolvable = 1e-9 * local_.length(point, Vector::Zero(point.prices.size()));
    search_.jump(point, point.prices, point.step * std::max(travelling ? kWidest / 10 : 5, resolvable));
    setbacks_ += point.step > 1e120 ? kMostSetbacks : travelling ? 0 : 1;
    tied_loss_ = kInfinity;
    start_stage(travelling ? 30 : local_.radius / 2);
  }

  void start_stage(double radius) {
    stage_steps_ = 0;
    local_.radius = std::clamp(radius, 2.0, kWidestStart);
  }

  Dual& dual_;
  Context& context_;
  Goal goal_;
  Record& record_;
  LocalModel local_;
  LineSearch search_;
  double factor_ = 0.5;           ///< By which the step last shrank.
  double tied_loss_ = kInfinity;  ///< What this stage's loss would be if it all came from ties.
  int stage_steps_ = 0;
  int steep_steps_ = 0;
  int setbacks_ = 0;
};

}  // namespace badmm::detail
