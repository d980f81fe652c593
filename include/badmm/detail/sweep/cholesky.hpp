#pragma once

#include "badmm/detail/sweep/kernels.hpp"

namespace badmm::detail {

/// Solves systems whose matrix is positive definite but for rounding errors.
class Cholesky {
 public:
  /// Reads the lower triangle, and raises the diagonal if it must.
  void factor(Eigen::MatrixXd& matrix) {
    constexpr double kFirstRaise = 1e-10;  // Above the rounding errors of a few thousand rows.
    constexpr double kGrowth = 100;        // So five tries are the most.
    for (double raise = kFirstRaise; !kernels().factor(lower_ = matrix) && raise < 1; raise *= kGrowth) {
      matrix.diagonal() = matrix.diagonal().cwiseAbs() * (1 + raise);
    }
  }

  [[nodiscard]] Vector solve(Vector right) const {
    lower_.triangularView<Eigen::Lower>().solveInPlace(right);
    lower_.triangularView<Eigen::Lower>().adjoint().solveInPlace(right);
    return right;
  }

 private:
  Eigen::MatrixXd lower_;
};

}  // namespace badmm::detail
