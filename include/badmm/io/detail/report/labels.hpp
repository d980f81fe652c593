#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "badmm/io/detail/memory.hpp"
#include "badmm/io/input.hpp"
#include "badmm/result.hpp"

// The parts of a problem and of its result, as the outputs name them.

namespace badmm::io::detail {

using badmm::detail::Constraint;
using NamedTotals = std::map<std::string, Eigen::VectorXd>;

inline const Pattern& pattern_of(const Input& input) { return badmm::detail::Access::inside(input.problem).pattern; }

inline const std::vector<Constraint>& constraints_of(const Input& input) {
  return badmm::detail::Access::inside(input.problem).constraints;
}

inline bool maximizes(const Input& input) {
  const auto* linear = std::get_if<Linear>(&input.objective);
  return linear != nullptr && linear->sense() == Sense::maximize;
}

inline bool has_ids(const Input& input) { return !input.item_ids.empty() || !input.owner_ids.empty(); }

inline const char* method_name(const Result& result) { return result.method == Method::bregman ? "bregman" : "newton"; }

/// Whether the relaxed problem was solved and, if it was rounded, the assignment is feasible.
inline bool solved(const Result& result) {
  return result.status == Status::optimal && (!result.integer || result.integer->feasible);
}

/// The part of an answer's objective that is not reported, since it only serves to place more items.
inline double hidden_penalty(const Input& input, const Quality& quality) {
  return input.most_items_first ? quality.penalty : 0;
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

/// `item` counts in the whole problem.
inline std::string item_label(const Input& input, Index item) {
  return input.item_ids.empty() ? text("item ", item) : input.item_ids[item];
}

inline std::string owner_label(const Input& input, Index owner) {
  return input.owner_ids.empty() ? text("owner ", owner) : input.owner_ids[owner];
}

/// One of a constraint's totals: its owner, its group, or both.
inline std::string row_label(const Input& input, const Constraint& constraint, Index row) {
  const std::optional<Index> owner = constraint.owner_of(row);
  const std::optional<Index> group = constraint.group_of(row);
  if (!group) return owner ? owner_label(input, *owner) : "all owners together";
  const auto names = input.group_ids.find(constraint.name);
  const std::string name = names == input.group_ids.end() ? text("group ", *group) : names->second[*group];
  return owner ? owner_label(input, *owner) + " / " + name : name;
}

/// What a constraint has one total for.
inline const char* row_noun(const Constraint& constraint) {
  return constraint.owner_groups ? "group" : constraint.grouped() ? "total" : "owner";
}

inline Index row_of(const Constraint& constraint, const Violation& violation) {
  return violation.owner.value_or(0) * constraint.owner_step + violation.group.value_or(0);
}

/// How far a total lies above its max or, as a negative number, below its min. 0 if that is at most `share` of the
/// limit.
inline double overshoot(const Constraint& constraint, Index row, double total, double share) {
  const double limit = std::clamp(total, constraint.low[row], constraint.high[row]);
  return std::abs(total - limit) > share * std::max(std::abs(limit), std::abs(total)) ? total - limit : 0;
}

/// Totals that differ by less than this share are taken to differ only by the rounding of their sums.
inline constexpr double kSumError = 1e-12;

}  // namespace badmm::io::detail
