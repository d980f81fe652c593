#pragma once

#include <Eigen/Cholesky>
#include <cmath>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// Solves systems whose matrix is positive definite but for rounding errors.
class Cholesky {
 public:
  /// Reads the lower triangle, and raises the diagonal if it must.
  void factor(Eigen::MatrixXd& matrix) {
    for (double extra = 1e-10; !try_factor(matrix) && extra < 1; extra *= 100) {
      matrix.diagonal() = matrix.diagonal().cwiseAbs() * (1 + extra);
    }
  }

  [[nodiscard]] Vector solve(Vector right) const {
    const Index size = right.size();
    for (Index k = 0; k < size; ++k) {
      const double value = right[k] /= lower_(k, k);
      right.tail(size - k - 1) -= value * lower_.col(k).tail(size - k - 1);
    }
    for (Index k = size - 1; k >= 0; --k) {
      right[k] = (right[k] - lower_.col(k).tail(size - k - 1).dot(right.tail(size - k - 1))) / lower_(k, k);
    }
    return right;
  }

 private:
  bool try_factor(const Eigen::MatrixXd& matrix) {
    // While the matrix fits in the cache, going column by column is quicker than Eigen's blocks.
    constexpr Index kMostUnblocked = 300;
    const Index size = matrix.rows();
    lower_ = matrix;
    if (size > kMostUnblocked) return Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(lower_).info() == Eigen::Success;
    for (Index k = 0; k < size; ++k) {
      auto column = lower_.col(k).tail(size - k);
      column.noalias() -= lower_.bottomLeftCorner(size - k, k) * lower_.row(k).head(k).transpose();
      if (!(column[0] > 0)) return false;
      column *= 1 / std::sqrt(column[0]);
    }
    return true;
  }

  Eigen::MatrixXd lower_;
};

}  // namespace badmm::detail
