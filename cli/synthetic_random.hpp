#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <vector>

#include "badmm/detail/base/array.hpp"
#include "badmm/detail/base/random.hpp"

namespace badmm::synthetic {

/// Random numbers that depend on a key and a counter alone, and so not on threads or order.
class Random {
 public:
  explicit Random(std::uint64_t seed) : key_(detail::mix(seed)) {}

  /// An independent sequence for each `label`.
  [[nodiscard]] Random branch(Index label) const { return Random(bits(~label)); }

  /// The sequence's number `counter`, strictly between 0 and 1.
  [[nodiscard]] float at(Index counter) const {
    return (static_cast<float>(static_cast<std::int32_t>(bits(counter) >> 41U)) + 0.5F) * 0x1p-23F;
  }

  /// The numbers from `first` on.
  [[nodiscard]] Eigen::ArrayXf uniforms(Index first, Index count) const {
    Eigen::ArrayXf values(count);
    float* out = values.data();
#pragma omp simd
    for (Index n = 0; n < count; ++n) out[n] = at(first + n);
    return values;
  }

  /// Likewise, but with a normal logarithm, by the Box-Muller transform.
  [[nodiscard]] Eigen::ArrayXf lognormals(Index first, Index count, float mean, float deviation) const {
    const Eigen::ArrayXf radius = (-2 * branch(0).uniforms(first, count).log()).sqrt();
    return (mean + deviation * radius * (2 * std::numbers::pi_v<float> * branch(1).uniforms(first, count)).cos()).exp();
  }

  // These draw from the sequence in order.
  float uniform() { return at(drawn_++); }
  float exponential() { return -std::log(uniform()); }
  /// Shares that sum to 1. A gamma variate of whole shape is a sum of exponential ones.
  std::vector<double> dirichlet(Index count, int concentration) {
    std::vector<double> shares(count);
    for (double& share : shares) {
      for (int n = 0; n < concentration; ++n) share += exponential();
    }
    const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
    for (double& share : shares) share /= sum;
    return shares;
  }

 private:
  [[nodiscard]] std::uint64_t bits(Index counter) const {
    return detail::mix(key_ + static_cast<std::uint64_t>(counter) * 0x9e3779b97f4a7c15U);
  }

  std::uint64_t key_;
  Index drawn_ = 0;
};

/// Picks each owner independently with a chance of its own, in time that follows the number picked. The owners lie side
/// by side on a line, each as long as its hazard, and those that a Poisson process hits are picked.
class OwnerPicker {
 public:
  explicit OwnerPicker(const std::vector<double>& chances) {
    constexpr double kCertain = 1 - 1e-9;
    double length = 0;
    for (const double chance : chances) ends_.push_back(length -= std::log1p(-std::min(chance, kCertain)));
    cells_per_length_ = 2 * static_cast<double>(chances.size()) / length;
    for (std::size_t cell = 0; cell <= 2 * chances.size(); ++cell) {
      const auto first =
          std::upper_bound(ends_.begin(), ends_.end() - 1, static_cast<double>(cell) / cells_per_length_);
      first_in_cell_.push_back(static_cast<std::int32_t>(first - ends_.begin()));
    }
  }

  /// Calls `use(owner)` in rising order.
  template <std::invocable<std::int32_t> Use>
  void pick(Random random, const Use& use) const {
    for (double at = random.exponential(); at < ends_.back();) {
      std::int32_t owner = first_in_cell_[static_cast<std::size_t>(at * cells_per_length_)];
      while (ends_[owner] <= at) ++owner;
      use(owner);
      at = ends_[owner] + random.exponential();
    }
  }

 private:
  std::vector<double> ends_;
  std::vector<std::int32_t> first_in_cell_;
  double cells_per_length_ = 0;
};

}  // namespace badmm::synthetic
