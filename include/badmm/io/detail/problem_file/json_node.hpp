#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/tables/number.hpp"

namespace badmm::io::detail {

/// A value of a JSON document that knows its file and its key, such as constraints[0].max, and names them in errors.
class Node {
 public:
  using Names = std::initializer_list<std::string_view>;

  /// Both arguments must outlive every node.
  Node(const nlohmann::json& root, const std::string& file) : value_(&root), file_(&file) {}

  [[nodiscard]] const nlohmann::json& json() const { return *value_; }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    reject(*file_, key_.empty() ? "" : ", ", key_, ": ", parts...);
  }
  [[noreturn]] void expected(std::string_view what) const { fail("expected ", what, ", but found ", found()); }

  /// Runs `work`, and puts this key before the message of any `InvalidInput` from it.
  template <class Work>
  decltype(auto) within(Work&& work) const {  // NOLINT(modernize-use-nodiscard): `work` may return nothing
    try {
      return work();
    } catch (const InvalidInput& error) {
      fail(error.what());
    }
  }

  /// Throws unless this is an object with no other keys than these.
  void allow(Names keys) const {
    if (!value_->is_object()) expected("an object with keys from " + listed(keys));
    for (auto entry = value_->begin(); entry != value_->end(); ++entry) {
      if (std::find(keys.begin(), keys.end(), entry.key()) != keys.end()) continue;
      fail("unknown key ", in_quotes(entry.key()), suggestion(entry.key(), keys), "; the keys here are ", listed(keys));
    }
  }

  [[nodiscard]] std::optional<Node> find(const std::string& key) const {
    const auto entry = value_->find(key);
    if (entry == value_->end()) return {};
    return child(*entry, key_.empty() ? key : key_ + "." + key);
  }

  [[nodiscard]] Node at(const std::string& key) const {
    std::optional<Node> node = find(key);
    if (!node) fail("the key '", key, "' is missing");
    return *std::move(node);
  }

  [[nodiscard]] Node element(std::size_t k) const { return child((*value_)[k], text(key_, "[", k, "]")); }

  [[nodiscard]] std::vector<Node> elements(std::size_t most) const {
    if (!value_->is_array()) expected("an array");
    if (value_->size() > most) fail("there are ", value_->size(), ", but the limit is ", most);
    std::vector<Node> nodes;
    for (std::size_t k = 0; k < value_->size(); ++k) nodes.push_back(element(k));
    return nodes;
  }

  [[nodiscard]] const std::string& string() const {
    if (!value_->is_string()) expected("text in quotes");
    const auto& word = value_->get_ref<const std::string&>();
    if (word.find('\0') != std::string::npos) fail("the text holds a NUL");
    return word;
  }

  [[nodiscard]] const std::string& one_of(Names choices) const {
    if (!value_->is_string()) expected("one of " + listed(choices));
    if (std::find(choices.begin(), choices.end(), string()) == choices.end()) {
      fail("unknown value ", in_quotes(string()), suggestion(string(), choices), "; the choices are ", listed(choices));
    }
    return string();
  }

  /// A number, an infinity, or `kNull`; nothing for any other value.
  static std::optional<double> number_in(const nlohmann::json& value) {
    if (value.is_number()) return value.get<double>();
    if (value.is_null()) return kNull;
    if (value == "inf" || value == "-inf") return value == "inf" ? kInfinity : -kInfinity;
    return {};
  }

  [[nodiscard]] double number(OpenEnd open = {}) const {
    const auto value = number_in(*value_);
    if (!value) expected("a number");
    if (const auto fault = open_end_fault(*value, open)) fail(*fault);
    return std::isnan(*value) ? open.value_or(kNull) : *value;
  }

  [[nodiscard]] Index count(Index most) const {
    const double value = number();
    if (value < 1 || value > static_cast<double>(most) || value != std::floor(value)) {
      expected(text("a whole number from 1 to ", most));
    }
    return static_cast<Index>(value);
  }

 private:
  [[nodiscard]] Node child(const nlohmann::json& value, std::string key) const {
    Node node(value, *file_);
    node.key_ = std::move(key);
    return node;
  }

  [[nodiscard]] std::string found() const {
    if (value_->is_string()) return "the text " + in_quotes(value_->get_ref<const std::string&>());
    if (value_->is_number()) return text(value_->get<double>());
    if (value_->is_array()) return text("an array of ", value_->size());
    return value_->is_object() ? "an object" : value_->is_null() ? "null" : "true or false";
  }

  const nlohmann::json* value_;
  const std::string* file_;
  std::string key_;
};

}  // namespace badmm::io::detail
