#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numbers>
#include <vector>

#include "badmm/detail/base/array.hpp"

namespace badmm {

/// How `distances` turns two rows of coordinates into a cost.
enum class Metric : std::uint8_t {
  squared_euclidean,
  euclidean,
  dot,           ///< The scalar product.
  great_circle,  ///< Latitude and longitude in degrees, to kilometres on a sphere of radius 6,371 km.
};

namespace detail {

inline constexpr double kEarthRadius = 6371;

inline std::array<double, 3> unit_vector(double latitude, double longitude) {
  constexpr double kDegree = std::numbers::pi / 180;
  const double ring = std::cos(latitude * kDegree);
  return {ring * std::cos(longitude * kDegree), ring * std::sin(longitude * kDegree), std::sin(latitude * kDegree)};
}

/// Costs that are computed when they are read: a user's function, or else distances. Distances are sums of squared
/// differences, never differences of squares, so points far from the origin lose no digits.
struct Formula {
  /// Writes an item's costs for `count` owners: those listed, or the first `count` if the list is null.
  std::function<void(Index item, const std::int32_t* owners, Index count, double* out)> function;

  Metric metric = Metric::squared_euclidean;
  Array points;   ///< A row for each item.
  Array centres;  ///< A row for each owner, as the user gave them.
  Array times;    ///< Each item's factor, or no data if `factor` serves all.
  double factor = 1;
  /// The centres again, coordinate by coordinate; as unit vectors under `great_circle`.
  std::vector<double> packed;

  [[nodiscard]] Index dimensions() const { return metric == Metric::great_circle ? 3 : points.cols; }
  [[nodiscard]] double factor_of(Index item) const { return times.data != nullptr ? times.at(item) : factor; }

  /// Calls `use(dimension, value)` for each of an item's coordinates, in the terms of `packed`.
  template <std::invocable<Index, double> Use>
  void for_each_coordinate(Index item, const Use& use) const {
    if (metric == Metric::great_circle) {
      const std::array<double, 3> point = unit_vector(points.at(item, 0), points.at(item, 1));
      for (Index d = 0; d < 3; ++d) use(d, point[d]);
    } else {
      for (Index d = 0; d < points.cols; ++d) use(d, points.at(item, d));
    }
  }

  /// As `function`, for either kind.
  void row(Index item, const std::int32_t* owners, Index count, double* out) const {
    if (function) return function(item, owners, count, out);
    std::fill_n(out, count, 0.0);
    for_each_coordinate(item, [&](Index d, double value) {
      const double* line = packed.data() + d * centres.rows;
      const auto add = [&](const auto& centre) {
        if (metric == Metric::dot) {
          for (Index n = 0; n < count; ++n) out[n] += value * centre(n);
        } else {
          for (Index n = 0; n < count; ++n) out[n] += (value - centre(n)) * (value - centre(n));
        }
      };
      owners == nullptr ? add([=](Index n) { return line[n]; }) : add([=](Index n) { return line[owners[n]]; });
    });
    const bool rooted = metric == Metric::euclidean || metric == Metric::great_circle;
    for (Index n = 0; rooted && n < count; ++n) out[n] = std::sqrt(out[n]);
    for (Index n = 0; metric == Metric::great_circle && n < count; ++n) {
      out[n] = 2 * kEarthRadius * std::asin(std::min(out[n] / 2, 1.0));
    }
    const double scale = factor_of(item);
    for (Index n = 0; n < count; ++n) out[n] *= scale;
  }

  [[nodiscard]] double at(Index item, Index owner) const {
    const auto listed = static_cast<std::int32_t>(owner);
    double cost = 0;
    row(item, &listed, 1, &cost);
    return cost;
  }
};

}  // namespace detail
}  // namespace badmm
