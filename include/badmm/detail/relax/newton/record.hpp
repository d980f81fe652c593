#pragma once

#include "badmm/detail/relax/newton/dual.hpp"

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
  Position position;
  Answer answer;
  BestBound bound;
  std::shared_ptr<const Fractions> x;  ///< Null where the answer is the smoothed one at `position`.

  void offer(const Point& point) {
    bound.offer(point.bound, point.prices);
    offer(point, point.answer);
  }
  /// Returns whether the answer is the best so far.
  bool offer(const Position& at, const Answer& other) {
    const bool first = answer.totals.size() == 0;
    if (!first && !(other.strict_error(bound.value) <= answer.strict_error(bound.value))) return false;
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
};

}  // namespace badmm::detail
