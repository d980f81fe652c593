#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "badmm/detail/rounding/loss.hpp"

namespace badmm::detail {

/// Whether every pair of this rank has a whole cost.
inline bool has_whole_costs(const Model& model) {
  const Source& cost = model.cost;
  if (cost.axis == Axis::constant) return cost.constant == std::floor(cost.constant);
  Array array = cost.array;
  if (array.cols > 1 && array.row_stride > array.col_stride) {  // Reads it in the order in which it is stored.
    std::swap(array.rows, array.cols);
    std::swap(array.row_stride, array.col_stride);
  }
  return array.visit([&](const auto* data) {
    for (Index col = 0; col < array.cols; ++col) {
      for (Index row = 0; row < array.rows; ++row) {
        const auto value = static_cast<double>(data[row * array.row_stride + col * array.col_stride]);
        if (value != std::floor(value)) return false;
      }
    }
    return true;
  });
}

/// How the assignment stands against the limits and the bound, judged by its running tally. All ranks agree on it.
class Standing {
 public:
  Standing(const Model& model, const Statistics& stats, const Relaxation& relaxation, const Tally& tally,
           Context& context)
      : model_(model), stats_(stats), relaxation_(relaxation), tally_(tally), context_(context) {}

  [[nodiscard]] bool feasible() const {
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (overshoot(model_, stats_, context_.options.tolerance, k, tally_.totals[k]) != 0) return false;
    }
    return true;
  }

  /// Whether nothing is left to gain: the bound is met within the tolerance or, with whole costs, once it is rounded
  /// up. Under an objective that the tally does not show, meeting the limits is all. Collective.
  bool optimal() {
    const double tolerance = context_.options.tolerance;
    if (!feasible() || max_violation(model_, stats_, tally_.totals) > tolerance) return false;
    if (model_.general) return true;
    const double value = objective();
    const double bound = relaxation_.bound;
    if (value <= bound || relative_gap(value, bound, relaxation_.floor) <= tolerance) return true;
    const double bound_error = 1e-7 * std::max(1.0, std::abs(bound));
    if (model_.curve || !(value - 1 < bound - bound_error)) return false;
    if (!whole_costs_) whole_costs_ = !context_.ranks.any(!has_whole_costs(model_));
    return *whole_costs_;
  }

  /// Tells the callback, and says whether the solve must stop. Collective.
  bool report() {
    Progress progress;
    progress.phase = Phase::round;
    progress.objective = model_.sign * objective();
    progress.bound = model_.sign * relaxation_.bound;
    progress.gap = relative_gap(objective(), relaxation_.bound, relaxation_.floor);
    progress.max_violation = max_violation(model_, stats_, tally_.totals);
    return context_.report(progress).has_value();
  }

 private:
  [[nodiscard]] double objective() const {
    if (model_.general) return std::numeric_limits<double>::quiet_NaN();
    return objective_value(model_, stats_, tally_.linear, tally_.totals);
  }

  const Model& model_;
  const Statistics& stats_;
  const Relaxation& relaxation_;
  const Tally& tally_;
  Context& context_;
  std::optional<bool> whole_costs_;
};

}  // namespace badmm::detail
