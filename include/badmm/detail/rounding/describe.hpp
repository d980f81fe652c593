#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "badmm/detail/base/limits.hpp"
#include "badmm/detail/base/linkage.hpp"
#include "badmm/detail/rounding/incumbent.hpp"

// Turns the incumbent into the public `Assignment`.

namespace badmm::detail {

/// The rows that do not hold, worst first.
inline std::vector<Violation> broken_rows(const Model& model, const WholeRule& rule, const Incumbent& incumbent) {
  std::vector<Violation> rows;
  for (const Family& family : model.families) {
    for (Index k = std::max(family.first, model.curve_totals); k < family.first + family.count; ++k) {
      if (rule.holds(k, incumbent.tally().rows[k])) continue;
      Violation& row = rows.emplace_back(row_of(family, k));
      row.total = incumbent.totals()[k];
      row.limit = nearest_allowed(model, k, row.total);
      row.relative = incumbent.violation(k);
    }
  }
  std::stable_sort(rows.begin(), rows.end(), [](const auto& a, const auto& b) { return a.relative > b.relative; });
  return rows;
}

inline std::string in_words(const std::vector<Violation>& rows) {
  const Violation& worst = rows.front();
  return text(rows.size(), rows.size() == 1 ? " limit is broken: " : " limits are broken; the worst is ",
              row_name(worst), ", with a total of ", worst.total, " against a limit of ", worst.limit);
}

inline std::string why_not_feasible(const Incumbent& incumbent, const std::vector<Violation>& rows,
                                    const Context& context) {
  if (incumbent.proved_infeasible()) {
    return text("no whole assignment keeps every limit: ", incumbent.reason().message,
                rows.empty() ? "" : text(". In the nearest one found, ", in_words(rows)));
  }
  if (incumbent.tally().faults > 0 || !std::isfinite(incumbent.tally().linear)) {
    return "no whole assignment was found that gives every item its number of allowed owners";
  }
  if (context.options.rounding == Rounding::sample) {
    return text("sampling does not keep the limits, as balanced rounding tries to: ", in_words(rows));
  }
  return text("no whole assignment that keeps every limit was found",
              context.stop() ? " before the solve was stopped" : "", ": ", in_words(rows));
}

/// Everything about an assignment but its owners.
inline Assignment describe(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                           const WholeRule& rule, const Incumbent& incumbent, const Context& context) {
  Vector largest(model.totals());
  for (Index k = 0; k < largest.size(); ++k) largest[k] = incumbent.tally().rows[k].largest;
  Assignment result;
  static_cast<Quality&>(result) =
      quality_of(model, stats, incumbent.totals(), incumbent.objective(), relaxation.bound, relaxation.floor, largest);
  result.penalty = incumbent.judgement().penalty;
  result.missing = incumbent.tally().missing;
  result.feasible = incumbent.feasible();
  result.violations = broken_rows(model, rule, incumbent);
  result.bound = model.sign * incumbent.bound() + 0.0;
  result.search = incumbent.search_end;
  result.item = incumbent.reason().item;
  if (result.feasible) {
    result.status = incumbent.proved() ? AssignmentStatus::optimal : AssignmentStatus::feasible;
  } else {
    result.status = incumbent.proved_infeasible() ? AssignmentStatus::infeasible : AssignmentStatus::not_found;
    result.message = why_not_feasible(incumbent, result.violations, context);
  }
  return result;
}

/// Whether the result is to have the table `Assignment::owners`. Collective.
inline bool wants_table(const Statistics& stats, Context& context) {
  if (context.options.owner_table) return *context.options.owner_table;
  if (stats.most_owners == 1) return true;  // The list of pairs would be no smaller.
  // It counts the items of all ranks, since they may share one machine.
  const double bytes = static_cast<double>(stats.items) * static_cast<double>(stats.most_owners) * sizeof(std::int32_t);
  return !context.ranks.any(!fits_in_memory(kResultCopies * bytes));
}

/// Turns each item's slots into its owners in rising order, and moves them into the result. Collective.
inline void hand_over(const Model& model, const Statistics& stats, Picks picks, Context& context, Assignment& result) {
  const Shards shards(model.pattern, 0);
  const bool as_they_are = !model.pattern.sparse && stats.most_owners == 1;
  parallel_for(as_they_are ? 0 : shards.count(), context.threads, [&](Index shard, int /*thread*/) {
    for (Index item = shards.begin(shard); item < shards.end(shard); ++item) {
      const std::span<std::int32_t> row = picks.row(item).first(picks.taken(item).size());
      for (std::int32_t& slot : row) slot = static_cast<std::int32_t>(model.pattern.owner(item, slot));
      std::sort(row.begin(), row.end());
      assert(std::adjacent_find(row.begin(), row.end()) == row.end());
    }
  });
  if (wants_table(stats, context)) {
    result.owners = std::move(picks).table(stats.most_owners);
    return;
  }
  for (Index item = 0; item < model.items(); ++item) {
    for (const std::int32_t owner : picks.taken(item)) result.pair_list.push_back({item, owner});
  }
}

}  // namespace badmm::detail
