#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "badmm/io/detail/problem_file/problem_arrays.hpp"

// Which keys a problem file may have. They are checked before any data is read.

namespace badmm::io::detail {

inline constexpr Index kProblemFormat = 1;
inline constexpr std::size_t kMostConstraints = 10'000;

inline std::vector<Node> constraints_in(const Node& root) {
  const auto list = root.find("constraints");
  return list ? list->elements(kMostConstraints) : std::vector<Node>{};
}

inline void check_format(const Node& root) {
  const auto format = root.find("format");
  if (format && format->count(1'000'000'000) > kProblemFormat) {
    format->fail("the file has format ", format->number(), ", but this version of badmm reads only format ",
                 kProblemFormat, "; use a newer badmm");
  }
}

/// Whether a value has the form {"KEY": ...}.
inline bool has_form(const Node& value, const char* key) {
  return value.json().is_object() && value.json().size() == 1 && value.json().contains(key);
}

/// Checks the keys around the values, and lists the arrays and columns that the values name.
class References {
 public:
  explicit References(const Node& root) {
    root.allow({"format", "sense", "objective", "each_item", "constraints", "eligible", "tables", "pair_max"});
    add_objective(root.at("objective"));
    if (const auto each_item = root.find("each_item")) {
      each_item->allow({"min", "max", "penalty"});
      add_values(*each_item, {"min", "max", "penalty"});
    }
    for (const Node& spec : constraints_in(root)) add_constraint(spec);
    add_values(root, {"pair_max"});
  }

  std::vector<Reference> all;

 private:
  void add(const Reference& reference) {
    if (!names_columns(reference.source)) return all.push_back(reference);
    for (const Node& name : column_names(reference.source)) all.push_back({reference.axis, name});
  }

  void add_values(const Node& parent, Node::Names keys) {
    for (const std::string_view key : keys) {
      const auto value = parent.find(std::string(key));
      if (value && !Node::number_in(value->json())) add(reference_in(*value));
    }
  }

  void add_objective(const Node& spec) {
    spec.allow({"type", "coefficients", "curvature", "weights", "offset", "groups", "supply", "target"});
    const std::string& type = spec.at("type").one_of({"linear", "quadratic", "logarithmic", "psi"});
    if (type == "linear") {
      spec.allow({"type", "coefficients", "curvature"});
    } else if (type == "psi") {
      spec.allow({"type", "weights", "groups", "supply", "target", "coefficients"});
    } else {
      spec.allow({"type", "weights", "offset", "coefficients"});
    }
    const auto coefficients = spec.find("coefficients");
    if (coefficients && has_form(*coefficients, "distance")) {
      const Node distance = coefficients->at("distance");
      distance.allow({"items", "owners", "metric", "times"});
      add({Axis::item, distance.at("items")});
      add({Axis::owner, distance.at("owners")});
      add_values(distance, {"times"});
    } else {
      if (coefficients && coefficients->json().is_object())
        coefficients->allow({"items", "owners", "pairs", "distance"});
      add_values(spec, {"coefficients"});
    }
    add_values(spec, {"curvature", "weights", "offset", "groups", "supply", "target"});
  }

  void add_constraint(const Node& spec) {
    spec.allow({"name", "weights", "min", "max", "equal", "over", "penalty", "item_groups", "owner_groups"});
    add_values(spec, {"weights"});
    bool grouped = false;
    for (const auto& [key, axis] : {std::pair{"item_groups", Axis::item}, {"owner_groups", Axis::owner}}) {
      const auto groups = spec.find(key);
      if (!groups) continue;
      if (grouped) groups->fail("give item_groups or owner_groups, but not both");
      if (!has_form(*groups, name_of(axis))) groups->expected(text("{\"", name_of(axis), "\": ...}"));
      all.push_back({axis, groups->at(name_of(axis)), true});
      grouped = true;
    }
    for (const char* key : {"min", "max", "equal", "penalty"}) {
      const auto value = spec.find(key);
      if (!value || !has_form(*value, "groups")) {
        add_values(spec, {key});
      } else if (!grouped) {
        value->fail("there are no groups; give this constraint item_groups or owner_groups");
      }
    }
  }
};

}  // namespace badmm::io::detail
