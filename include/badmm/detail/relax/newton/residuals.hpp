#pragma once

#include "badmm/detail/relax/dual.hpp"

namespace badmm::detail {

/// How far a point is from maximising the smoothed dual.
struct Residuals {
  Residuals() = default;
  Residuals(const Dual& dual, const Point& point) : values(Vector::Zero(dual.model().totals())) {
    const Model& model = dual.model();
    for (Index k = 0; k < model.totals(); ++k) {
      if (price_is_fixed(model, dual.stats, k)) continue;
      const double total = point.answer.totals[k];
      values[k] = dual.residual(point, k, point.prices[k], total);
      moves += std::abs(values[k]) / dual.stats.typical_weight(k) / static_cast<double>(model.families.size());
      double unit = row_scale(dual.stats, k, total - values[k], point.answer.terms[k]);
      if (k < model.curve_totals) {
        const double bend = model.curve->curvature(k, point.wanted[k]) * static_cast<double>(model.curve_totals);
        unit = std::sqrt(point.size() / bend);
      }
      error = std::max(error, std::abs(values[k]) / unit);
    }
  }

  Vector values;
  double error = 0;  ///< The largest relative residual.
  double moves = 0;  ///< About the number of items that must move to clear them.
};

}  // namespace badmm::detail
