#pragma once

#include <filesystem>
#include <limits>
#include <memory>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "badmm/io/detail/output/file_names.hpp"
#include "badmm/io/detail/output/staged_folder.hpp"
#include "badmm/io/detail/report/labels.hpp"

namespace badmm::io::detail {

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
