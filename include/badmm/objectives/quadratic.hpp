#pragma once

#include "badmm/detail/model/linear_part.hpp"
#include "badmm/detail/model/offset_totals.hpp"

namespace badmm {

/// f(X) = 1/2 sum over owners of (total_j + offset_j)^2. Construct it as `Quadratic(weights, offset)`.
class Quadratic : public detail::OffsetTotals, public detail::LinearPart<Quadratic> {
 public:
  using OffsetTotals::OffsetTotals;

  [[nodiscard]] double value(Index owner, double total) const { return 0.5 * std::pow(slope(owner, total), 2); }
  [[nodiscard]] double slope(Index owner, double total) const { return total + offset(owner); }
  [[nodiscard]] static double curvature(Index /*owner*/, double /*total*/) { return 1; }
  /// Gives the paper's g(X) = I/2 sum of w_ij^2 x_ij^2.
  [[nodiscard]] static double surrogate_curvature(Index /*owner*/) { return 1; }
};

}  // namespace badmm
