#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

/// Solves one item's row problem: min sum of step_j / 2 * x_j^2 + eta_j * x_j, with every x_j in [0, 1] and their sum
/// between two whole numbers. The answer is x_j = clamp((level - eta_j) / step_j, 0, 1) for one level, which is 0
/// unless a limit on the sum binds. Steps must be above 0, and `min` at most the row's length.
class RowKernel {
 public:
  using In = std::span<const double>;

  explicit RowKernel(Index most_slots) {
    least_.reserve(most_slots);
    near_.reserve(most_slots);
  }

  /// The least that eta . x can be.
  double lowest(In eta, double min, double max) {
    find_least(eta, max);
    double sum = 0;
    for (std::size_t n = 0; n < least_.size() && (static_cast<double>(n) < min || least_[n] < 0); ++n) sum += least_[n];
    return sum;
  }

  /// Returns whether a limit on the sum binds.
  bool solve(In eta, In step, double min, double max, std::span<double> x) {
    double sum = 0;
    for (std::size_t j = 0; j < eta.size(); ++j) sum += x[j] = eta[j] < 0 ? std::min(1.0, -eta[j] / step[j]) : 0;
    if (sum >= min && sum <= max && min < max) return false;
    const double target = std::clamp(sum, min, max);
    std::fill(x.begin(), x.end(), 0.0);
    if (target == 1) fill_by_sorting(eta, step, x);
    if (target > 1) fill_by_search(eta, step, target, x);
    return true;
  }

 private:
  void find_least(In eta, double count) {
    least_.resize(static_cast<std::size_t>(std::min(count, static_cast<double>(eta.size()))));
    std::partial_sort_copy(eta.begin(), eta.end(), least_.begin(), least_.end());
  }

  /// The paper's O(J log J) method for a sum of 1: take entries in order of eta until the level falls below the next.
  void fill_by_sorting(In eta, In step, std::span<double> x) {
    near_.clear();
    for (std::size_t j = 0; j < eta.size(); ++j) near_.emplace_back(eta[j], j);
    std::sort(near_.begin(), near_.end());
    const double least = near_.front().first;
    double sum = 1;
    double slopes = 0;
    std::size_t taken = 0;
    for (; taken < near_.size() && (near_[taken].first - least) * slopes < sum; ++taken) {
      sum += (near_[taken].first - least) / step[near_[taken].second];
      slopes += 1 / step[near_[taken].second];
    }
    for (std::size_t n = 0; n < taken; ++n) {
      const auto [value, j] = near_[n];
      x[j] = taken == 1 ? 1 : std::clamp((sum / slopes - (value - least)) / step[j], 0.0, 1.0);
    }
  }

  /// For a larger sum: Newton steps on the level, inside a bracket that starts at the target-th least eta.
  void fill_by_search(In eta, In step, double target, std::span<double> x) {
    find_least(eta, target);
    double low = 0;
    double high = *std::max_element(step.begin(), step.end());
    near_.clear();
    for (std::size_t j = 0; j < eta.size(); ++j) {
      if (eta[j] - least_.back() < high) near_.emplace_back(eta[j] - least_.back(), j);
    }
    double level = high;
    constexpr int kMostSteps = 200;
    for (int n = 0; n < kMostSteps; ++n) {
      double excess = -target;
      double slopes = 0;
      for (const auto& [rise, j] : near_) {
        const double share = (level - rise) / step[j];
        excess += x[j] = std::clamp(share, 0.0, 1.0);
        slopes += share > 0 && share <= 1 ? 1 / step[j] : 0;
      }
      if (std::abs(excess) <= 1e-15 * (target + static_cast<double>(near_.size()))) return;
      (excess > 0 ? high : low) = level;
      level -= excess / slopes;
      if (!(level > low && level < high)) level = (low + high) / 2;
      if (level == low || level == high) return;
    }
  }

  std::vector<double> least_;
  std::vector<std::pair<double, std::size_t>> near_;
};

}  // namespace badmm::detail
