#pragma once

#include <optional>
#include <utility>

#include "badmm/detail/ending.hpp"
#include "badmm/detail/newton/price_step.hpp"
#include "badmm/detail/newton/tie_break.hpp"

namespace badmm::detail {

inline constexpr Index kNewtonIterations = 5000;

/// The best answer and bound that sweeps over one set of items have shown.
struct Record {
  Position position;
  Answer answer;
  BestBound bound;

  void offer(const Point& point) {
    bound.offer(point.bound, point.prices);
    const bool first = answer.totals.size() == 0;
    if (!first && answer.strict_error(bound.value) < point.answer.strict_error(bound.value)) return;
    position = point;
    answer = point.answer;
  }
  [[nodiscard]] bool meets(double tolerance) const { return answer.strict_error(bound.value) <= tolerance; }
};

/// When to stop following the path.
struct Goal {
  double tolerance = 0;
  /// For a sample: it is enough to be near the path once no more than this share of the items is split, or smoothing
  /// costs no more than the tolerance. 0 asks for the tolerance in full.
  double split_share = 0;
  /// For a working set: how far the reduced costs may move before the frozen items can no longer be trusted.
  double margin = kInfinity;
  Index most_steps = std::numeric_limits<Index>::max();
  /// Whether the figures are those of the user's whole problem.
  bool whole = false;
};

/// Follows the maximisers of the smoothed dual as the smoothing shrinks: Newton steps until the residual is small
/// beside the loss from smoothing, then a smaller step, with the prices moved to where they are predicted to go.
class Path {
 public:
  Path(Dual& dual, const Goal& goal, Record& record)
      : dual_(dual), model_(dual.model()), goal_(goal), record_(record), hessian_(dual), weight_(model_.totals()) {
    memory_.setZero(model_.totals());
    for (Index k = 0; k < model_.totals(); ++k) weight_[k] = Answer::typical_weight(dual.facts, k);
  }

  /// Set when `follow` ends `infeasible`.
  std::optional<Ray> ray;
  bool cold = false;

  /// `point` has been evaluated, and ends as the last point reached.
  Ending follow(Point& point) {
    radius_ = std::clamp(
        knob("RS", 0.3) * point.sums[Sums::split] / dual_.weight() / static_cast<double>(model_.totals() + 1), 1.0,
        cold ? 1.0 : 100.0);
    for (Index steps = 0;; ++steps) {
      if (std::isnan(point.value) || std::isnan(point.answer.objective)) return Ending::not_a_number;
      record_.offer(point);
      measure(point);
      if (knob("TRACE", 0) > 0)
        fprintf(stderr,
                "n=%.0f it=%ld sw=%.2f step=%.2e err=%.1e viol=%.1e loss=%.1e gap=%.1e split=%.0f radius=%.1e len=%.2g "
                "dense=%d cg=%ld t=%.3f\n",
                dual_.items(), steps, dual_.context.sweeps, point.step, error_, point.answer.violation,
                point.loss / point.size(),
                relative_gap(point.answer.objective, record_.bound.value, point.answer.floor),
                point.sums[Sums::split] / dual_.weight(), radius_, length_, hessian_.dense(), cg_count,
                dual_.context.seconds());
      save(point);
      const bool must_stop = report(point);
      if (reached(point)) return Ending::reached;
      if (must_stop) return Ending::stopped;
      if (steps >= goal_.most_steps || setbacks_ > kMostSetbacks) return Ending::stalled;
      ++dual_.context.iterations;
      hessian_.build(point);
      memory_ = (knob("DECAY", 0.25) * memory_).cwiseMax(hessian_.own() * point.step);
      if (near_path(point)) {
        shrink(point);
      } else if (stage_steps_ >= kMostStageSteps || radius_ > kWidestRadius || radius_ < 1 / kWidestRadius) {
        if (goal_.margin < kInfinity) return Ending::stalled;
        widen(point);
      } else {
        newton_step(point);
      }
      if (ray) return Ending::infeasible;
    }
  }

  [[nodiscard]] bool reached(const Point& point) {
    if (goal_.split_share == 0) return record_.meets(goal_.tolerance);
    measure(point);
    const double split = point.sums[Sums::split] / static_cast<double>(dual_.facts.items);
    const bool sharp = split <= goal_.split_share || smoothing_gap(point) <= goal_.tolerance;
    return sharp && error_ < knob("CERR", 0.1) * goal_.split_share;
  }

  /// About the share of the items that must move to clear the residual.
  [[nodiscard]] double imbalance(const Point& point) {
    measure(point);
    const double moves = residual_.cwiseAbs().cwiseQuotient(weight_.cwiseMax(1e-300)).sum();
    return std::min(1.0,
                    moves / static_cast<double>(std::max<Index>(1, dual_.facts.items * std::ssize(model_.families))));
  }

 private:
  static constexpr int kMostStageSteps = 40;
  static constexpr int kMostSetbacks = 12;
  static constexpr double kWidestRadius = 1e4;

  void save(const Point& point) const {
    Context& context = dual_.context;
    if (context.checkpoints == nullptr || !context.checkpoints->due()) return;
    const TieBreak state{point.step, dual_.scale.typical(), point.prices};
    context.checkpoints->save({Method::newton, context.iterations, context.sweeps, state.pack()}, nullptr);
  }

  bool report(const Point& point) {
    Context& context = dual_.context;
    const Phase phase = goal_.whole ? Phase::solve : Phase::sample;
    const auto stop = context.report(progress_of(model_, phase, point.answer, record_.bound.value));
    return stop || context.iterations >= context.options.max_iterations.value_or(kNewtonIterations);
  }

  void measure(const Point& point) {
    residual_.setZero(model_.totals());
    error_ = 0;
    for (Index k = 0; k < model_.totals(); ++k) {
      if (price_is_fixed(model_, dual_.facts, k)) continue;
      const double total = point.answer.totals[k];
      residual_[k] = residual_of(model_, point, k, point.prices[k], total);
      double unit = Answer::row_unit(dual_.facts, k, total - residual_[k]);
      if (k < model_.curve_totals) {
        const double bend = model_.curve->curvature(k, point.wanted[k]) * static_cast<double>(model_.curve_totals);
        unit = std::sqrt(point.size() / bend);
      }
      error_ = std::max(error_, std::abs(residual_[k]) / unit);
    }
  }

  /// The relative gap that would remain if the residual were 0.
  [[nodiscard]] double smoothing_gap(const Point& point) const {
    return (point.loss - (record_.bound.value - point.bound)) / point.size();
  }

  [[nodiscard]] bool near_path(const Point& point) const {
    const double gap = smoothing_gap(point);
    if (goal_.split_share > 0 && point.sums[Sums::split] <= goal_.split_share * static_cast<double>(dual_.facts.items))
      return false;
    if (gap > goal_.tolerance / 2) {
      const double priced = std::abs(point.prices.dot(residual_)) / point.size();
      return std::max(error_, knob("PRICED", 1) * priced) <
             std::min(knob("NEAR", 0.03), knob("NEARS", 1) * std::sqrt(gap));
    }
    return error_ < goal_.tolerance / 100 && gap > goal_.tolerance / 100;
  }

  /// Damps each price so that, with no curvature to hold it, it moves reduced costs by `radius_` steps. The damping
  /// fades with the residual, so the last steps are Newton's.
  void damp(const Point& point, double scale) {
    const Facts& facts = dual_.facts;
    const Vector sizes = facts.sizes.cwiseMax(1e-300);
    const double shared = std::max(
        knob("SHARED", 0.1) * residual_.cwiseAbs().cwiseQuotient(sizes).sum() / static_cast<double>(sizes.size() + 1),
        1e-15);
    const double radius = std::min(radius_ * point.step, goal_.margin);
    hessian_.scale = scale;
    hessian_.diagonal = (residual_.cwiseAbs() + shared * sizes).cwiseProduct(weight_) / radius;
    if (scale == 1) {
      for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
        const double own = hessian_.own()[k];
        const double total = point.answer.totals[k];
        hessian_.diagonal[k] += knob("MEM", 1) * std::max(0.0, memory_[k] / point.step - 4 * own);
        const double slight = 0.1 * goal_.tolerance *
                              std::min(5 * Answer::row_unit(facts, k, total),
                                       point.size() / std::abs(point.prices[k] * static_cast<double>(model_.totals())));
        if (own == 0 && std::abs(residual_[k]) < slight)
          hessian_.diagonal[k] += knob("REST", 1) * sizes[k] * weight_[k] / point.step;
        if (residual_[k] * total > 0.75 * total * total && !dual_.sampler().complete())
          hessian_.diagonal[k] += knob("FTB", 0.3) * own;
      }
    }
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (!price_is_fixed(model_, facts, k)) hessian_.diagonal[k] += 1 / model_.curve->curvature(k, point.wanted[k]);
    }
  }

  /// The slope of the dual at `point` along `move`, just before it or just after.
  [[nodiscard]] double slope_along(const Point& point, const Vector& move, bool after) const {
    double slope = 0;
    for (Index k = 0; k < move.size(); ++k) {
      if (move[k] == 0) continue;
      const double side = point.prices[k] != 0 ? point.prices[k] : signed_price(model_, k, after ? move[k] : -move[k]);
      slope += move[k] * residual_of(model_, point, k, side, point.answer.totals[k]);
    }
    return slope;
  }

  /// Where the maximum lies on a line of length 1, if the dual is straight at first and a parabola after.
  static double interpolate(double slope, double end_slope, double rise) {
    const double curved = std::min(2 * (slope - rise) / (slope - end_slope), 2.0);
    const double peak =
        curved <= 1 ? 1 - curved + curved * slope / (slope - end_slope) : (2 - curved) * slope / (slope - end_slope);
    return std::isfinite(peak) ? std::clamp(peak, 0.02, 0.9) : 0.5;
  }

  /// Whether the dual is higher at `trial_`. Where rounding errors hide the rise, the slopes tell.
  [[nodiscard]] bool gains(const Point& point) const {
    const Vector move = trial_.prices - point.prices;
    const double slope = slope_along(point, move, true);
    const double end_slope = slope_along(trial_, move, false);
    const double rise = trial_.value - point.value;
    const double terms = point.sums[Sums::gross] + point.prices.cwiseAbs().dot(point.answer.totals.cwiseAbs());
    if (end_slope >= 0 || std::isnan(rise)) return true;
    return std::abs(rise) > 1e-14 * (terms + std::abs(point.value)) ? rise > 1e-3 * std::abs(slope)
                                                                    : end_slope > -0.9 * slope;
  }

  bool try_prices(const Point& point, const Vector& prices) {
    trial_.prices = prices;
    trial_.step = point.step;
    trial_.wanted = point.wanted;
    if (!dual_.evaluate(trial_)) return false;
    record_.offer(trial_);
    return true;
  }

  /// With many owners, a step often fails only because a few prices ran from a flat stretch into a steep one. Returns
  /// the trial's prices with just those drawn back, by the curvature that they met, if they are most of the failure.
  std::optional<Vector> draw_back(const Point& point) {
    const Vector met = hessian_.own_at(trial_);
    Vector prices = trial_.prices;
    double blamed = 0;
    double harm = 0;
    for (Index k = 0; k < model_.totals(); ++k) {
      const double move = prices[k] - point.prices[k];
      if (move == 0) continue;
      const double side = prices[k] != 0 ? prices[k] : point.prices[k];
      const double residual = residual_of(model_, trial_, k, side, trial_.answer.totals[k]);
      if (move * residual >= 0) continue;
      harm -= move * residual;
      if (met[k] <= knob("WALL", 2) * (hessian_.own()[k] + hessian_.diagonal[k])) continue;
      blamed -= move * residual;
      // Where the steep stretch has already ended, its curvature says little about where it began.
      const double kept = 1 + residual / (met[k] * move);
      prices[k] = point.prices[k] + move * (kept > 0 ? kept : knob("BIS", 0.25));
    }
    return blamed > knob("BLAME", 0.7) * harm ? std::optional(prices) : std::nullopt;
  }

  void newton_step(Point& point) {
    ++stage_steps_;
    damp(point, 1);
    const Vector target = PriceStep(dual_, hessian_, point, point.answer.totals).solve();
    const Vector move = target - point.prices;
    const double slope = slope_along(point, move, true);
    constexpr int kMostTrials = 8;
    double length = 1;
    for (int trials = 0; trials < kMostTrials && slope > 0 && length > 1e-30;) {
      if (!try_prices(point, length == 1 ? target : point.prices + length * move)) {
        length /= 2;
        continue;
      }
      const double end_slope = slope_along(trial_, move, false);
      if (gains(point)) {
        std::swap(point, trial_);
        adapt_radius(point, move, length, end_slope / slope);
        return;
      }
      length *= interpolate(length * slope, length * end_slope, trial_.value - point.value);
      if (++trials > 1 || (hessian_.dense() && knob("DBD", 0) == 0)) continue;
      for (int n = 0; n < knob("NDB", 3); ++n) {
        const auto prices = draw_back(point);
        if (!prices || !try_prices(point, *prices)) break;
        if (!gains(point)) continue;
        std::swap(point, trial_);
        length_ = 2;
        
        return;
      }
    }
    length_ = 0;
    radius_ /= 100;
    dual_.sampler().enlarge();
  }

  void adapt_radius(const Point& point, const Vector& move, double length, double slope_left) {
    length_ = length;
    const double moved = length * move.cwiseProduct(weight_).lpNorm<Eigen::Infinity>() / point.step;
    if (length < 1) {
      radius_ = std::max(std::min(radius_, moved * knob("KEEP", 1.5)), radius_ * knob("MINCUT", 0.1));
    } else if (slope_left > knob("GROWAT", 0.0)) {
      radius_ = std::max(radius_, std::min(radius_ * knob("GROW", 3), moved * knob("LEAD", 30)));
    }
    // A dual that keeps rising as steeply as before may rise for ever.
    steep_steps_ = slope_left > 0.5 && length == 1 ? steep_steps_ + 1 : 0;
    if (steep_steps_ >= 3 && steep_steps_ % 2 == 1) look_for_ray(point, move);
    if (!ray && (steep_steps_ % 6 == 5 || stage_steps_ % 16 == 0)) look_for_ray(point, point.prices);
  }

  void look_for_ray(const Point& point, Vector candidate) {
    if (point.answer.violation == 0) return;
    const auto least = [&](const Vector& multipliers) { return dual_.least(multipliers, false); };
    const double tolerance = dual_.context.options.tolerance;
    ray = test_ray(model_, dual_.facts, candidate, tolerance, least);
    if (ray && goal_.whole) ray = simplify_ray(model_, dual_.facts, *ray, tolerance, least);
  }

  /// The prices that maximise the dual at `factor` times the step, if no item's support changes.
  Vector predict(const Point& point, double factor) {
    damp(point, 1 / factor);
    const Vector totals = point.answer.totals + (1 / factor - 1) * hessian_.drift();
    Vector prices = PriceStep(dual_, hessian_, point, totals).solve();
    const bool settled = point.sums[Sums::split] <= 2 * dual_.weight() * static_cast<double>(model_.totals());
    if (!settled && (prices - point.prices).cwiseProduct(weight_).lpNorm<Eigen::Infinity>() > 10 * point.step && factor < 1e-3) {
      const Vector caution = hessian_.own() * (knob("EDAMP", 1e-2) / factor);
      hessian_.diagonal += caution;
      PriceStep step(dual_, hessian_, point, totals);
      Vector before = point.prices;
      for (int round = 0; round < knob("EROUNDS", 3); ++round) {
        prices = step.solve();
        step.add_to_totals(caution.cwiseProduct(prices - before));
        before = prices;
      }
    }
    // A price that only just keeps every item out has no split item to lead it, and must not fall behind the others.
    const double moved = (prices - point.prices).cwiseProduct(weight_).lpNorm<Eigen::Infinity>();
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (hessian_.own()[k] > 0 || point.prices[k] == 0 || point.answer.totals[k] != 0) continue;
      prices[k] = point.prices[k] + std::copysign( std::min(moved, 2 * point.step) / weight_[k], point.prices[k]);
    }
    return prices;
  }

  void shrink(Point& point) {
    // Once the supports have settled, the path is straight, and its end gives a far better bound than any point on it.
    if (!std::exchange(extrapolated_, false) && stage_steps_ <= knob("EXTRA", 100) &&
        point.loss > knob("LINEAR", 0.5) * factor_ * last_loss_) {
      const Vector end = predict(point, knob("END", 1e-7));
      const double bound = dual_.bound_at(end, point.wanted);
      if (knob("TRACE", 0) > 0)
        fprintf(stderr, "  extrapolated: left %.2e of loss, moved %.1e\n", 1 - (bound - point.bound) / point.loss,
                (end - point.prices).cwiseProduct(weight_).lpNorm<Eigen::Infinity>() / point.step);
      record_.bound.offer(bound, end);
      if (smoothing_gap(point) < goal_.tolerance / 2) {
        last_loss_ = 0;
        extrapolated_ = true;
        return;
      }
    }
    last_loss_ = point.loss;
    factor_ = stage_steps_ == 0               ? std::max(factor_ * knob("ACC", 0.3), 0.01)
              : stage_steps_ <= knob("S1", 5) ? knob("F1", 0.2)
              : stage_steps_ < 20             ? knob("F2", 0.4)
                                              : 0.7;
    factor_ = std::max(factor_, std::min(0.5, 0.3 * goal_.tolerance / smoothing_gap(point)));
    trial_.prices = knob("PRED", 1) > 0 ? predict(point, factor_) : point.prices;
    trial_.step = point.step * factor_;
    trial_.wanted = point.wanted;
    if (!dual_.evaluate(trial_)) {
      trial_.prices = point.prices;
      trial_.wanted = point.wanted;
      dual_.evaluate(trial_);
    }
    std::swap(point, trial_);
    start_stage();
  }

  /// More smoothing, when the prices have far to go or Newton steps make no headway.
  void widen(Point& point) {
    const bool travelling = radius_ > kWidestRadius;
    look_for_ray(point, point.prices);
    point.step *= travelling ? kWidestRadius / 10 : 5;
    setbacks_ += travelling ? 0 : 1;
    if (point.step > 1e120) setbacks_ = kMostSetbacks + 1;
    dual_.evaluate(point);
    last_loss_ = kInfinity;
    start_stage();
    if (travelling) radius_ = 30;
  }

  void start_stage() {
    stage_steps_ = 0;
    radius_ = std::clamp(radius_ * knob("RKEEP", 0.5), knob("R0", 2), 100.0);
  }

  Dual& dual_;
  const Model& model_;
  Goal goal_;
  Record& record_;
  Hessian hessian_;
  Point trial_;
  Vector weight_;  ///< Each total's typical weight.
  Vector residual_;
  double error_ = 0;  ///< The largest relative residual.
  double radius_ = knob("R00", 1);
  double length_ = 0;
  double factor_ = 0.5;
  double last_loss_ = kInfinity;
  bool extrapolated_ = false;
  Vector memory_;
  int stage_steps_ = 0;
  int steep_steps_ = 0;
  int setbacks_ = 0;
};

}  // namespace badmm::detail
