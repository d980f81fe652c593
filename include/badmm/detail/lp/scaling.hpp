#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/core/core.hpp"

namespace badmm::detail {

/// The median of some sizes, or 1 if there are none. Placeholders of any size leave it alone, unless they are most.
inline double median_or_one(std::vector<double>& sizes) {
  if (sizes.empty()) return 1;
  const auto middle = sizes.begin() + (std::ssize(sizes) - 1) / 2;
  std::nth_element(sizes.begin(), middle, sizes.end());
  return *middle;
}

/// What an item's cheapest change of cost tends to be.
inline double cost_scale(const Core& program) {
  std::vector<double> steps;
  for (int item = 0; item < program.item_count(); ++item) {
    const auto begin = program.options.begin() + program.starts[item];
    const auto end = program.options.begin() + program.starts[item + 1];
    double least = kInfinity;
    double next = kInfinity;
    for (auto option = begin; option != end; ++option) least = std::min(least, option->cost);
    for (auto option = begin; option != end; ++option)
      next = option->cost > least ? std::min(next, option->cost) : next;
    if (next < kInfinity) steps.push_back(next - least);
  }
  return median_or_one(steps);
}

/// For each row, the median size of its weights.
inline std::vector<double> row_scales(const Core& program) {
  constexpr std::size_t kSample = 63;
  std::vector<std::vector<double>> sizes(program.rows.size());
  for (const auto& [row, weight] : program.entries) {
    if (sizes[row].size() < kSample) sizes[row].push_back(std::abs(weight));
  }
  std::vector<double> scales(sizes.size());
  std::transform(sizes.begin(), sizes.end(), scales.begin(), median_or_one);
  return scales;
}

/// The program as the simplex method sees it: rows divided by `scales`, and costs with a little noise, since ties
/// would make it stall.
inline Core scaled_for_simplex(Core program, const std::vector<double>& scales) {
  constexpr double kNoiseOfScale = 1e-8;  // Below the differences that decide a bound,
  constexpr double kNoiseOfCost = 1e-12;  // and above the rounding errors of a reduced cost.
  const double scale = cost_scale(program);
  for (Core::Option& option : program.options) {
    option.cost += (kNoiseOfScale * scale + kNoiseOfCost * std::abs(option.cost)) * (uniform(0, option.origin) - 0.5);
  }
  for (Core::Entry& entry : program.entries) entry.weight /= scales[entry.row];
  for (int k = 0; k < program.row_count(); ++k) {
    Core::Row& row = program.rows[k];
    row = {row.low / scales[k], row.high / scales[k], row.penalty * scales[k], row.family, false};
  }
  return program;
}

}  // namespace badmm::detail
