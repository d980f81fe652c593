#pragma once

#include <cmath>

#include "badmm/detail/model/linear_part.hpp"
#include "badmm/detail/model/offset_totals.hpp"

namespace badmm {

/// f(X) = -sum over owners of ln(total_j + offset_j). Construct it as `Logarithmic(weights, offset)`.
class Logarithmic : public detail::OffsetTotals, public detail::LinearPart<Logarithmic> {
 public:
  using OffsetTotals::OffsetTotals;

  [[nodiscard]] double value(Index owner, double total) const { return -std::log(total + offset(owner)); }
  [[nodiscard]] double slope(Index owner, double total) const { return -1 / (total + offset(owner)); }
  [[nodiscard]] double curvature(Index owner, double total) const { return std::pow(slope(owner, total), 2); }
  [[nodiscard]] double domain_min(Index owner) const { return -offset(owner); }
  /// Gives the paper's g(X) = I/2 sum of w_ij^2 x_ij^2 / offset_j^2, which holds while totals are not negative.
  [[nodiscard]] double surrogate_curvature(Index owner) const {
    return offset(owner) > 0 ? curvature(owner, 0) : detail::kInfinity;
  }
};

}  // namespace badmm
