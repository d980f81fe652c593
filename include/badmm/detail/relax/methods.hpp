#pragma once

#include <algorithm>
#include <string>

#include "badmm/detail/base/linkage.hpp"
#include "badmm/detail/relax/record.hpp"

namespace badmm::detail {

struct Verdict {
  Termination termination;
  std::string account;  ///< For the record of stages.
};

/// The pairs that the interior point's first core has for each total, beside those that are split. An optimum splits
/// about one.
inline constexpr double kCorePairsPerTotal = 10;
/// The most pairs that an item adds to a core at once, unless items are few: enough to keep the owners connected.
inline constexpr double kCoreWidth = 8;

/// A smaller core saves no time.
inline constexpr double kLeastCorePairs = 3000;

/// The pairs that the first core has beside the split ones.
inline double core_pairs(const Dual& dual) {
  return std::max(kCorePairsPerTotal * dual.live_totals(), kLeastCorePairs);
}

/// About the work of `solve_interior` from a point, in the units of `Dual::work`.
inline double interior_work(const Dual& dual, const Point& point) {
  constexpr double kWorkPerPair = 15'000;  // Some 30 iterations,
  constexpr double kSweeps = 40;           // each with a sweep of the whole problem, and a few to choose the core.
  const auto pairs = static_cast<double>(dual.stats.pairs);
  const double split = std::min(point.sums[Sums::loose], kCoreWidth * point.sums[Sums::split]);
  return kWorkPerPair * std::min(split + core_pairs(dual), pairs) + kSweeps * dual.sweep_work(pairs);
}

/// The interior-point method, on one rank. It starts from rough prices, whose smoothing is about as large as their
/// errors, and offers its bounds and answers to the record.
BADMM_DETAIL_STAGE Verdict solve_interior(Dual& dual, Record& record, const Position& rough, double tolerance);

}  // namespace badmm::detail
