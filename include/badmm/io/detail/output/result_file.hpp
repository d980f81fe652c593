#pragma once

#include <filesystem>
#include <limits>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "badmm/io/detail/output/answer_files.hpp"
#include "badmm/io/detail/output/staged_folder.hpp"
#include "badmm/io/detail/report/explain.hpp"

// result.json, both ways. Numbers keep every bit; one that is not finite is null.

namespace badmm::io::detail {

using ResultJson = nlohmann::ordered_json;

inline ResultJson json_of(const Eigen::VectorXd& values) { return std::vector<double>(values.begin(), values.end()); }

inline ResultJson json_of(const NamedTotals& named) {
  ResultJson json = ResultJson::object();
  for (const auto& [name, values] : named) json[name] = json_of(values);
  return json;
}

inline void add_quality(ResultJson& json, const Quality& quality) {
  json["objective"] = quality.objective;
  json["gap"] = quality.gap;
  json["max_violation"] = quality.max_violation;
  json["inequality_mapd"] = quality.inequality_mapd;
  json["equality_mapd"] = quality.equality_mapd;
}

inline ResultJson json_of(const Assignment& whole) {
  ResultJson json{{"feasible", whole.feasible}, {"message", whole.message}};
  add_quality(json, whole);
  json["violations"] = ResultJson::array();
  for (const Violation& violation : whole.violations) {
    json["violations"].push_back({{"constraint", violation.constraint},
                                  {"owner", violation.owner ? ResultJson(*violation.owner) : ResultJson()},
                                  {"total", violation.total},
                                  {"limit", violation.limit},
                                  {"relative", violation.relative}});
  }
  json["totals"] = json_of(whole.totals);
  return json;
}

/// The short entries come first, for people who open the file.
inline ResultJson json_of(const Input& input, const Result& result, const Run& run) {
  ResultJson json{{"status", to_string(result.status)}, {"message", result.message}, {"bound", result.bound}};
  add_quality(json, result);
  json["tolerance"] = result.tolerance;
  json["sense"] = maximizes(input) ? "maximize" : "minimize";
  json["items"] = input.total_items;
  json["owners"] = input.problem.owners();
  json["method"] = method_name(result);
  json["iterations"] = result.iterations;
  json["sweeps"] = result.sweeps;
  json["seconds"] = {{"read", run.read_seconds}, {"solve", result.solve_seconds}, {"round", result.round_seconds}};
  if (result.integer) json["integer"] = json_of(*result.integer);
  if (const auto& conflict = result.conflict) {
    json["conflict"] = {{"shortfall", conflict->shortfall},
                        {"item", conflict->item ? ResultJson(*conflict->item) : ResultJson()},
                        {"multipliers", json_of(conflict->multipliers)}};
  }
  json["prices"] = json_of(result.prices.constraints);
  json["objective_prices"] = json_of(result.prices.objective);
  json["tie_break"] = json_of(result.prices.tie_break);
  json["totals"] = json_of(result.totals);
  if (!input.owner_ids.empty()) json["owner_ids"] = input.owner_ids;
  return json;
}

/// A place in a parsed result.json. What is missing or of the wrong type is an error that names the file and the key.
class ResultEntry {
 public:
  /// Opens an output folder's result.json.
  explicit ResultEntry(const std::filesystem::path& folder) : file_((folder / kResultFile).string()) {
    const File file(file_);
    const Bytes bytes = file.map(0, file.size());
    try {
      root_ = std::make_shared<const nlohmann::json>(nlohmann::json::parse(bytes.data));
    } catch (const nlohmann::json::exception& error) {
      reject(file_, " is damaged: ", error.what());
    }
    json_ = root_.get();
    const Index format = (*this)["format"].whole();
    if (format != StagedFolder::kFormat) {
      reject(file_, " has format ", format, ", but this version of badmm reads format ", StagedFolder::kFormat,
             format > StagedFolder::kFormat ? "; a newer version wrote it" : "");
    }
  }

  [[nodiscard]] bool has(const std::string& key) const { return json_->contains(key) && !json_->at(key).is_null(); }

  ResultEntry operator[](const std::string& key) const {
    ResultEntry inner = *this;
    inner.key_ = key_.empty() ? key : key_ + "." + key;
    if (!json_->contains(key)) inner.refuse("is missing");
    inner.json_ = &json_->at(key);
    return inner;
  }

  [[nodiscard]] std::vector<ResultEntry> elements() const {
    std::vector<ResultEntry> all(array().size(), *this);
    for (std::size_t n = 0; n < all.size(); ++n) all[n].json_ = &array()[n];
    return all;
  }

  /// NaN for null.
  [[nodiscard]] double number() const { return number_of(*json_); }

  [[nodiscard]] Index whole() const {
    if (!json_->is_number_integer()) refuse("must be a whole number");
    return json_->get<Index>();
  }

  [[nodiscard]] bool truth() const {
    if (!json_->is_boolean()) refuse("must be true or false");
    return json_->get<bool>();
  }

  [[nodiscard]] std::string string() const { return string_of(*json_); }

  [[nodiscard]] std::vector<std::string> strings() const {
    std::vector<std::string> all;
    for (const auto& element : array()) all.push_back(string_of(element));
    return all;
  }

  [[nodiscard]] Eigen::VectorXd numbers() const {
    Eigen::VectorXd all(array().size());
    for (Index n = 0; n < all.size(); ++n) all[n] = number_of(array()[n]);
    return all;
  }

  [[nodiscard]] NamedTotals named_numbers() const {
    if (!json_->is_object()) refuse("must be an object");
    NamedTotals all;
    for (const auto& member : json_->items()) all[member.key()] = (*this)[member.key()].numbers();
    return all;
  }

  [[noreturn]] void refuse(const std::string& cause) const { reject(file_, ": \"", key_, "\" ", cause); }

 private:
  [[nodiscard]] const nlohmann::json& array() const {
    if (!json_->is_array()) refuse("must be an array");
    return *json_;
  }
  [[nodiscard]] double number_of(const nlohmann::json& json) const {
    if (!json.is_number() && !json.is_null()) refuse("holds something other than a number");
    return json.is_null() ? std::numeric_limits<double>::quiet_NaN() : json.get<double>();
  }
  [[nodiscard]] std::string string_of(const nlohmann::json& json) const {
    if (!json.is_string()) refuse("holds something other than text");
    return json.get<std::string>();
  }

  std::string file_;
  std::string key_;
  std::shared_ptr<const nlohmann::json> root_;
  const nlohmann::json* json_ = nullptr;
};

}  // namespace badmm::io::detail
