#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include "badmm/io/detail/file.hpp"
#include "badmm/io/input.hpp"
#include "badmm/io/run.hpp"
#include "badmm/result.hpp"

// A result in plain words, for the terminal and the report.

namespace badmm::io::detail {

using badmm::detail::Constraint;
using NamedTotals = std::map<std::string, Eigen::VectorXd>;

inline const std::vector<Constraint>& constraints_of(const Input& input) {
  return badmm::detail::Access::inside(input.problem).constraints;
}

inline bool maximizes(const Input& input) {
  const auto* linear = std::get_if<Linear>(&input.objective);
  return linear != nullptr && linear->sense() == Sense::maximize;
}

inline const char* method_name(const Result& result) { return result.method == Method::bregman ? "bregman" : "newton"; }

/// Whether the relaxed problem was solved and, if it was rounded, the assignment is feasible.
inline bool solved(const Result& result) {
  return result.status == Status::optimal && (!result.integer || result.integer->feasible);
}

/// NaN if there is none.
inline double entry_of(const NamedTotals& totals, const std::string& name, Index row) {
  const auto found = totals.find(name);
  return found != totals.end() && row < found->second.size() ? found->second[row]
                                                             : std::numeric_limits<double>::quiet_NaN();
}

/// A number to some significant digits. Ordinary sizes are written out, with all the digits before the point.
inline std::string figure(double value, int digits = 7) {
  if (std::isnan(value)) return "unknown";
  const double size = std::abs(value);
  if (size >= 1 && size < 1e12) digits = std::max(digits, static_cast<int>(std::log10(size + 0.5)) + 1);
  std::array<char, 32> buffer{};
  char* first = buffer.data();
  return {first, std::to_chars(first, first + buffer.size(), value + 0.0, std::chars_format::general, digits).ptr};
}

inline std::string counted(Index count, const char* thing) { return text(count, ' ', thing, count == 1 ? "" : "s"); }

inline std::string owner_label(const Input& input, const Constraint& constraint, Index row) {
  if (constraint.over == Over::all_owners) return "all owners together";
  return input.owner_ids.empty() ? text("owner ", row) : input.owner_ids[row];
}

/// The rows of a constraint whose price or multiplier is not 0, largest first.
inline std::vector<Index> priced_rows(const NamedTotals& prices, const std::string& name) {
  const auto found = prices.find(name);
  if (found == prices.end()) return {};
  const Eigen::VectorXd sizes = found->second.cwiseAbs();
  const double noise = 1e-9 * sizes.maxCoeff();
  std::vector<Index> rows;
  for (Index row = 0; row < sizes.size(); ++row) {
    if (sizes[row] > noise) rows.push_back(row);
  }
  std::stable_sort(rows.begin(), rows.end(), [&](Index a, Index b) { return sizes[a] > sizes[b]; });
  return rows;
}

/// The limit that a price presses on, as in "max of 12".
inline std::string pressed_limit(const Constraint& constraint, Index row, double price) {
  const char* side = constraint.low[row] == constraint.high[row] ? "target" : price > 0 ? "max" : "min";
  return text(side, " of ", figure(price > 0 ? constraint.high[row] : constraint.low[row]));
}

/// A sentence, and the lines that go under it.
struct Paragraph {
  std::string lead;
  std::vector<std::string> lines{};

  /// Adds `line(n)` for the first few n below `count`, and says how many are left.
  template <std::invocable<Index> Line>
  void add_first(Index count, const Line& line) {
    constexpr Index kShown = 6;
    const Index shown = count <= kShown + 1 ? count : kShown;
    for (Index n = 0; n < shown; ++n) lines.push_back(line(n));
    if (shown < count) lines.push_back(text("and ", count - shown, " more"));
  }
};

inline Paragraph explain_conflict(const Input& input, const Conflict& conflict) {
  if (conflict.item) {
    const std::string item = input.item_ids.empty() ? text(*conflict.item) : input.item_ids[*conflict.item];
    return {text("No answer exists: item ", item, " has too few allowed owners; it needs ", figure(conflict.shortfall),
                 " more.")};
  }
  Paragraph said{
      text("No answer exists, even with split items. These limits conflict, and together fall short by at least ",
           figure(conflict.shortfall, 4), ":")};
  for (const Constraint& constraint : constraints_of(input)) {
    const std::vector<Index> rows = priced_rows(conflict.multipliers, constraint.name);
    said.add_first(std::ssize(rows), [&](Index n) {
      const double multiplier = entry_of(conflict.multipliers, constraint.name, rows[n]);
      const std::string weight = figure(std::abs(multiplier), 3);
      return text(constraint.name, ", ", owner_label(input, constraint, rows[n]), ": the ",
                  pressed_limit(constraint, rows[n], multiplier),
                  weight == "1" ? "" : " (a unit of it counts as " + weight + ")");
    });
  }
  return said;
}

inline std::string describe_violation(const Input& input, const Violation& violation) {
  const auto& all = constraints_of(input);
  const auto constraint = std::find_if(all.begin(), all.end(), [&](auto& c) { return c.name == violation.constraint; });
  return text(violation.constraint, ", ", owner_label(input, *constraint, violation.owner.value_or(0)), ": ",
              figure(violation.total), violation.total > violation.limit ? " is above" : " is below", " the limit of ",
              figure(violation.limit));
}

inline Paragraph explain_assignment(const Input& input, const Result& result, std::optional<Index> assigned) {
  const Assignment& whole = *result.integer;
  if (!assigned) return {"No assignment was made: " + whole.message};
  const std::string items =
      (*assigned == input.total_items ? "all " : text(*assigned, " of ")) + counted(input.total_items, "item");
  if (!whole.feasible) {
    Paragraph said{text("No assignment that keeps every limit was found. The nearest places ", items,
                        ", with an objective of ", figure(whole.objective, 10), ", but:")};
    said.add_first(std::ssize(whole.violations),
                   [&](Index n) { return describe_violation(input, whole.violations[n]); });
    if (whole.violations.empty()) said.lines.push_back(whole.message);
    return said;
  }
  Paragraph said{
      text("Assigned ", items, ", keeping every limit. The objective is ", figure(whole.objective, 10), ".")};
  if (whole.max_violation > result.tolerance) {
    said.lines.push_back(
        text("Whole items meet the equalities to within ", figure(100 * whole.max_violation, 2), "%."));
  }
  if (whole.gap <= result.tolerance) {
    said.lines.emplace_back("That is the best possible, to within the tolerance.");
  } else if (std::isfinite(whole.gap)) {
    said.lines.push_back(text("That is within ", figure(100 * whole.gap, 2),
                              "% of the best possible: nothing that keeps ", "the limits exactly is ",
                              maximizes(input) ? "above " : "below ", figure(result.bound, 10), "."));
  }
  return said;
}

inline Paragraph explain_relaxation(const Result& result, const Run& run) {
  Paragraph said{text("Status: ", to_string(result.status), ".")};
  if (result.status == Status::optimal) {
    said.lead += text(" With split items allowed, the optimum is ", figure(result.objective, 10), ".");
  } else if (result.status != Status::infeasible) {
    if (std::isfinite(result.objective)) {
      said.lead += text(" With split items allowed, the best answer so far has ", figure(result.objective, 10), ".");
    }
    if (!result.message.empty()) said.lines.push_back(result.message);
  }
  if (result.status != Status::infeasible) {
    said.lines.push_back(text("Bound ", figure(result.bound, 10), ", gap ", figure(result.gap, 2),
                              ", largest violation ", figure(result.max_violation, 2), "; the tolerance is ",
                              figure(result.tolerance), "."));
  }
  said.lines.push_back(text("The ", method_name(result), " method took ", counted(result.iterations, "iteration"),
                            " and ", figure(result.sweeps, 3), " sweeps. Read in ", figure(run.read_seconds, 2),
                            " s, solved in ", figure(result.solve_seconds, 2), " s",
                            result.integer ? text(", rounded in ", figure(result.round_seconds, 2), " s.") : "."));
  return said;
}

inline Paragraph explain_prices(const Input& input, const Result& result, const Constraint& constraint) {
  const std::vector<Index> rows = priced_rows(result.prices.constraints, constraint.name);
  if (rows.empty()) return {text("'", constraint.name, "' does not bind: easing it would gain nothing.")};
  const std::string where = constraint.over == Over::all_owners
                                ? ""
                                : text(" for ", rows.size(), " of ", counted(constraint.low.size(), "owner"));
  Paragraph said{text("'", constraint.name, "' binds", where, ":")};
  said.add_first(std::ssize(rows), [&](Index n) {
    const double price = entry_of(result.prices.constraints, constraint.name, rows[n]);
    return text(owner_label(input, constraint, rows[n]), ": one unit ", price > 0 ? "more" : "less", " than the ",
                pressed_limit(constraint, rows[n], price), " would ", maximizes(input) ? "raise" : "lower",
                " the objective by about ", figure(std::abs(price), 3));
  });
  return said;
}

/// What was achieved, and how near the optimum it is. The first paragraph is the headline.
/// `assigned` is from `count_assigned`.
inline std::vector<Paragraph> explain_outcome(const Input& input, const Result& result, const Run& run,
                                              std::optional<Index> assigned) {
  std::vector<Paragraph> said;
  if (result.conflict) said.push_back(explain_conflict(input, *result.conflict));
  if (result.integer) said.push_back(explain_assignment(input, result, assigned));
  said.push_back(explain_relaxation(result, run));
  return said;
}

/// The outcome and, once prices have settled, which limits bind and what they are worth.
inline std::vector<Paragraph> explain(const Input& input, const Result& result, const Run& run,
                                      std::optional<Index> assigned) {
  std::vector<Paragraph> said = explain_outcome(input, result, run, assigned);
  if (result.status != Status::optimal) return said;
  for (const Constraint& constraint : constraints_of(input)) said.push_back(explain_prices(input, result, constraint));
  return said;
}

}  // namespace badmm::io::detail
