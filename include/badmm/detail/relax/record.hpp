#pragma once

#include <memory>
#include <optional>

#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/relax/dual.hpp"

namespace badmm::detail {

/// When a solve of one set of items may stop.
struct Goal {
  double tolerance = 0;
  /// For a sample: it is enough to be near the path once no more than this share of the items is split, or smoothing
  /// costs no more than the tolerance. 0 asks for the tolerance in full.
  double split_share = 0;
  /// For a working set: how far the reduced costs may move before the frozen items can no longer be trusted.
  double margin = kInfinity;
  /// Whether the figures are those of the user's whole problem.
  bool whole = false;
};

/// The best answer and bound that sweeps over one set of items have shown.
struct Record {
  Position position{};
  Answer answer{};
  BestBound bound{};
  std::shared_ptr<const Fractions> x{};  ///< Null where the answer is the smoothed one at `position`.
  std::optional<Ray> ray{};              ///< A proof that there is no answer.

  void offer(const Point& point) {
    bound.offer(point.bound, point.prices);
    offer(point, point.answer);
  }
  /// Takes an answer, and returns true, if it is the best so far or its error is within `good_enough`.
  bool offer(const Position& at, const Answer& other, double good_enough = 0) {
    const bool first = answer.totals.size() == 0;
    const double most = std::max(answer.strict_error(bound.value), good_enough);
    if (!first && !(other.strict_error(bound.value) <= most)) return false;
    position = at;
    answer = other;
    x = nullptr;
    return true;
  }
  [[nodiscard]] bool meets(double tolerance) const { return answer.strict_error(bound.value) <= tolerance; }

  /// The relative gap that would remain at a point if its residual were 0.
  [[nodiscard]] double smoothing_gap(const Point& point) const {
    return (point.loss - (bound.value - point.bound)) / point.size();
  }

  /// Tests multipliers as a proof, for a sweep. One for the `whole` problem is then simplified. Collective.
  bool look_for_ray(Dual& dual, Vector candidate, bool whole) {
    if (ray || dual.context.interrupted()) return ray.has_value();
    const auto least = [&](const Vector& multipliers) { return dual.least(multipliers, false); };
    ray = test_ray(dual.model(), dual.stats, candidate, dual.context.options.tolerance, least);
    if (ray && whole) ray = simplify_ray(dual.model(), dual.stats, *ray, dual.context, least);
    return ray.has_value();
  }

  /// What a solve of the whole problem hands on. It saves the last checkpoint. Collective.
  [[nodiscard]] Relaxation conclusion(const Dual& dual, Termination termination) const {
    Relaxation out;
    out.method = Method::newton;
    if (bound.value > -kInfinity) {
      out.x = x ? x : std::make_shared<SmoothedFractions>(dual.model(), dual.stats, dual.smoothing(position));
      const TieBreak tie_break{position.smoothing, dual.scale.typical, position.prices - bound.prices};
      out.tie_break = tie_break.for_prices(dual.model());
      const bool resumable = termination == Termination::stopped || termination == Termination::reached;
      if (dual.context.checkpoints != nullptr && resumable) dual.save_checkpoint(position);
    }
    conclude(dual.model(), termination, answer, bound, ray, dual.context, out);
    return out;
  }
};

}  // namespace badmm::detail
