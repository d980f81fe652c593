#pragma once

#include <cmath>

namespace badmm::detail {

/// How good an assignment is to a search. Earlier members count first.
struct Score {
  double excess = 0;  ///< Over the rows that do not hold, each in units of its typical weight, with a charge.
  int broken = 0;     ///< How many those are.
  int inexact = 0;    ///< The equalities that hold, but are not met exactly.
  /// How far it is above the Lagrangian bound: the regrets of its options, and a term for each row. None of these is
  /// negative, so they show where a gain is to be had.
  double loss = 0;

  [[nodiscard]] bool beats(const Score& other) const {
    constexpr double kNoise = 1e-10;  // Running sums drift by less, and no gain worth having is so small.
    if ((broken == 0) != (other.broken == 0)) return broken == 0;
    if (broken > 0 && std::abs(excess - other.excess) > kNoise * other.excess) return excess < other.excess;
    if ((inexact == 0) != (other.inexact == 0)) return inexact == 0;
    return loss < other.loss - kNoise * std::abs(other.loss);
  }

  void add(const Score& part, int sign = 1) {
    excess += sign * part.excess;
    broken += sign * part.broken;
    inexact += sign * part.inexact;
    loss += sign * part.loss;
  }
};

}  // namespace badmm::detail
