#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "badmm/detail/model/model.hpp"

// The sums that `badmm check` keeps. Nothing in this folder uses the solver's arithmetic, so that one mistake cannot
// both make an answer and confirm it.

namespace badmm::cli {

using detail::kInfinity;
using detail::Vector;

/// Two sums of the same terms, added in different orders, agree to this share of the terms' sizes.
inline constexpr double kRounding = 1e-10;
/// The share that they usually agree to. It stands where a wide margin would weaken a proof.
inline constexpr double kUsualRounding = 1e-14;

/// Infinities count as whole. On plain x86-64, std::floor would be a call for each pair.
inline bool is_whole(double value) {
  return !(std::abs(value) < 0x1p52) || value == static_cast<double>(static_cast<std::int64_t>(value));
}

/// A sum, and the sum of its terms' sizes, by which its rounding error goes.
struct Sum {
  double value = 0;
  double size = 0;

  void add(double term) { add({term, std::abs(term)}); }
  void add(const Sum& other) {
    value += other.value;
    size += other.size;
  }
};

/// The nonzero terms, weight times x, that an answer adds to one total.
struct Terms {
  Sum sum;
  double largest = 0;
  double count = 0;
  bool whole = true;

  void add(double term) {
    if (term != 0) add({{term, std::abs(term)}, std::abs(term), 1, is_whole(term)});
  }
  void add(const Terms& other) {
    sum.add(other.sum);
    largest = std::max(largest, other.largest);
    count += other.count;
    whole = whole && other.whole;
  }
  /// Whether their sum has no rounding error, in whatever order they are added.
  [[nodiscard]] bool exact() const { return whole && sum.size < 0x1p53; }
};

/// The extremes of some numbers, such as all the weights of one total.
struct Extremes {
  double lowest = kInfinity;
  double highest = -kInfinity;
  double nearest_zero = kInfinity;  ///< The least size, zeros aside.

  void add(double value) { add({value, value, value == 0 ? kInfinity : std::abs(value)}); }
  void add(const Extremes& other) {
    lowest = std::min(lowest, other.lowest);
    highest = std::max(highest, other.highest);
    nearest_zero = std::min(nearest_zero, other.nearest_zero);
  }
  /// These two are sizes, and are 0 if all the numbers are.
  [[nodiscard]] double least() const { return nearest_zero < kInfinity ? nearest_zero : 0; }
  [[nodiscard]] double largest() const { return std::max({highest, -lowest, 0.0}); }
};

}  // namespace badmm::cli
