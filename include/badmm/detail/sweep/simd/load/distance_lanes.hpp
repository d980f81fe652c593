#pragma once

#include <array>
#include <vector>

#include "badmm/detail/base/source.hpp"
#include "badmm/detail/sweep/simd/lanes.hpp"

namespace badmm::detail {

/// The angle between two unit vectors, from the square of their distance. It is 16 atan(t) for a t of at most 0.2,
/// where twelve terms of the series reach full precision.
inline Lanes angle_of_chord(const Lanes& square) {
  constexpr int kTerms = 12;
  Lanes tangent = square_root(square) / (square_root(greater(Lanes(4.0) - square, 0.0)) + 2.0);
  for (int n = 0; n < 2; ++n) tangent = tangent / (square_root(mul_add(tangent, tangent, 1.0)) + 1.0);
  const Lanes step = Lanes(0.0) - tangent * tangent;
  Lanes series = 0.0;
  for (int n = kTerms - 1; n >= 0; --n) series = mul_add(series, step, 1.0 / (2 * n + 1));
  return series * tangent * 16.0;
}

/// `Formula::row` for a tile of items and all owners.
class DistanceLanes {
 public:
  explicit DistanceLanes(const Source& source)
      : source_(source), formula_(*source.formula), points_(formula_.dimensions(), Lanes(0.0)) {}

  void compute(Index first, Index count, Lanes* out) {
    Lanes factor = 0.0;
    for (Index lane = 0; lane < count; ++lane) {
      const Index item = source_.formula_item(first + lane);
      formula_.for_each_coordinate(item, [&](Index d, double value) { points_[d][lane] = value; });
      factor[lane] = formula_.factor_of(item);
    }
    if (formula_.metric == Metric::dot) {
      add_up(out, [](const Lanes& point, double centre, const Lanes& sum) { return mul_add(point, centre, sum); });
    } else {
      add_up(out, [](const Lanes& point, double centre, const Lanes& sum) {
        const Lanes difference = point - centre;
        return mul_add(difference, difference, sum);
      });
    }
    const Index owners = formula_.centres.rows;
    if (formula_.metric == Metric::euclidean) {
      for (Index j = 0; j < owners; ++j) out[j] = square_root(out[j]);
    } else if (formula_.metric == Metric::great_circle) {
      for (Index j = 0; j < owners; ++j) out[j] = angle_of_chord(out[j]) * kEarthRadius;
    }
    if (formula_.times.data == nullptr && formula_.factor == 1 && count == kLanes) return;
    for (Index j = 0; j < owners; ++j) out[j] = out[j] * factor;
  }

 private:
  template <class Term>
  void add_up(Lanes* out, const Term& term) const {
    constexpr Index kAtOnce = 4;  // Owners whose sums stay in registers, so that their additions overlap.
    Index j = 0;
    for (; j + kAtOnce <= formula_.centres.rows; j += kAtOnce) add_block<kAtOnce>(j, out, term);
    for (; j < formula_.centres.rows; ++j) add_block<1>(j, out, term);
  }

  template <Index kCount, class Term>
  EIGEN_ALWAYS_INLINE void add_block(Index first, Lanes* out, const Term& term) const {
    std::array<Lanes, kCount> sums;
#pragma GCC unroll 4
    for (Index n = 0; n < kCount; ++n) sums[n] = 0.0;
    const double* centres = formula_.packed.data() + first;
    const Index owners = formula_.centres.rows;
    for (const Lanes& point : points_) {
#pragma GCC unroll 4
      for (Index n = 0; n < kCount; ++n) sums[n] = term(point, centres[n], sums[n]);
      centres += owners;
    }
#pragma GCC unroll 4
    for (Index n = 0; n < kCount; ++n) out[first + n] = sums[n];
  }

  const Source& source_;
  const Formula& formula_;
  std::vector<Lanes> points_;  ///< Coordinate by coordinate.
};

}  // namespace badmm::detail
