#pragma once

#include "badmm/detail/certificate/conjugate.hpp"

namespace badmm::detail {

/// Steps 2 to 4 of the paper's algorithm. The paper calls an inequality's multiplier lambda and an equality's mu; both
/// are kept in `lambda`, row by row. The entries of the objective's totals stay 0.
struct Multipliers {
  Vector rho;  ///< Each row's penalty.
  Vector lambda;
  Vector residual;   ///< total + xi - limit
  double moved = 0;  ///< The sum of (change of multiplier)^2 / rho since it was last cleared.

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

  /// Step 2: the slack that minimises the augmented Lagrangian. An equality has none, and a soft limit's may be
  /// negative, at its penalty. It is kept as part of the residual.
  void update_xi(const Model& model, const Vector& totals) {
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      if (rho[k] == 0) continue;
      const double pushed = totals[k] + lambda[k] / rho[k];
      const double reach = model.penalty[k] / rho[k];
      const double inside = nearest_allowed(model, k, pushed);
      const double limit_less_xi = std::clamp(inside, pushed - reach, pushed + reach);
      residual[k] = totals[k] - limit_less_xi;
    }
  }

  /// Step 3, for the inequalities.
  void update_lambda(const Model& model, const Vector& totals) { ascend(model, totals, false); }
  /// Step 4, for the equalities.
  void update_mu(const Model& model, const Vector& totals) { ascend(model, totals, true); }

 private:
  void ascend(const Model& model, const Vector& totals, bool equalities) {
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      if (rho[k] == 0 || (model.low[k] == model.high[k]) != equalities) continue;
      // A row with slack gets exactly 0, and not the rounding error of a difference.
      const double pushed = totals[k] + lambda[k] / rho[k];
      const double next = nearest_allowed(model, k, pushed) == pushed ? 0 : lambda[k] + rho[k] * residual[k];
      lambda[k] = std::clamp(next, -model.penalty[k], model.penalty[k]);
      moved += rho[k] * residual[k] * residual[k];
    }
  }
};

}  // namespace badmm::detail
