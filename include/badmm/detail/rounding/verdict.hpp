#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "badmm/detail/base/text.hpp"
#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/rounding/tally.hpp"

namespace badmm::detail {

/// Whether whole items meet a row: within the tolerance or, for an equality, within less than half its largest weight.
inline bool row_holds(const Model& model, const Statistics& stats, double tolerance, Index k, double total) {
  if (total == nearest_allowed(model, k, total)) return true;
  if (model.low[k] == model.high[k]) return std::abs(total - model.low[k]) < stats.largest[k] / 2;
  return violation(model, stats, k, total) <= tolerance;
}

/// The rows that do not hold, worst first.
inline std::vector<Violation> broken_rows(const Model& model, const Statistics& stats, double tolerance,
                                          const Vector& totals) {
  std::vector<Violation> rows;
  for (const Family& family : model.families) {
    for (Index k = std::max(family.first, model.curve_totals); k < family.first + family.count; ++k) {
      if (row_holds(model, stats, tolerance, k, totals[k])) continue;
      rows.push_back({family.name, family.owner_step == 0 ? std::nullopt : std::optional(k - family.first), totals[k],
                      nearest_allowed(model, k, totals[k]), violation(model, stats, k, totals[k])});
    }
  }
  std::stable_sort(rows.begin(), rows.end(), [](const auto& a, const auto& b) { return a.relative > b.relative; });
  return rows;
}

inline std::string describe(const std::vector<Violation>& rows) {
  const Violation& worst = rows.front();
  return text(rows.size(), rows.size() == 1 ? " limit is broken: '" : " limits are broken; the worst is '",
              worst.constraint, "'", worst.owner ? text(" of owner ", *worst.owner) : "", ", with a total of ",
              worst.total, " against a limit of ", worst.limit);
}

/// Everything about an assignment but its owners.
inline Assignment verdict(const Model& model, const Statistics& stats, const Relaxation& relaxation, const Tally& tally,
                          const Context& context) {
  Assignment result;
  const double objective = objective_value(model, stats, tally.linear, tally.totals);
  static_cast<Quality&>(result) = quality_of(model, stats, tally.totals, objective, relaxation.bound, relaxation.floor);
  result.violations = broken_rows(model, stats, context.options.tolerance, tally.totals);
  if (tally.faults > 0 || !std::isfinite(tally.linear)) {
    result.message = "no whole assignment was found that gives every item its number of allowed owners";
  } else if (result.violations.empty()) {
    result.feasible = true;
  } else if (context.options.rounding == Rounding::sample) {
    result.message = text("sampling does not keep the limits, as balanced rounding tries to: ",  //
                          describe(result.violations));
  } else {
    result.message = text("no whole assignment that keeps every limit was found",
                          context.stop() ? " before the solve was stopped" : "", ": ", describe(result.violations));
  }
  return result;
}

}  // namespace badmm::detail
