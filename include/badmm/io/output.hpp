#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "badmm/io/detail/output/result_file.hpp"
#include "badmm/io/detail/output/shared_stage.hpp"
#include "badmm/io/detail/report/report.hpp"
#include "badmm/io/input.hpp"
#include "badmm/io/run.hpp"
#include "badmm/result.hpp"

// The output folder of docs/command.md.

namespace badmm::io {
namespace detail {

/// The files that go with result.json.
inline std::vector<std::string> output_files(const Input& input, bool assignment, bool fractions) {
  std::vector<std::string> names{kReportFile};
  if (assignment) names.emplace_back(kAssignmentFile);
  if (assignment && has_ids(input)) names.emplace_back(kAssignmentTable);
  if (fractions) names.emplace_back(kFractionsFile);
  return names;
}

/// Moves prices from the owners `before` to the input's. A new owner's limits start free, and its part of the objective
/// at the others' mean price.
inline void match_owners(Prices& prices, const std::vector<std::string>& before, const Input& input) {
  std::unordered_map<std::string_view, Index> places;
  for (const std::string& id : before) places.emplace(id, std::ssize(places));
  const auto matched = [&](const Eigen::VectorXd& old, bool mean_for_new) {
    const Index each = old.size() / std::ssize(before);
    const auto by_owner = Eigen::MatrixXd::Map(old.data(), each, std::ssize(before));
    Eigen::VectorXd fresh = Eigen::VectorXd::Zero(each);
    if (mean_for_new) fresh = by_owner.rowwise().mean();
    Eigen::VectorXd now(each * input.problem.owners());
    for (Index owner = 0; owner < input.problem.owners(); ++owner) {
      const auto place = places.find(input.owner_ids[owner]);
      now.segment(owner * each, each) = place == places.end() ? fresh : by_owner.col(place->second).eval();
    }
    return now;
  };
  for (const Constraint& constraint : constraints_of(input)) {
    const auto old = prices.constraints.find(constraint.name);
    if (constraint.over == Over::each_owner && old != prices.constraints.end() &&
        old->second.size() == std::ssize(before)) {
      old->second = matched(old->second, false);
    }
  }
  prices.objective = matched(prices.objective, true);
  prices.tie_break.resize(0);
}

/// `input` and `result` cover this rank's items. Collective.
inline void write_output(const std::filesystem::path& folder, const Input& input, const Result& result, const Run& run,
                         Ranks& ranks) {
  const std::optional<Index> assigned = count_assigned(input, result, ranks);
  const Index fractions = total_count(ranks, result.x.size());
  if (fractions > 0 && fractions != input.total_pairs) {
    reject("the result has ", fractions, " fractions, but the input has ", input.total_pairs, " pairs");
  }
  SharedStage stage(folder, output_files(input, assigned.has_value(), fractions > 0), ranks);
  if (assigned) write_assignment(stage.path / kAssignmentFile, input, result.integer->owners, ranks);
  if (fractions > 0) write_fractions(stage.path / kFractionsFile, input, result.x, ranks);
  if (!stage.held) return;
  if (assigned && has_ids(input)) {
    const Array owners = NpyFile(stage.path / kAssignmentFile).all();
    write_file(stage.path / kAssignmentTable, [&](std::ostream& out) { write_assignment_table(out, input, owners); });
  }
  write_file(stage.path / kReportFile, [&](std::ostream& out) { write_report(out, input, result, run, assigned); });
  stage.held->commit(json_of(input, result, run), true);
}

}  // namespace detail

/// Writes result.json, report.html, and the assignment and fractions that `result` holds. `input` must be a whole
/// problem, not a `Part` of one.
///
/// They replace an earlier output as a whole or not at all, and other files in the folder are left alone. Throws
/// `InvalidInput` if such a file is in the way, and `std::system_error` if the system refuses.
inline void write_output(const std::filesystem::path& folder, const Input& input, const Result& result,
                         const Run& run = {}) {
  if (input.problem.items() != input.total_items) {
    detail::reject("write_output needs a whole problem, but the input has ", input.problem.items(),
                   " items, and its total_items is ", input.total_items);
  }
  detail::Ranks alone;
  detail::write_output(folder, input, result, run, alone);
}

/// The prices in an output folder, as a warm start for `input`. Where both have ids, owners are matched by them.
/// Empty if that solve left no usable prices, as when it was infeasible. Throws `InvalidInput` for a damaged folder.
[[nodiscard]] inline std::optional<Prices> read_prices(const std::filesystem::path& folder, const Input& input) {
  const detail::ResultEntry saved(folder);
  Prices prices{saved["prices"].named_numbers()};
  if (saved.has("objective_prices")) prices.objective = saved["objective_prices"].numbers();
  if (saved.has("tie_break")) prices.tie_break = saved["tie_break"].numbers();
  bool usable = saved["status"].string() != to_string(Status::infeasible) && prices.objective.allFinite();
  for (const auto& [name, values] : prices.constraints) usable = usable && values.allFinite();
  if (!usable) return std::nullopt;
  if (!prices.tie_break.allFinite()) prices.tie_break.resize(0);
  if (saved.has("owner_ids") && !input.owner_ids.empty()) {
    const std::vector<std::string> before = saved["owner_ids"].strings();
    if (!before.empty() && before != input.owner_ids) detail::match_owners(prices, before, input);
  }
  return prices;
}

}  // namespace badmm::io
