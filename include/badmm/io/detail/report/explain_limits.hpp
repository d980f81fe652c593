#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "badmm/io/detail/report/labels.hpp"
#include "badmm/io/detail/report/paragraph.hpp"

// In plain words: the limits that conflict, that are broken or passed, and that bind.

namespace badmm::io::detail {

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

/// The limit that a price or an overshoot presses on, as in "max of 12".
inline std::string pressed_limit(const Constraint& constraint, Index row, double pressure) {
  const char* side = constraint.low[row] == constraint.high[row] ? "target" : pressure > 0 ? "max" : "min";
  return text(side, " of ", figure(pressure > 0 ? constraint.high[row] : constraint.low[row]));
}

inline std::string row_name(const Input& input, const Constraint& constraint, Index row) {
  return text(constraint.name, ", ", row_label(input, constraint, row));
}

/// What would give an answer where there is none. `too_few` says that least loads cannot be reached, and `whole` that
/// split items would do.
inline std::string advice(const Input& input, bool too_few, bool whole) {
  if (!input.short_form) {
    return "For the nearest answer, give a limit a penalty: the cost of each unit by which it is passed. A penalty in "
           "each_item lets items be left out.";
  }
  if (too_few) {
    return input.split ? "Lower the least loads."
                       : "Lower the least loads, or give each item more owners with --owners-per-item.";
  }
  const std::string optional = input.split ? "--optional sends as much as possible, and lists the rest"
                                           : "--optional places as many items as possible, and lists the rest";
  const bool sized = constraints_of(input)[0].weights.axis != Axis::constant;
  return optional + (whole && sized ? "; --split lets several owners share an item's size." : ".");
}

/// The conflict in plain words, if it only compares what the items bring with one limit of all owners together.
inline std::optional<std::string> explain_room(const Conflict& conflict) {
  std::optional<std::string> said;
  for (const auto& [name, multipliers] : conflict.multipliers) {
    if (multipliers.isZero(0)) continue;
    if (said || std::abs(multipliers[0]) != 1 || !(multipliers.array() == multipliers[0]).all()) return std::nullopt;
    const std::string amount = text(figure(conflict.shortfall, 4), " more of '", name, "' than all ");
    said = multipliers[0] > 0 ? "the items need " + amount + "owners have"
                              : "the owners must get " + amount + "items can give";
  }
  return said;
}

inline Paragraph explain_conflict(const Input& input, const Conflict& conflict) {
  if (conflict.item) {
    return {
        text("No answer exists: item ", input.item_ids.empty() ? text(*conflict.item) : input.item_ids[*conflict.item],
             " has too few allowed owners; it needs ", figure(conflict.shortfall), " more."),
        {input.short_form ? advice(input, false, false) : "A penalty in each_item lets items be left out."}};
  }
  const std::optional<std::string> room = explain_room(conflict);
  Paragraph said{
      room
          ? text("No answer exists, even with split items: ", *room, ". These limits conflict:")
          : text("No answer exists, even with split items. These limits conflict, and together fall short by at least ",
                 figure(conflict.shortfall, 4), ":")};
  bool too_few = false;
  for (const Constraint& constraint : constraints_of(input)) {
    const std::vector<Index> rows = priced_rows(conflict.multipliers, constraint.name);
    said.add_first(std::ssize(rows), [&](Index n) {
      const double multiplier = entry_of(conflict.multipliers, constraint.name, rows[n]);
      const std::string weight = figure(std::abs(multiplier), 3);
      too_few = too_few || multiplier < 0;
      return text(row_name(input, constraint, rows[n]), ": the ", pressed_limit(constraint, rows[n], multiplier),
                  weight == "1" ? "" : " (a unit of it counts as " + weight + ")");
    });
  }
  said.lines.push_back(advice(input, too_few, false));
  return said;
}

inline std::string describe_violation(const Input& input, const Violation& violation) {
  const auto& all = constraints_of(input);
  const auto constraint = std::find_if(all.begin(), all.end(), [&](auto& c) { return c.name == violation.constraint; });
  return text(row_name(input, *constraint, row_of(*constraint, violation)), ": ", figure(violation.total, 12),
              violation.total > violation.limit ? " is above" : " is below", " the limit of ",
              figure(violation.limit, 12));
}

/// A total that lies outside its limits.
struct Overshoot {
  const Constraint* constraint;
  Index row;
  double amount;  ///< Negative below a min.

  [[nodiscard]] double cost() const { return constraint->penalty[row] * std::abs(amount); }
};

/// The totals with a penalty that are passed, dearest first; or else the targets without one that are missed, most
/// first.
inline std::vector<Overshoot> overshoots(const Input& input, const Quality& quality, bool with_penalty, double share) {
  std::vector<Overshoot> found;
  for (const Constraint& constraint : constraints_of(input)) {
    for (Index row = 0; row < constraint.low.size(); ++row) {
      const bool soft = std::isfinite(constraint.penalty[row]);
      if (soft != with_penalty || (!soft && constraint.low[row] != constraint.high[row])) continue;
      const double amount = overshoot(constraint, row, entry_of(quality.totals, constraint.name, row), share);
      if (amount != 0) found.push_back({&constraint, row, amount});
    }
  }
  std::stable_sort(found.begin(), found.end(), [&](const Overshoot& a, const Overshoot& b) {
    return with_penalty ? a.cost() > b.cost() : std::abs(a.amount) > std::abs(b.amount);
  });
  return found;
}

/// What was paid for passing limits and for missing owners, if anything was passed or is missing.
inline std::optional<Paragraph> explain_penalties(const Input& input, const Quality& quality, double share) {
  const std::vector<Overshoot> passed = overshoots(input, quality, true, share);
  const bool missing = quality.missing > share && !input.most_items_first;
  if (passed.empty() && !missing) return {};
  Paragraph said{text("The objective includes penalties of ", figure(quality.penalty), ":")};
  double for_items = quality.penalty;
  for (const Overshoot& one : overshoots(input, quality, true, 0)) for_items -= one.cost();
  if (missing) {
    said.lines.push_back(text("items lack ", figure(quality.missing), quality.missing == 1 ? " owner" : " owners",
                              ", which costs ", figure(for_items > kSumError * quality.penalty ? for_items : 0)));
  }
  said.add_first(std::ssize(passed), [&](Index n) {
    const Overshoot& one = passed[n];
    return text(row_name(input, *one.constraint, one.row), ": ", figure(std::abs(one.amount)),
                one.amount > 0 ? " above the " : " below the ", pressed_limit(*one.constraint, one.row, one.amount),
                ", which costs ", figure(one.cost()));
  });
  return said;
}

/// Whether prices are in units of the objective. While items are left out for lack of room, they are not.
inline bool prices_are_costs(const Input& input, const Result& result) {
  return !input.most_items_first || result.missing <= result.tolerance;
}

/// Whether no assignment could gain from a limit whose price is 0. Prices belong to the problem with split items, so
/// that is known only if no assignment was made, or if it is as good as that problem's bound.
inline bool unpriced_limits_are_idle(const Input& input, const Result& result) {
  if (!result.integer) return true;
  const Assignment& whole = *result.integer;
  const double scale = std::abs(whole.objective - hidden_penalty(input, whole));
  return whole.feasible && !whole.caps_ignored && std::abs(whole.objective - result.bound) <= result.tolerance * scale;
}

inline Paragraph explain_prices(const Input& input, const Result& result, const Constraint& constraint) {
  const std::vector<Index> rows = priced_rows(result.prices.constraints, constraint.name);
  const std::string name = text("'", constraint.name, "'");
  if (rows.empty() && unpriced_limits_are_idle(input, result)) {
    return {name + " has a price of 0: easing it would gain nothing."};
  }
  const std::string subject = (result.integer ? "With split items allowed, " : "") + name;
  if (rows.empty()) return {subject + " has a price of 0. Easing it may still help an assignment of whole items."};
  const std::string where =
      constraint.over == Over::all_owners && !constraint.owner_groups
          ? ""
          : text(" for ", rows.size(), " of ", counted(constraint.low.size(), row_noun(constraint)));
  if (!prices_are_costs(input, result)) return {text(subject, " binds", where, ".")};
  Paragraph said{text(subject, " binds", where, ":")};
  said.add_first(std::ssize(rows), [&](Index n) {
    const double price = entry_of(result.prices.constraints, constraint.name, rows[n]);
    return text(row_label(input, constraint, rows[n]), ": one unit ", price > 0 ? "more" : "less", " than the ",
                pressed_limit(constraint, rows[n], price), " would ", maximizes(input) ? "raise" : "lower",
                " the objective by up to ", figure(std::abs(price), 3));
  });
  return said;
}

}  // namespace badmm::io::detail
