#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "badmm/io/detail/output/placement.hpp"
#include "badmm/io/detail/report/explain_limits.hpp"
#include "badmm/io/run.hpp"

// A result in plain words, for the terminal and the report. It opens with what the user got.

namespace badmm::io::detail {

inline std::string placed_items(const Input& input, const Placement& placed) {
  return (placed.items == input.total_items ? "all " : text(placed.items, " of ")) + counted(input.total_items, "item");
}

/// An item that is left out, wholly or in part.
inline std::string describe_lack(const Input& input, const Allotment& lack) {
  const std::string item = item_label(input, lack.item);
  if (input.split) return text(item, " lacks ", figure(lack.amount, 12));
  const badmm::detail::Source& least = badmm::detail::source_of(input.each_item.min_sum());
  const bool one_each = least.axis == Axis::constant && least.constant <= 1;
  return one_each ? item : text(item, " lacks ", counted(static_cast<Index>(lack.amount), "owner"));
}

inline Paragraph explain_left_out(const Input& input, const Placement& placed) {
  Paragraph said{text(counted(placed.short_items, "item"), placed.short_items == 1 ? " is" : " are", " left out",
                      placed.items + placed.short_items > input.total_items ? ", wholly or in part:" : ":")};
  said.add_first(placed.short_items, [&](Index n) { return describe_lack(input, placed.lacking[n]); });
  return said;
}

/// Whether more time would help; empty if the search had nothing left to do.
inline std::string explain_search(const Assignment& whole) {
  switch (whole.search) {
    case SearchEnd::cut_short:
      return "The search was cut short, so more time is likely to help.";
    case SearchEnd::gaining:
      return "The search was still gaining, so more time is likely to help: set a longer time limit.";
    case SearchEnd::stalled:
      return whole.feasible ? "" : "The search had stopped gaining. A time limit lets it go on for longer.";
    case SearchEnd::finished:
      break;
  }
  return "";
}

inline Paragraph explain_failure(const Input& input, const Assignment& whole, const Placement& placed) {
  const bool proved = whole.status == AssignmentStatus::infeasible;
  const std::string outcome = !proved ? "No assignment that keeps every limit was found, though one may exist."
                              : whole.item
                                  ? text("No assignment of whole items exists: ", input.item_ids.empty() ? "" : "item ",
                                         item_label(input, *whole.item), " fits no owner.")
                                  : "No assignment of whole items keeps every limit; that is proved.";
  Paragraph said{text(outcome, " The nearest places ", placed_items(input, placed), ", with an objective of ",
                      figure(reported_objective(input, whole, placed), 10), ", but:")};
  said.add_first(std::ssize(whole.violations), [&](Index n) { return describe_violation(input, whole.violations[n]); });
  if (whole.violations.empty() || (proved && !whole.item && !whole.message.empty()))
    said.lines.push_back(whole.message);
  if (std::string search = explain_search(whole); !search.empty()) said.lines.push_back(std::move(search));
  const bool too_few = !whole.violations.empty() && whole.violations[0].total < whole.violations[0].limit;
  said.lines.push_back(advice(input, too_few && !whole.item, true));
  return said;
}

/// How near a feasible assignment is to the best one.
inline std::string explain_quality(const Input& input, const Assignment& whole, const Placement& placed) {
  const bool left_out = input.most_items_first && whole.missing > 0;
  if (whole.status == AssignmentStatus::optimal) {
    return left_out ? "That is the best possible: no assignment places more, and none that places as many costs less."
                    : "That is the best possible: no assignment of whole items is better.";
  }
  if (left_out) return "It is not proved that no assignment places more, or as many at less cost.";
  const double objective = reported_objective(input, whole, placed);
  const double gap = std::abs(objective - whole.bound) / std::max(std::abs(objective), std::abs(whole.bound));
  if (!std::isfinite(gap)) return "It is not proved best.";
  return text("That is within ", figure(100 * gap, 2), "% of the bound: no assignment that keeps the limits is ",
              maximizes(input) ? "above " : "below ", figure(whole.bound, 10), ".");
}

inline Paragraph explain_assignment(const Input& input, const Assignment& whole, const Placement& placed) {
  if (!whole.feasible) return explain_failure(input, whole, placed);
  const std::vector<Overshoot> missed = overshoots(input, whole, false, kSumError);
  const bool paid = !overshoots(input, whole, true, kSumError).empty();
  std::string limits = paid                 ? ", passing only limits that have a penalty"
                       : whole.caps_ignored ? ""
                                            : ", keeping every limit";
  if (!missed.empty()) {
    const Overshoot& worst = missed[0];
    limits = text(", but ", missed.size() == 1 ? "a target is" : text(missed.size(), " targets are"),
                  " met only nearly: ", row_name(input, *worst.constraint, worst.row), " misses its ",
                  pressed_limit(*worst.constraint, worst.row, worst.amount), " by ", figure(std::abs(worst.amount), 3),
                  missed.size() == 1 ? "" : ", and none by more");
  }
  Paragraph said{text("Assigned ", placed_items(input, placed), limits, ". The objective is ",
                      figure(reported_objective(input, whole, placed), 10), "."),
                 {explain_quality(input, whole, placed)}};
  if (std::string search = explain_search(whole); !search.empty()) said.lines.push_back(std::move(search));
  if (whole.caps_ignored) {
    said.lines.emplace_back(
        "A whole pair cannot keep a cap below 1, so balanced rounding took every pair whose pair_max is above 0 as "
        "allowed. To keep the caps as chances, round by sample.");
  }
  return said;
}

inline Paragraph explain_amounts(const Input& input, const Result& result, const Placement& placed) {
  return {
      text("Sent ", figure(placed.amount, 12), " units for ", placed_items(input, placed), " over ",
           counted(placed.pairs, "pair"), ", keeping every limit. The objective is ",
           figure(reported_objective(input, result, placed), 10), "."),
      {input.most_items_first && placed.short_items > 0 ? "No split sends more, and none that sends as much costs less."
                                                        : "No split is better."}};
}

inline Paragraph explain_relaxation(const Input& input, const Result& result, const Run& run) {
  const double hidden = hidden_penalty(input, result);
  const std::string objective = figure(result.objective - hidden, 10);
  Paragraph said{text("Status: ", to_string(result.status), ".")};
  if (result.status == Status::optimal) {
    // Under an assignment that failed, "optimal" would be read as speaking of that.
    if (!solved(result)) said.lead = "Only the problem with split items is solved.";
    said.lead += text(input.split ? " The" : " With split items allowed, the", " optimum is ", objective, ".");
  } else if (result.status != Status::infeasible) {
    if (std::isfinite(result.objective)) {
      said.lead += text(" With split items allowed, the best answer so far has ", objective, ".");
    }
    if (!result.message.empty()) said.lines.push_back(result.message);
  }
  if (result.status != Status::infeasible) {
    said.lines.push_back(text("Bound ", figure(result.bound - hidden, 10), ", gap ", figure(result.gap, 2),
                              ", largest violation ", figure(result.max_violation, 2), "; the tolerance is ",
                              figure(result.tolerance), "."));
  }
  said.lines.push_back(text("The ", method_name(result), " method took ", counted(result.iterations, "iteration"),
                            " and ", figure(result.sweeps, 3), " sweeps. Read in ", figure(run.read_seconds, 2),
                            " s, solved in ", figure(result.solve_seconds, 2), " s",
                            result.integer ? text(", rounded in ", figure(result.round_seconds, 2), " s.") : "."));
  return said;
}

/// What was achieved, and how near the optimum it is. The first paragraph is the headline.
inline std::vector<Paragraph> explain_outcome(const Input& input, const Result& result, const Run& run,
                                              const std::optional<Placement>& placed) {
  std::vector<Paragraph> said;
  if (result.conflict) {
    said.push_back(explain_conflict(input, *result.conflict));
  } else if (input.split) {
    said.push_back(placed ? explain_amounts(input, result, *placed)
                          : Paragraph{"No amounts were made, since the solve stopped short."});
  } else if (result.integer) {
    said.push_back(placed ? explain_assignment(input, *result.integer, *placed)
                          : Paragraph{"No assignment was made: " + result.integer->message});
  }
  if (placed && placed->short_items > 0) said.push_back(explain_left_out(input, *placed));
  const bool whole = placed && result.integer;
  std::optional<Paragraph> penalties;
  if (!result.conflict) {
    penalties = whole ? explain_penalties(input, *result.integer, kSumError)
                      : explain_penalties(input, result, result.tolerance);
  }
  if (penalties && whole) said.push_back(*penalties);
  said.push_back(explain_relaxation(input, result, run));
  if (penalties && !whole) said.push_back(*penalties);
  return said;
}

/// The outcome and, once prices have settled, which limits bind and what they are worth.
inline std::vector<Paragraph> explain(const Input& input, const Result& result, const Run& run,
                                      const std::optional<Placement>& placed) {
  std::vector<Paragraph> said = explain_outcome(input, result, run, placed);
  if (result.status != Status::optimal) return said;
  for (const Constraint& constraint : constraints_of(input)) said.push_back(explain_prices(input, result, constraint));
  return said;
}

}  // namespace badmm::io::detail
