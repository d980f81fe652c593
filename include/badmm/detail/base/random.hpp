#pragma once

#include <cstdint>

namespace badmm::detail {

/// The SplitMix64 mixing function (Steele, Lea and Flood, 2014).
constexpr std::uint64_t mix(std::uint64_t bits) {
  bits += 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

/// A number in [0, 1) that depends on the seed and the counter alone, and so not on threads or order.
constexpr double uniform(std::uint64_t seed, std::int64_t counter) {
  return static_cast<double>(mix(mix(seed) ^ static_cast<std::uint64_t>(counter)) >> 11U) * 0x1p-53;
}

}  // namespace badmm::detail
