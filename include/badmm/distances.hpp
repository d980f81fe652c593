#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <utility>

#include "badmm/values.hpp"

// Costs that are computed inside each pass, and never stored for all pairs. They serve as an objective's coefficients.

namespace badmm {
namespace detail {

inline Values computed_values(Formula formula) {
  Source source;
  source.axis = Axis::computed;
  source.formula = std::make_shared<const Formula>(std::move(formula));
  return Access::make<Values>(std::move(source));
}

inline Values distance_values(Array points, const Array& centres, Metric metric, const Source& times) {
  if (points.cols != centres.cols) {
    reject("distances: the items have ", points.cols, " coordinates, but the owners have ", centres.cols);
  }
  if (metric == Metric::great_circle && points.cols != 2) {
    reject("distances: great_circle needs 2 coordinates, latitude and longitude, but there are ", points.cols);
  }
  if (times.axis != Axis::constant && times.axis != Axis::item) reject("distances: times must be one per item");
  Formula formula{{}, metric, std::move(points), {}, times.array, times.constant, {}};
  const auto copy = std::make_shared<std::vector<double>>(centres.size());
  for (Index d = 0; d < centres.cols; ++d) {
    for (Index j = 0; j < centres.rows; ++j) (*copy)[d * centres.rows + j] = centres.at(j, d);
  }
  formula.centres = {copy->data(), Type::float64, centres.rows, centres.cols, 1, centres.rows, copy};
  formula.packed = *copy;
  formula.packed.resize(centres.rows * formula.dimensions());
  for (Index j = 0; metric == Metric::great_circle && j < centres.rows; ++j) {
    const auto point = unit_vector(centres.at(j, 0), centres.at(j, 1));
    for (Index d = 0; d < 3; ++d) formula.packed[d * centres.rows + j] = point[d];
  }
  return computed_values(std::move(formula));
}

}  // namespace detail

/// The distance from each item to each owner, times a number or `per_item(...)`. Both matrices have a row of
/// coordinates for each. Borrows the items', and copies the owners'.
template <detail::Borrowable Items, detail::InMemory Centres>
[[nodiscard]] Values distances(Items&& items, const Centres& owners, Metric metric = Metric::squared_euclidean,
                               const Values& times = 1.0) {
  return detail::distance_values(detail::view(items), detail::view(owners), metric, detail::source_of(times));
}

/// `cost(item, owner)` for each pair. It is copied, is called from several threads at once, and must give the same
/// number each time.
template <std::regular_invocable<Index, Index> Cost>
requires std::convertible_to < std::invoke_result_t<const Cost&, Index, Index>,
double > [[nodiscard]] Values computed(Cost cost) {
  detail::Formula formula;
  formula.function = [cost = std::move(cost)](Index item, const std::int32_t* owners, Index count, double* out) {
    if (owners == nullptr) {
      for (Index owner = 0; owner < count; ++owner) out[owner] = cost(item, owner);
    } else {
      for (Index n = 0; n < count; ++n) out[n] = cost(item, Index{owners[n]});
    }
  };
  return detail::computed_values(std::move(formula));
}

}  // namespace badmm
