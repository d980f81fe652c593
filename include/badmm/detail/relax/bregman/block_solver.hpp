#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <tuple>

#include "badmm/detail/base/text.hpp"
#include "badmm/detail/model/model.hpp"
#include "badmm/detail/sweep/row_kernel.hpp"

// The small problems of the X-update under users' own policies, for one thread.

namespace badmm::detail {

/// Minimises F(x) + sum of step_j / 2 * x_j^2 + eta_j * x_j over a set, for a smooth convex F, from the x given.
/// `gradient(x, out)` is F', and `solve(step, eta, out)` minimises the quadratic part alone over the set.
/// Accelerated proximal gradient steps, with backtracking on F's curvature.
template <std::invocable<VectorIn, VectorOut> Gradient, std::invocable<VectorIn, VectorIn, VectorOut> Solve>
void minimise_smooth(const Gradient& gradient, const Solve& solve, VectorIn step, VectorIn eta, VectorOut x) {
  if (x.size() == 0) return;
  Vector from = x;
  Vector slope(x.size());
  Vector next(x.size());
  Vector next_slope(x.size());
  Vector steps(x.size());
  Vector linear(x.size());
  const double least_step = step.minCoeff();
  double curvature = 0;
  gradient(from, slope);
  constexpr int kMostSteps = 500;
  for (int n = 0; n < kMostSteps; ++n) {
    steps = step.array() + curvature;
    linear = eta + slope - curvature * from;
    solve(steps, linear, next);
    const double moved = (next - from).squaredNorm();
    if (moved <= 1e-24) return void(x = next);
    gradient(next, next_slope);
    const double seen = (next_slope - slope).norm() / std::sqrt(moved);
    if (!(seen <= curvature + least_step / 4)) {
      curvature =
          std::isfinite(seen) ? std::min(1.5 * seen, 16 * (curvature + least_step)) : 4 * curvature + least_step;
      continue;
    }
    const double root = std::sqrt(least_step / (least_step + curvature));
    const bool overshot = (from - next).dot(next - x) > 0;
    // Momentum may leave the set, where F need not be defined; it stays within the box, and inside an open bound.
    from = (next + (overshot ? 0 : (1 - root) / (1 + root)) * (next - x))
               .cwiseMax(next / 2)
               .cwiseMin((next.array() + 1).matrix() / 2);
    x = next;
    gradient(from, slope);
    curvature = std::max(0.9 * curvature, seen);
  }
}

/// One item's local set, whatever the policy.
class LocalRows {
 public:
  LocalRows(const Model& model, Index most_slots, Index first_item)
      : model_(model), kernel_(most_slots), first_item_(first_item) {}

  /// Minimises sum of step_j / 2 * x_j^2 + eta_j * x_j over the set. Returns the multiplier of h, if there is an h.
  double solve(Index item, VectorIn step, VectorIn eta, VectorOut x) {
    if (model_.local && model_.local->has_solver()) {
      model_.local->solve_row(item, step / 2, eta, x);
      return 0;
    }
    solve_plain(item, step, eta, x);
    return model_.local ? enforce_h(item, step, eta, x) : 0;
  }

  /// As even a spread as the set allows, with about half of the item's `max`.
  void spread_evenly(Index item, VectorOut x) {
    const auto slots = static_cast<double>(x.size());
    const double share = std::clamp(model_.item_max.of_item(item), 1.0, std::max(slots, 1.0)) / (2 * slots);
    const Vector ones = Vector::Ones(x.size());
    Vector eta(x.size());
    for (Index j = 0; j < x.size(); ++j) eta[j] = is_forbidden(model_.cost_at(item, j)) ? kLargestInput : -share;
    solve_plain(item, ones, eta, x);
    if (model_.local) solve(item, ones, eta = -x, x);
  }

  /// A lower bound on reduced . x, and with `with_cost` the penalty, over the set. It is tight when `near` is a
  /// minimiser.
  double lowest(Index item, VectorIn reduced, VectorIn near, bool with_cost) {
    if (!model_.local || reduced.size() == 0) return lowest_plain(item, reduced, with_cost);
    const double size = (reduced.array() <= kLargestInput).select(reduced.cwiseAbs(), 0).maxCoeff();
    const double step = size > 0 ? size / 4 : 1;
    Vector x(reduced.size());
    const double multiplier = solve(item, Vector::Constant(x.size(), step), reduced - step * near, x);
    if (model_.local->has_solver()) {
      // x minimises (reduced + pull) . x over the set, and the set lies in the unit box.
      const Vector pull = step * (x - near);
      return (reduced + pull).dot(x) - pull.cwiseMax(0).sum();
    }
    // A tangent of h lies below it, so this holds however roughly x and the multiplier were found.
    if (multiplier == 0) return lowest_plain(item, reduced);
    Vector slope(x.size());
    model_.local->gradient(item, x, slope);
    return lowest_plain(item, reduced + multiplier * slope) +
           multiplier * (model_.local->value(item, x) - slope.dot(x));
  }

  /// Throws if a user's solver returned a row outside the set.
  void verify(Index item, VectorIn x) const {
    if (x.size() == 0 || x.hasNaN()) return;
    constexpr double kSlack = 1e-8;
    const double excess =
        std::max({-x.minCoeff(), x.maxCoeff() - 1,
                  model_.penalty_of(item) < kInfinity ? 0 : model_.item_min.of_item(item) - x.sum(),
                  x.sum() - model_.item_max.of_item(item), model_.local ? model_.local->value(item, x) : 0});
    if (excess > kSlack) reject("item ", first_item_ + item, ": the policy's solver left the local set, by ", excess);
  }

 private:
  static std::span<const double> span_of(VectorIn values) {
    return {values.data(), static_cast<std::size_t>(values.size())};
  }

  RowKernel::Limits limits_of(Index item) {
    caps_.resize(model_.capped() ? model_.pattern.slots(item) : 0);
    for (Index j = 0; j < std::ssize(caps_); ++j) caps_[j] = model_.pair_max.at(model_.pattern, item, j);
    return {model_.item_min.of_item(item), model_.item_max.of_item(item), model_.penalty_of(item), caps_};
  }

  void solve_plain(Index item, VectorIn step, VectorIn eta, VectorOut x) {
    kernel_.solve(span_of(eta), span_of(step), limits_of(item), {x.data(), static_cast<std::size_t>(x.size())});
  }
  double lowest_plain(Index item, VectorIn reduced, bool with_cost = true) {
    RowKernel::Limits limits = limits_of(item);
    if (!with_cost && limits.penalty < kInfinity) limits.penalty = 0;
    return kernel_.lowest(span_of(reduced), limits);
  }

  /// Finds the multiplier at which h is 0, by false position (Illinois), and ends on the side where h holds.
  double enforce_h(Index item, VectorIn step, VectorIn eta, VectorOut x) {
    const LocalSet& h = *model_.local;
    double low = 0;
    double at_low = h.value(item, x);
    if (std::isnan(at_low)) x.setConstant(at_low);
    if (!(at_low > 0)) return 0;
    Vector trial = x;
    const auto h_at = [&](double multiplier) {
      minimise_smooth([&](VectorIn at, VectorOut out) { h.gradient(item, at, out), out *= multiplier; },
                      [&](VectorIn steps, VectorIn linear, VectorOut out) { solve_plain(item, steps, linear, out); },
                      step, eta, trial);
      return h.value(item, trial);
    };
    h.gradient(item, x, trial);
    const double enough = 1e-11 * trial.lpNorm<1>();
    double high = at_low / std::max(trial.cwiseAbs2().cwiseQuotient(step).sum(), 1e-300);
    trial = x;
    double at_high = h_at(high);
    for (int n = 0; at_high > std::min(enough, 1e-9); ++n) {
      if (n == 100) reject("item ", first_item_ + item, ": no row was found with h <= 0; the least h was ", at_high);
      low = high;
      at_low = at_high;
      at_high = h_at(high *= 4);
    }
    x = trial;
    for (int n = 0, side = 0; n < 100 && at_high < 0 && high - low > 1e-14 * high; ++n) {
      const double middle = (low * at_high - high * at_low) / (at_high - at_low);
      const double value = h_at(middle);
      if (value > std::min(enough, 1e-9)) {
        at_high /= side > 0 ? 2 : 1;
        std::tie(low, at_low, side) = std::tuple(middle, value, 1);
      } else {
        at_low /= side < 0 ? 2 : 1;
        std::tie(high, at_high, side) = std::tuple(middle, value > -enough ? 0 : value, -1);
        x = trial;
      }
    }
    return high;
  }

  const Model& model_;
  RowKernel kernel_;
  std::vector<double> caps_;
  Index first_item_;
};

}  // namespace badmm::detail
