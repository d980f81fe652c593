#pragma once

#include <cmath>
#include <numbers>

#include "badmm/detail/base/formula.hpp"

// Costs from coordinates, by the textbook formulas, one pair at a time.

namespace badmm::cli {

inline constexpr double kEarthKilometres = 6371;

/// The haversine formula, for rows of latitude and longitude in degrees.
inline double great_circle(const detail::Array& points, Index item, const detail::Array& centres, Index owner) {
  constexpr double kRadians = std::numbers::pi / 180;
  const auto haversine = [&](Index d) {
    return std::pow(std::sin(kRadians * (points.at(item, d) - centres.at(owner, d)) / 2), 2);
  };
  const double rings = std::cos(kRadians * points.at(item, 0)) * std::cos(kRadians * centres.at(owner, 0));
  return 2 * kEarthKilometres * std::asin(std::sqrt(std::min(haversine(0) + rings * haversine(1), 1.0)));
}

/// Without the item's factor.
inline double distance(const detail::Formula& formula, Index item, Index owner) {
  if (formula.metric == Metric::great_circle) return great_circle(formula.points, item, formula.centres, owner);
  double sum = 0;
  for (Index d = 0; d < formula.points.cols; ++d) {
    const double point = formula.points.at(item, d);
    const double centre = formula.centres.at(owner, d);
    sum += formula.metric == Metric::dot ? point * centre : (point - centre) * (point - centre);
  }
  return formula.metric == Metric::euclidean ? std::sqrt(sum) : sum;
}

}  // namespace badmm::cli
