#pragma once

#include "badmm/badmm.hpp"
#include "badmm/detail/base/random.hpp"

namespace badmm::test {

/// Some items of one seeded assignment problem, whose numbers depend on an item's place in the whole.
struct Slice {
  static constexpr Index kOwners = 4;

  Slice(Index first, Index count, Index all)
      : cost(numbers(1, first, count)), size(numbers(2, first, count)), capacity(0.33 * static_cast<double>(all)) {}
  explicit Slice(Index all) : Slice(0, all, all) {}

  [[nodiscard]] Problem problem() const {
    Problem made(cost.rows(), kOwners);
    return made.add_at_most("capacity", per_pair(size), capacity);
  }
  [[nodiscard]] auto solver() const { return BadmmSolver(Linear(cost), ExactlyOne{}); }

  /// From 1 to 2, and exact as floats.
  static Eigen::MatrixXd numbers(std::uint64_t seed, Index first, Index count) {
    return Eigen::MatrixXd::NullaryExpr(count, kOwners, [=](Index i, Index j) {
      return 1 + std::floor(4096 * detail::uniform(seed, (first + i) * kOwners + j)) / 4096;
    });
  }

  Eigen::MatrixXd cost;
  Eigen::MatrixXd size;
  double capacity;
};

}  // namespace badmm::test
