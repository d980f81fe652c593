#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "badmm/detail/sweep/simd/lanes.hpp"

namespace badmm::detail {

/// A few marked slots for each lane of a tile. One vector pass sets them, so listing a lane's reads no row again.
class Marks {
 public:
  /// `marked(slot)` is 1 in the lanes where it is, and else 0.
  template <std::invocable<Index> Marked>
  EIGEN_ALWAYS_INLINE void set(Index slots, const Marked& marked) {
    used_ = (slots + kBits - 1) / kBits;
    if (std::ssize(words_) < used_) words_.resize(used_);
    for (Index word = 0; word < used_; ++word) {
      Lanes bits = 0.0;
      for (Index j = std::min(slots, (word + 1) * kBits) - 1; j >= word * kBits; --j)
        bits = mul_add(bits, 2.0, marked(j));
      words_[word] = bits;
    }
  }

  /// In rising order.
  template <std::invocable<Index> Use>
  EIGEN_ALWAYS_INLINE void for_each(Index lane, const Use& use) const {
    for (Index word = 0; word < used_; ++word) {
      auto bits = static_cast<std::uint64_t>(static_cast<std::int64_t>(words_[word][lane]));
      for (; bits != 0; bits &= bits - 1) use(word * kBits + std::countr_zero(bits));
    }
  }

 private:
  static constexpr Index kBits = 52;  ///< A double holds so many exactly.

  std::vector<Lanes> words_;
  Index used_ = 0;
};

}  // namespace badmm::detail
