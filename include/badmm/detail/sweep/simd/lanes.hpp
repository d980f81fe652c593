#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#ifdef __SSE2__
#include <immintrin.h>
#endif

#include "badmm/detail/base/buffer.hpp"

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

/// Stands for an infinite cost inside a tile, where it must survive being multiplied by an x of 0.
inline constexpr double kForbidden = 1e150;
/// Beyond any reduced cost, a forbidden one too.
inline constexpr double kFar = 1e300;

/// The items in a tile. Two registers' worth, so that two chains of dependent operations overlap.
inline constexpr Index kLanes = Index{2} * kPackSize;

/// One number for each item of a tile.
struct Lanes {
  Pack low;
  Pack high;

  Lanes() = default;
  Lanes(Pack first, Pack second) : low(first), high(second) {}
  Lanes(double all) : low(all - Pack{}), high(low) {}  // NOLINT(google-explicit-constructor)

  // GCC would copy a trivial struct in narrower pieces, and the next full-width load would stall on them.
  // NOLINTBEGIN(modernize-use-equals-default, bugprone-unhandled-self-assignment)
  EIGEN_ALWAYS_INLINE Lanes(const Lanes& other) : low(other.low), high(other.high) {}
  EIGEN_ALWAYS_INLINE Lanes& operator=(const Lanes& other) {
    low = other.low;
    high = other.high;
    return *this;
  }
  // NOLINTEND(modernize-use-equals-default, bugprone-unhandled-self-assignment)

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

/// 1 / a, with one division for both packs. The product of two lanes must not overflow.
EIGEN_ALWAYS_INLINE Lanes inverse(const Lanes& a) {
  const Pack both = 1.0 / (a.low * a.high);
  return {both * a.high, both * a.low};
}

/// a < b ? yes : no
EIGEN_ALWAYS_INLINE Lanes if_less(const Lanes& a, const Lanes& b, const Lanes& yes, const Lanes& no) {
  return {a.low < b.low ? yes.low : no.low, a.high < b.high ? yes.high : no.high};
}

/// These two let one formula serve a tile and a single pair.
EIGEN_ALWAYS_INLINE double if_less(double a, double b, double yes, double no) { return a < b ? yes : no; }
EIGEN_ALWAYS_INLINE double mul_add(double a, double b, double c) { return a * b + c; }

// On x86, GCC would compare and then blend, in two instructions for each of these.
#if defined(__AVX512F__)
EIGEN_ALWAYS_INLINE Pack pack_min(Pack a, Pack b) { return _mm512_maskz_min_pd(0xFF, a, b); }
EIGEN_ALWAYS_INLINE Pack pack_max(Pack a, Pack b) { return _mm512_maskz_max_pd(0xFF, a, b); }
#elif defined(__AVX__)
EIGEN_ALWAYS_INLINE Pack pack_min(Pack a, Pack b) { return _mm256_min_pd(a, b); }
EIGEN_ALWAYS_INLINE Pack pack_max(Pack a, Pack b) { return _mm256_max_pd(a, b); }
#elif defined(__SSE2__)
EIGEN_ALWAYS_INLINE Pack pack_min(Pack a, Pack b) { return _mm_min_pd(a, b); }
EIGEN_ALWAYS_INLINE Pack pack_max(Pack a, Pack b) { return _mm_max_pd(a, b); }
#else
EIGEN_ALWAYS_INLINE Pack pack_min(Pack a, Pack b) { return a < b ? a : b; }
EIGEN_ALWAYS_INLINE Pack pack_max(Pack a, Pack b) { return b < a ? a : b; }
#endif

/// Both give `b` if either is a NaN.
EIGEN_ALWAYS_INLINE Lanes lesser(const Lanes& a, const Lanes& b) {
  return {pack_min(a.low, b.low), pack_min(a.high, b.high)};
}
EIGEN_ALWAYS_INLINE Lanes greater(const Lanes& a, const Lanes& b) {
  return {pack_max(a.low, b.low), pack_max(a.high, b.high)};
}

/// a < b ? raised : old, where raised >= old >= 0. Without mask registers, this form takes fewer instructions.
EIGEN_ALWAYS_INLINE Lanes where_less_raise(const Lanes& a, const Lanes& b, const Lanes& raised, const Lanes& old) {
  return kPackSize == 8 ? if_less(a, b, raised, old) : greater(old, if_less(a, b, raised, 0.0));
}

EIGEN_ALWAYS_INLINE Lanes one_where_equal(const Lanes& a, const Lanes& b) {
  const Pack one = Pack{} + 1;
  return {a.low == b.low ? one : Pack{}, a.high == b.high ? one : Pack{}};
}

EIGEN_ALWAYS_INLINE Lanes magnitude(const Lanes& a) {
  constexpr std::int64_t kAllButSign = std::numeric_limits<std::int64_t>::max();
  return {reinterpret_cast<Pack>(reinterpret_cast<PackBits>(a.low) & kAllButSign),
          reinterpret_cast<Pack>(reinterpret_cast<PackBits>(a.high) & kAllButSign)};
}

/// Whether a < b in any lane.
EIGEN_ALWAYS_INLINE bool any_less(const Lanes& a, const Lanes& b) {
#if defined(__AVX512F__)
  return (_mm512_cmp_pd_mask(a.low, b.low, _CMP_LT_OQ) | _mm512_cmp_pd_mask(a.high, b.high, _CMP_LT_OQ)) != 0;
#else
  const PackBits less = (a.low < b.low) | (a.high < b.high);
#if defined(__AVX__)
  return _mm256_movemask_pd(reinterpret_cast<Pack>(less)) != 0;
#else
  return (less[0] | less[1]) != 0;
#endif
#endif
}

/// Written out, since `std::sqrt` may set errno, which keeps compilers from vectorising it.
EIGEN_ALWAYS_INLINE Pack square_root(Pack a) {
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xFF, a);
#elif defined(__AVX__)
  return _mm256_sqrt_pd(a);
#elif defined(__SSE2__)
  return _mm_sqrt_pd(a);
#else
  return Pack{std::sqrt(a[0]), std::sqrt(a[1])};
#endif
}
EIGEN_ALWAYS_INLINE Lanes square_root(const Lanes& a) { return {square_root(a.low), square_root(a.high)}; }

inline double largest_of(const Lanes& a) { return *std::max_element(numbers(&a), numbers(&a) + kLanes); }
inline double least_of(const Lanes& a) { return *std::min_element(numbers(&a), numbers(&a) + kLanes); }

EIGEN_ALWAYS_INLINE double sum_of(Pack pack) {
  double sum = 0;
  for (int lane = 0; lane < kPackSize; ++lane) sum += pack[lane];
  return sum;
}
EIGEN_ALWAYS_INLINE double sum_of(const Lanes& a) { return sum_of(a.low + a.high); }

/// Lane l gets `at(l)`.
template <std::invocable<Index> At, int... kLane>
EIGEN_ALWAYS_INLINE Lanes gather(const At& at, std::integer_sequence<int, kLane...> /*lanes*/) {
  return {Pack{static_cast<double>(at(kLane))...}, Pack{static_cast<double>(at(kLane + kPackSize))...}};
}
template <std::invocable<Index> At>
EIGEN_ALWAYS_INLINE Lanes gather(const At& at) {
  return gather(at, std::make_integer_sequence<int, kPackSize>{});
}

using Square = std::array<Pack, kPackSize>;

/// The entries of `a` and `b` in turns, from entry `kFirst` of each.
template <int kFirst, int... kLane>
EIGEN_ALWAYS_INLINE Pack interleave(Pack a, Pack b, std::integer_sequence<int, kLane...> /*lanes*/) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, (kFirst + kLane / 2 + kLane % 2 * kPackSize)...);
#else
  return __builtin_shuffle(a, b, PackBits{(kFirst + kLane / 2 + kLane % 2 * kPackSize)...});
#endif
}

template <int kSpan = kPackSize>
EIGEN_ALWAYS_INLINE Square transposed(const Square& in) {
  constexpr int kHalf = kPackSize / 2;
  constexpr auto kEach = std::make_integer_sequence<int, kPackSize>{};
  Square out;
#pragma GCC unroll 4
  for (Index n = 0; n < kHalf; ++n) {
    out[2 * n] = interleave<0>(in[n], in[n + kHalf], kEach);
    out[2 * n + 1] = interleave<kHalf>(in[n], in[n + kHalf], kEach);
  }
  if constexpr (kSpan > 2) return transposed<kSpan / 2>(out);
  return out;
}

template <Storable T, int... kLane>
EIGEN_ALWAYS_INLINE Pack load_pack(const T* first, std::integer_sequence<int, kLane...> /*lanes*/) {
#ifdef __AVX512F__
  // GCC would convert the two halves apart, in four instructions for this one.
  if constexpr (std::is_same_v<T, float>) return _mm512_maskz_cvtps_pd(0xFF, _mm256_loadu_ps(first));
#endif
  return Pack{static_cast<double>(first[kLane])...};
}
template <Storable T>
EIGEN_ALWAYS_INLINE Pack load_pack(const T* first) {
  return load_pack(first, std::make_integer_sequence<int, kPackSize>{});
}

EIGEN_ALWAYS_INLINE Pack widen(FloatPack floats) { return load_pack(reinterpret_cast<const float*>(&floats)); }

template <int... kLane>
EIGEN_ALWAYS_INLINE FloatPack pack_floats(const float* first, Index stride,
                                          std::integer_sequence<int, kLane...> /*lanes*/) {
  return FloatPack{first[kLane * stride]...};
}

/// Loads `kLanes` neighbouring numbers.
template <Storable T>
EIGEN_ALWAYS_INLINE Lanes load_lanes(const T* first) {
  return {load_pack(first), load_pack(first + kPackSize)};
}

/// Loads `kPackSize` neighbouring numbers from each of as many rows, and returns them column by column.
template <Storable T, int... kLane>
EIGEN_ALWAYS_INLINE Square load_square(const T* first, Index stride, std::integer_sequence<int, kLane...> /*lanes*/) {
  return transposed(Square{load_pack(first + kLane * stride)...});
}

/// Loads `count` numbers that lie `stride` apart, and zeros after them.
template <Storable T>
EIGEN_ALWAYS_INLINE Lanes load_lanes(const T* first, Index stride, Index count) {
  if (count == kLanes) {
    if (stride == 1) return load_lanes(first);
    if constexpr (std::is_same_v<T, float>) {
      constexpr auto kEach = std::make_integer_sequence<int, kPackSize>{};
      return {widen(pack_floats(first, stride, kEach)), widen(pack_floats(first + kPackSize * stride, stride, kEach))};
    }
    return gather([=](Index lane) { return first[lane * stride]; });
  }
  Lanes lanes = 0.0;
  for (Index lane = 0; lane < count; ++lane) lanes[lane] = static_cast<double>(first[lane * stride]);
  return lanes;
}

/// Returns the numbers as they were stored.
template <std::floating_point T>
EIGEN_ALWAYS_INLINE Lanes store_lanes(const Lanes& lanes, T* first) {
  if constexpr (std::is_same_v<T, float>) {
    const FloatPack low = __builtin_convertvector(lanes.low, FloatPack);
    const FloatPack high = __builtin_convertvector(lanes.high, FloatPack);
    std::memcpy(first, &low, sizeof(low));
    std::memcpy(first + kPackSize, &high, sizeof(high));
    return {widen(low), widen(high)};
  } else {
    std::memcpy(first, &lanes.low, sizeof(Pack));
    std::memcpy(first + kPackSize, &lanes.high, sizeof(Pack));
    return lanes;
  }
}

}  // namespace badmm::detail
