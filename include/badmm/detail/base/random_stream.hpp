#pragma once

#include <cmath>
#include <cstdint>

#include "badmm/detail/base/array.hpp"
#include "badmm/detail/base/random.hpp"

namespace badmm::detail {

/// Random numbers that depend on the seed alone.
class RandomStream {
 public:
  explicit RandomStream(std::uint64_t seed) : seed_(seed) {}
  double real() { return uniform(seed_, count_++); }
  std::uint64_t bits() { return mix(mix(seed_) + static_cast<std::uint64_t>(count_++)); }
  /// Evenly spread in its logarithm.
  double between(double low, double high) { return low * std::pow(high / low, real()); }
  Index below(Index end) { return static_cast<Index>(real() * static_cast<double>(end)); }

 private:
  std::uint64_t seed_;
  std::int64_t count_ = 0;
};

}  // namespace badmm::detail
