#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "badmm/io/detail/problem_file/json_text.hpp"
#include "badmm/io/detail/problem_file/problem_values.hpp"

// The keys of a problem file, and what they mean.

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

/// Checks the keys around the values before any data is read, and lists the arrays that the values name.
inline std::vector<Reference> references_in(const Node& root) {
  std::vector<Reference> found;
  const auto collect = [&](const Node& parent, Node::Names keys) {
    parent.allow(keys);
    for (const std::string_view key : keys) {
      const auto value = parent.find(std::string(key));
      if (!value || key == "type" || key == "name" || key == "over" || Node::number_in(value->json())) continue;
      found.push_back(reference_in(*value));
    }
  };
  root.allow({"format", "sense", "objective", "each_item", "constraints", "eligible", "tables"});
  const Node objective = root.at("objective");
  objective.allow({"type", "coefficients", "weights", "offset", "groups", "supply", "target"});
  const Node type = objective.at("type");
  if (type.one_of({"linear", "quadratic", "logarithmic", "psi"}) == "linear") {
    collect(objective, {"type", "coefficients"});
  } else if (type.string() == "psi") {
    collect(objective, {"type", "weights", "groups", "supply", "target"});
  } else {
    collect(objective, {"type", "weights", "offset"});
  }
  if (const auto each_item = root.find("each_item")) collect(*each_item, {"min", "max"});
  for (const Node& spec : constraints_in(root)) collect(spec, {"name", "weights", "min", "max", "equal", "over"});
  return found;
}

inline Objective read_objective(const Node& root, ProblemValues& values) {
  const auto sense = root.find("sense");
  const bool maximize = sense && sense->one_of({"minimize", "maximize"}) == "maximize";
  const Node spec = root.at("objective");
  const std::string type = spec.at("type").string();
  if (type == "linear") {
    const Node coefficients = spec.at("coefficients");
    const OpenEnd open = coefficients.json().is_object() ? forbidding(maximize) : OpenEnd{};
    return Linear(values.any(coefficients, open), maximize ? Sense::maximize : Sense::minimize);
  }
  if (maximize) sense->fail("only a linear objective can be maximized");
  const Values weights = values.any(spec.at("weights"));
  const auto checked = [&](const auto& objective) {
    spec.within([&] { objective.validate(values.owners()); });
    return objective;
  };
  if (type == "psi") {
    const Values groups = values.per_item(spec.at("groups"));
    const OwnerValues supply = values.per_owner(spec.at("supply"), values.owners());
    return checked(Psi(weights, groups, supply, values.rows_per_owner(spec.at("target"))));
  }
  OwnerValues offset = 0.0;
  if (const auto given = spec.find("offset")) offset = values.per_owner(*given, values.owners());
  if (type == "quadratic") return checked(Quadratic(weights, offset));
  return checked(Logarithmic(weights, offset));
}

inline BoundedSum read_each_item(const Node& root, ProblemValues& values) {
  const auto spec = root.find("each_item");
  const auto limit = [&](const char* key, double usual, OpenEnd open) {
    const auto value = spec ? spec->find(key) : std::nullopt;
    return value ? values.per_item(*value, open) : Values(usual);
  };
  return {limit("min", 0, {}), limit("max", 1, kInfinity)};
}

inline void read_constraint(const Node& spec, ProblemValues& values, Problem& problem) {
  const std::string name = spec.at("name").string();
  const auto over = spec.find("over");
  const bool all_owners = over && over->one_of({"each_owner", "all_owners"}) == "all_owners";
  const auto equal = spec.find("equal");
  if (equal.has_value() == (spec.find("min") || spec.find("max"))) {
    spec.fail(equal ? "give either equal, or min and max, but not both" : "give a limit: min, max or equal");
  }
  const auto limit = [&](const char* key, double open) -> OwnerValues {
    const auto value = equal ? equal : spec.find(key);
    if (!value) return open;
    return values.per_owner(*value, all_owners ? 1 : values.owners(), open);
  };
  const auto given = spec.find("weights");
  const Values weights = given ? values.any(*given) : Values(1);
  const OwnerValues min = limit("min", -kInfinity);
  const OwnerValues max = limit("max", kInfinity);
  spec.within([&] { problem.add_range(name, weights, min, max, all_owners ? Over::all_owners : Over::each_owner); });
}

/// A few bytes of JSON can claim billions of owners. This is the least that their limits, totals and prices, and the
/// items' answers, would take.
inline void require_room(const Node& root, const Pattern& pattern) {
  const double totals = static_cast<double>(pattern.owners) * static_cast<double>(constraints_in(root).size() + 1);
  root.within([&] {
    require_memory(64 * totals + 8 * static_cast<double>(pattern.items),
                   text(pattern.items, " items and ", pattern.owners, " owners"));
  });
}

inline Input read_problem_file(const std::filesystem::path& path, Part part) {
  const std::string name = path.string();
  const nlohmann::json document = read_json(path);
  const Node root(document, name);
  check_format(root);
  ProblemValues values(root, references_in(root), path.parent_path(), part);
  require_room(root, values.share().pattern);
  Objective objective = read_objective(root, values);
  Input input = input_of(values.share(), std::move(objective), read_each_item(root, values));
  for (const Node& spec : constraints_in(root)) read_constraint(spec, values, input.problem);
  std::move(values).move_ids_to(input);
  return input;
}

}  // namespace badmm::io::detail
