#pragma once

#include "badmm/detail/certificate/conjugate.hpp"

namespace badmm::detail {

/// Steps 2 to 4 of the paper's algorithm, for rows of any kind. An equality is a row whose limits are equal, and so has
/// no slack. The entries of the objective's totals stay 0.
struct Multipliers {
  Vector rho;       ///< Each row's penalty.
  Vector lambda;    ///< The paper's lambda and mu.
  Vector residual;  ///< total + xi - limit

  /// The paper starts with no slack: each total is drawn to a limit, even one that it keeps.
  void start(const Model& model, const Vector& totals, bool with_slack) {
    residual.setZero(model.totals());
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      double target = nearest_allowed(model, k, totals[k]);
      const double nearer = model.high[k] - target <= target - model.low[k] ? model.high[k] : model.low[k];
      if (!with_slack && std::isfinite(nearer)) target = nearer;
      residual[k] = totals[k] - target;
    }
  }

  /// Returns the sum of (change of lambda)^2 / rho.
  double update(const Model& model, const Vector& totals) {
    double moved = 0;
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      if (rho[k] == 0) continue;
      const double pushed = totals[k] + lambda[k] / rho[k];
      const double target = nearest_allowed(model, k, pushed);  // limit - xi
      residual[k] = totals[k] - target;
      lambda[k] = target == pushed ? 0 : lambda[k] + rho[k] * residual[k];
      moved += rho[k] * residual[k] * residual[k];
    }
    return moved;
  }
};

}  // namespace badmm::detail
