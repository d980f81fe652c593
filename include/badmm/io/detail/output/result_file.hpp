#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "badmm/io/detail/output/answer_files.hpp"
#include "badmm/io/detail/output/result_entry.hpp"
#include "badmm/io/run.hpp"

// Writes result.json. Numbers keep every bit; one that is not finite is null.

namespace badmm::io::detail {

/// The rules by which the claims of a folder were judged. One without this key has those of the first release.
inline constexpr int kRules = 2;

using ResultJson = nlohmann::ordered_json;

inline ResultJson json_of(const Eigen::VectorXd& values) { return std::vector<double>(values.begin(), values.end()); }

inline ResultJson json_of(const NamedTotals& named) {
  ResultJson json = ResultJson::object();
  for (const auto& [name, values] : named) json[name] = json_of(values);
  return json;
}

inline void add_quality(ResultJson& json, const Quality& quality, double objective) {
  json["objective"] = objective;
  json["penalty"] = quality.penalty;
  json["missing"] = quality.missing;
  json["gap"] = quality.gap;
  json["max_violation"] = quality.max_violation;
  json["inequality_mapd"] = quality.inequality_mapd;
  json["equality_mapd"] = quality.equality_mapd;
}

inline ResultJson json_of(const std::optional<Index>& number) { return number ? ResultJson(*number) : ResultJson(); }

inline ResultJson json_of(const Input& input, const Assignment& whole, const std::optional<Placement>& placed) {
  ResultJson json{{"status", to_string(whole.status)},
                  {"feasible", whole.feasible},
                  {"message", whole.message},
                  {"search", to_string(whole.search)},
                  {"bound", reported_bound(input, whole, placed)}};
  add_quality(json, whole, reported_objective(input, whole, placed));
  if (whole.item) json["item"] = *whole.item;
  if (whole.caps_ignored) json["caps_ignored"] = true;
  json["violations"] = ResultJson::array();
  for (const Violation& violation : whole.violations) {
    json["violations"].push_back({{"constraint", violation.constraint},
                                  {"owner", json_of(violation.owner)},
                                  {"group", json_of(violation.group)},
                                  {"total", violation.total},
                                  {"limit", violation.limit},
                                  {"relative", violation.relative}});
  }
  json["totals"] = json_of(whole.totals);
  return json;
}

/// The short entries come first, for people who open the file.
inline ResultJson json_of(const Input& input, const Result& result, const Run& run,
                          const std::optional<Placement>& placed) {
  ResultJson json{{"rules", kRules},
                  {"status", to_string(result.status)},
                  {"message", result.message},
                  {"bound", result.bound - hidden_penalty(input, result)}};
  add_quality(json, result, reported_objective(input, result, input.split ? placed : std::nullopt));
  if (input.most_items_first) json["most_items_first"] = true;
  if (input.split) json["split"] = true;
  json["tolerance"] = result.tolerance;
  json["sense"] = maximizes(input) ? "maximize" : "minimize";
  json["items"] = input.total_items;
  json["owners"] = input.problem.owners();
  json["method"] = method_name(result);
  json["iterations"] = result.iterations;
  json["sweeps"] = result.sweeps;
  json["seconds"] = {{"read", run.read_seconds}, {"solve", result.solve_seconds}, {"round", result.round_seconds}};
  json["stages"] = ResultJson::array();
  for (const Stage& stage : result.stages) {
    json["stages"].push_back({{"name", stage.name}, {"seconds", stage.seconds}, {"outcome", stage.outcome}});
  }
  if (result.integer) json["integer"] = json_of(input, *result.integer, placed);
  if (const auto& conflict = result.conflict) {
    json["conflict"] = {{"shortfall", conflict->shortfall},
                        {"item", json_of(conflict->item)},
                        {"multipliers", json_of(conflict->multipliers)}};
  }
  json["prices"] = json_of(result.prices.constraints);
  json["objective_prices"] = json_of(result.prices.objective);
  json["tie_break"] = json_of(result.prices.tie_break);
  json["totals"] = json_of(result.totals);
  if (!input.owner_ids.empty()) json["owner_ids"] = input.owner_ids;
  for (const auto& [name, groups] : input.group_ids) json["group_ids"][name] = groups;
  return json;
}

}  // namespace badmm::io::detail
