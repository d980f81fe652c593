#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include "badmm/detail/certificate/measures.hpp"

// The one definition of when a row holds for whole items. Only the weights that the answer uses set a scale, so a
// placeholder such as 1e9 on an unused pair loosens nothing.

namespace badmm::detail {

/// The distance from 1 to the next double.
inline constexpr double kEpsilon = 0x1p-52;
/// Sums of whole numbers are exact below this.
inline constexpr double kExactSums = 0x1p53;

inline bool is_whole(double value) {
  // Adding 2^52 drops the fraction. Unlike std::floor, it is quick on every x86-64.
  const double size = std::abs(value) < 0x1p52 ? std::abs(value) : 0x1p52;
  return std::bit_cast<std::uint64_t>((size + 0x1p52) - 0x1p52) == std::bit_cast<std::uint64_t>(size);
}

/// What the pairs of a whole assignment add to one total.
struct RowSum {
  double total = 0;
  double size = 0;       ///< The sum of their |weights|.
  Index terms = 0;       ///< How many of those are not 0.
  Index fractional = 0;  ///< How many are not whole numbers.
  double largest = 0;

  void add(double weight) {
    total += weight;
    size += std::abs(weight);
    terms += static_cast<Index>(std::abs(weight) > 0);
    fractional += static_cast<Index>(!is_whole(weight));
    if (std::abs(weight) > largest) largest = std::abs(weight);
  }
  void add(const RowSum& other) {
    total += other.total;
    size += other.size;
    terms += other.terms;
    fractional += other.fractional;
    largest = std::max(largest, other.largest);
  }
};

/// Judges the rows of whole assignments.
class WholeRule {
 public:
  WholeRule(const Model& model, double tolerance) : model_(model), tolerance_(tolerance), precision_(model.totals()) {
    for (const Family& family : model.families) {
      const bool single = family.weights.axis != Axis::constant && family.weights.array.type == Type::float32;
      std::fill_n(precision_.begin() + family.first, family.count, single ? 0x1p-23 : kEpsilon);
    }
  }

  [[nodiscard]] bool is_equality(Index k) const { return model_.low[k] == model_.high[k] && !model_.soft(k); }

  /// How far storing and adding the numbers can have moved a total from `limit`. Never falls as `sum` grows.
  [[nodiscard]] double rounding_error(Index k, const RowSum& sum, double limit) const {
    const bool exact = sum.fractional == 0 && sum.size < kExactSums;
    return kEpsilon * std::abs(limit) +
           (exact ? 0 : (precision_[k] + static_cast<double>(sum.terms) * kEpsilon / 2) * sum.size);
  }

  /// How far an equality may be missed; 0 for any other row.
  [[nodiscard]] double band(Index k, const RowSum& sum) const {
    if (!is_equality(k)) return 0;
    const double target = model_.low[k];
    if (sum.fractional == 0 && is_whole(target)) return std::floor(tolerance_ * std::abs(target));
    return std::nextafter(sum.largest / 2, 0.0);
  }

  /// By how much the total is above (+) or below (-) its limits; 0 if that is no more than a rounding error.
  [[nodiscard]] double miss(Index k, const RowSum& sum) const {
    if (!std::isfinite(sum.total)) return kInfinity;
    const double limit = nearest_allowed(model_, k, sum.total);
    return std::abs(sum.total - limit) <= rounding_error(k, sum, limit) ? 0 : sum.total - limit;
  }

  [[nodiscard]] bool holds(Index k, const RowSum& sum) const {
    return model_.soft(k) || std::abs(miss(k, sum)) <= band(k, sum);
  }

  /// The most that a total can be past its limits and hold, for any answer whose sum is no larger than `most` in any
  /// member. Proofs widen the limits by this.
  [[nodiscard]] double widest_miss(Index k, RowSum most, double limit) const {
    const double error = rounding_error(k, most, limit);
    const double with_fractions = band(k, most);
    most.fractional = 0;
    return std::max({error, with_fractions, band(k, most)});
  }

 private:
  const Model& model_;
  double tolerance_;
  std::vector<double> precision_;  ///< The relative spacing of the numbers that each total's weights are stored as.
};

}  // namespace badmm::detail
