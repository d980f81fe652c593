#pragma once

#include <Eigen/Core>
#include <cstdint>

#include "badmm/detail/base/random.hpp"

/// Seeded numbers that are the same with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : seed_(seed) {}

  double real(double low = 0, double high = 1) { return low + (high - low) * badmm::detail::uniform(seed_, count_++); }
  /// Both ends included.
  int whole(int low, int high) { return low + static_cast<int>(real(0, high - low + 1)); }
  bool chance(double probability) { return real() < probability; }

  Eigen::MatrixXd matrix(Eigen::Index rows, Eigen::Index cols, double low = 0, double high = 1) {
    Eigen::MatrixXd values(rows, cols);
    for (Eigen::Index n = 0; n < values.size(); ++n) values.data()[n] = real(low, high);
    return values;
  }
  Eigen::VectorXd vector(Eigen::Index size, double low = 0, double high = 1) { return matrix(size, 1, low, high); }

 private:
  std::uint64_t seed_;
  std::int64_t count_ = 0;
};
