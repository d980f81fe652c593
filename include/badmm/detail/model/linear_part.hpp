#pragma once

#include "badmm/values.hpp"

namespace badmm::detail {

/// Gives a nonlinear objective an optional linear part.
template <class Objective>
class LinearPart {
 public:
  /// The same objective plus the sum of c_ij x_ij. A coefficient of +infinity forbids its pair.
  [[nodiscard]] Objective with_coefficients(const PairValues& coefficients) const {
    Objective sum = static_cast<const Objective&>(*this);
    static_cast<LinearPart&>(sum).coefficients_ = coefficients;
    return sum;
  }

  [[nodiscard]] const Values& coefficients() const { return coefficients_; }

 private:
  Values coefficients_ = 0.0;
};

}  // namespace badmm::detail
