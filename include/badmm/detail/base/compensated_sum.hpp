#pragma once

#include <cmath>

namespace badmm::detail {

/// A sum that carries its own rounding error along (Neumaier, 1974). Its result is as good as one rounding, whatever
/// the number of terms, so proofs need no margin that grows with the problem.
class CompensatedSum {
 public:
  void add(double term) {
    const double next = sum_ + term;
    error_ += std::abs(sum_) >= std::abs(term) ? (sum_ - next) + term : (term - next) + sum_;
    sum_ = next;
    size_ += std::abs(term);
  }
  [[nodiscard]] double value() const { return std::isfinite(sum_) ? sum_ + error_ : sum_; }
  /// A number that the exact sum is not below.
  [[nodiscard]] double lower() const {
    return std::isfinite(sum_) ? value() - 0x1p-52 * std::abs(value()) - 0x1p-72 * size_ : sum_;
  }

 private:
  double sum_ = 0;
  double error_ = 0;
  double size_ = 0;
};

}  // namespace badmm::detail
