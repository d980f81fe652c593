#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#include "badmm/detail/array.hpp"

// The one SIMD layer: the vector extension of GCC and Clang, at the width that the compiler's flags allow. Arithmetic
// is in double whatever the storage, since prices must part near-ties far below the precision of a float.

namespace badmm::detail {

#if defined(__AVX512F__)
inline constexpr int kPackSize = 8;
#elif defined(__AVX__)
inline constexpr int kPackSize = 4;
#else
inline constexpr int kPackSize = 2;
#endif

using Pack = double __attribute__((vector_size(kPackSize * sizeof(double))));
using PackBits = decltype(Pack{} < Pack{});
using FloatPack = float __attribute__((vector_size(kPackSize * sizeof(float))));

/// The items in a tile. Two registers' worth, so that two chains of dependent operations overlap.
inline constexpr Index kLanes = Index{2} * kPackSize;

/// One number for each item of a tile.
struct Lanes {
  Pack low;
  Pack high;

  Lanes() = default;
  Lanes(Pack first, Pack second) : low(first), high(second) {}
  Lanes(double all) : low(all - Pack{}), high(low) {}  // NOLINT(google-explicit-constructor)

  // Both compilers let a vector be read and written through its element type.
  double& operator[](Index lane) { return reinterpret_cast<double*>(this)[lane]; }
  double operator[](Index lane) const { return reinterpret_cast<const double*>(this)[lane]; }
};

/// An array of Lanes as numbers: slot s of lane l is at `s * kLanes + l`.
inline double* numbers(Lanes* lanes) { return reinterpret_cast<double*>(lanes); }
inline const double* numbers(const Lanes* lanes) { return reinterpret_cast<const double*>(lanes); }

EIGEN_ALWAYS_INLINE Lanes operator+(const Lanes& a, const Lanes& b) { return {a.low + b.low, a.high + b.high}; }
EIGEN_ALWAYS_INLINE Lanes operator-(const Lanes& a, const Lanes& b) { return {a.low - b.low, a.high - b.high}; }
EIGEN_ALWAYS_INLINE Lanes operator*(const Lanes& a, const Lanes& b) { return {a.low * b.low, a.high * b.high}; }
EIGEN_ALWAYS_INLINE Lanes operator/(const Lanes& a, const Lanes& b) { return {a.low / b.low, a.high / b.high}; }
EIGEN_ALWAYS_INLINE void operator+=(Lanes& a, const Lanes& b) { a = a + b; }

/// a * b + c, as one expression so that it may be fused.
EIGEN_ALWAYS_INLINE Lanes mul_add(const Lanes& a, const Lanes& b, const Lanes& c) {
  return {a.low * b.low + c.low, a.high * b.high + c.high};
}

/// a < b ? yes : no
EIGEN_ALWAYS_INLINE Lanes if_less(const Lanes& a, const Lanes& b, const Lanes& yes, const Lanes& no) {
  return {a.low < b.low ? yes.low : no.low, a.high < b.high ? yes.high : no.high};
}

/// Both give `b` if either is a NaN.
EIGEN_ALWAYS_INLINE Lanes lesser(const Lanes& a, const Lanes& b) { return if_less(a, b, a, b); }
EIGEN_ALWAYS_INLINE Lanes greater(const Lanes& a, const Lanes& b) { return if_less(b, a, a, b); }

EIGEN_ALWAYS_INLINE Lanes magnitude(const Lanes& a) {
  constexpr std::int64_t kAllButSign = std::numeric_limits<std::int64_t>::max();
  return {reinterpret_cast<Pack>(reinterpret_cast<PackBits>(a.low) & kAllButSign),
          reinterpret_cast<Pack>(reinterpret_cast<PackBits>(a.high) & kAllButSign)};
}

/// Whether a < b in any lane.
EIGEN_ALWAYS_INLINE bool any_less(const Lanes& a, const Lanes& b) {
  const PackBits less = (a.low < b.low) | (a.high < b.high);
  using Bytes = std::int8_t __attribute__((vector_size(kPackSize)));
  if constexpr (kPackSize == 8) {
    const Bytes bytes = __builtin_convertvector(less, Bytes);
    std::uint64_t word = 0;
    std::memcpy(&word, &bytes, sizeof(bytes));
    return word != 0;
  }
  std::int64_t any = 0;
  for (int lane = 0; lane < kPackSize; ++lane) any |= less[lane];
  return any != 0;
}

EIGEN_ALWAYS_INLINE double sum_of(Pack pack) {
  double sum = 0;
  for (int lane = 0; lane < kPackSize; ++lane) sum += pack[lane];
  return sum;
}
EIGEN_ALWAYS_INLINE double sum_of(const Lanes& a) { return sum_of(a.low + a.high); }

/// Lane l gets `at(l)`.
template <std::invocable<Index> At>
EIGEN_ALWAYS_INLINE Lanes gather(const At& at) {
  return [&]<int... kLane>(std::integer_sequence<int, kLane...>) __attribute__((always_inline)) {
    if constexpr (std::is_same_v<decltype(at(0)), float>) {
      return Lanes{__builtin_convertvector((FloatPack{at(kLane)...}), Pack),
                   __builtin_convertvector((FloatPack{at(kLane + kPackSize)...}), Pack)};
    } else {
      return Lanes{Pack{static_cast<double>(at(kLane))...}, Pack{static_cast<double>(at(kLane + kPackSize))...}};
    }
  }
  (std::make_integer_sequence<int, kPackSize>{});
}

/// Loads `kLanes` neighbouring numbers.
template <Storable T>
EIGEN_ALWAYS_INLINE Lanes load_lanes(const T* first) {
  return gather([first](Index lane) { return static_cast<double>(first[lane]); });
}

/// Loads `count` numbers that lie `stride` apart, and zeros after them.
template <Storable T>
EIGEN_ALWAYS_INLINE Lanes load_lanes(const T* first, Index stride, Index count) {
  if (count == kLanes) {
    return stride == 1 ? load_lanes(first) : gather([=](Index lane) { return first[lane * stride]; });
  }
  Lanes lanes = 0.0;
  for (Index lane = 0; lane < count; ++lane) lanes[lane] = static_cast<double>(first[lane * stride]);
  return lanes;
}

template <std::floating_point T>
EIGEN_ALWAYS_INLINE void store_lanes(const Lanes& lanes, T* first) {
  if constexpr (std::is_same_v<T, float>) {
    const FloatPack low = __builtin_convertvector(lanes.low, FloatPack);
    const FloatPack high = __builtin_convertvector(lanes.high, FloatPack);
    std::memcpy(first, &low, sizeof(low));
    std::memcpy(first + kPackSize, &high, sizeof(high));
  } else {
    std::memcpy(first, &lanes, sizeof(lanes));
  }
}

/// Asks for the memory `bytes` past `address`, which need not exist.
EIGEN_ALWAYS_INLINE void prefetch(const void* address, Index bytes) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): pointer arithmetic past the array would be undefined
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::intptr_t>(address) + bytes));
}

}  // namespace badmm::detail
