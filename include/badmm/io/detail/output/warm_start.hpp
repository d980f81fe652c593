#pragma once

#include <filesystem>
#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "badmm/io/detail/output/result_entry.hpp"

// The prices of an output folder, moved to the owners and groups of another input.

namespace badmm::io::detail {

/// Where each of `count` owners or groups was before, or -1. Without both lists of names, each keeps its place.
inline std::vector<Index> earlier_places(const std::vector<std::string>& before, const std::vector<std::string>& now,
                                         Index count) {
  std::vector<Index> places(count);
  std::iota(places.begin(), places.end(), 0);
  if (before.empty() || now.empty()) return places;
  std::unordered_map<std::string_view, Index> place_of;
  for (Index n = 0; n < std::ssize(before); ++n) place_of.emplace(before[n], n);
  for (Index n = 0; n < count; ++n) places[n] = place_of.contains(now[n]) ? place_of.at(now[n]) : -1;
  return places;
}

/// `old` runs owner by owner, then group by group. What is new gets 0 or, with `mean_for_new`, its group's mean.
inline Eigen::VectorXd moved_prices(const Eigen::VectorXd& old, Index old_owners, const std::vector<Index>& owners,
                                    const std::vector<Index>& groups, bool mean_for_new) {
  const auto by_owner = Eigen::MatrixXd::Map(old.data(), old.size() / old_owners, old_owners);
  Eigen::VectorXd now = Eigen::VectorXd::Zero(std::ssize(owners) * std::ssize(groups));
  for (Index g = 0; g < std::ssize(groups); ++g) {
    if (groups[g] < 0 || groups[g] >= by_owner.rows()) continue;
    const double fresh = mean_for_new ? by_owner.row(groups[g]).mean() : 0;
    for (Index j = 0; j < std::ssize(owners); ++j) {
      now[j * std::ssize(groups) + g] = owners[j] < 0 ? fresh : by_owner(groups[g], owners[j]);
    }
  }
  return now;
}

/// Prices that cannot be matched are left for the solver to refuse.
inline void match_prices(Prices& prices, const ResultEntry& saved, const Input& input) {
  const std::vector<std::string> none;
  const bool by_id = saved.has("owner_ids") && !input.owner_ids.empty();
  const std::vector<std::string> before = by_id ? saved["owner_ids"].strings() : none;
  const Index old_owners = before.empty() ? input.problem.owners() : std::ssize(before);
  if (before.empty() && saved.has("owners") && saved["owners"].whole() != old_owners) return;
  const std::vector<Index> owners = earlier_places(before, input.owner_ids, input.problem.owners());
  bool changed = !before.empty() && before != input.owner_ids;

  for (const Constraint& constraint : constraints_of(input)) {
    const auto old = prices.constraints.find(constraint.name);
    const bool shared = constraint.owner_step == 0;
    const Index rows = shared ? 1 : old_owners;
    const bool has_groups = constraint.group_of(0).has_value();
    if (old == prices.constraints.end() || old->second.size() % rows != 0) continue;
    if (!has_groups && old->second.size() != rows) continue;
    const bool named =
        input.group_ids.contains(constraint.name) && saved.has("group_ids") && saved["group_ids"].has(constraint.name);
    const std::vector<Index> groups = earlier_places(named ? saved["group_ids"][constraint.name].strings() : none,
                                                     named ? input.group_ids.at(constraint.name) : none,
                                                     shared ? constraint.low.size() : constraint.group_count);
    const Eigen::VectorXd now = moved_prices(old->second, rows, shared ? std::vector<Index>{0} : owners, groups, false);
    changed = changed || now.size() != old->second.size() || now != old->second;
    old->second = now;
  }
  if (!changed) return;
  const std::vector<Index> groups = earlier_places(none, none, prices.objective.size() / old_owners);
  prices.objective = moved_prices(prices.objective, old_owners, owners, groups, true);
  prices.tie_break.resize(0);
}

inline std::optional<Prices> saved_prices(const std::filesystem::path& folder, const Input& input) {
  const ResultEntry saved(folder);
  Prices prices{saved["prices"].named_numbers()};
  if (saved.has("objective_prices")) prices.objective = saved["objective_prices"].numbers();
  if (saved.has("tie_break")) prices.tie_break = saved["tie_break"].numbers();
  bool usable = saved["status"].string() != to_string(Status::infeasible) && prices.objective.allFinite();
  for (const auto& [name, values] : prices.constraints) usable = usable && values.allFinite();
  if (!usable) return std::nullopt;
  if (!prices.tie_break.allFinite()) prices.tie_break.resize(0);
  match_prices(prices, saved, input);
  return prices;
}

}  // namespace badmm::io::detail
