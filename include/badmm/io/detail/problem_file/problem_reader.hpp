#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "badmm/distances.hpp"
#include "badmm/io/detail/problem_file/json_text.hpp"
#include "badmm/io/detail/problem_file/problem_groups.hpp"

// What the keys of a problem file mean.

namespace badmm::io::detail {

inline Values read_distances(const Node& spec, ProblemValues& values) {
  const std::string& name = spec.at("metric").one_of({"squared_euclidean", "euclidean", "dot", "great_circle"});
  const Metric metric = name == "squared_euclidean" ? Metric::squared_euclidean
                        : name == "euclidean"       ? Metric::euclidean
                        : name == "dot"             ? Metric::dot
                                                    : Metric::great_circle;
  const Array points = values.coordinates({Axis::item, spec.at("items")});
  const Array centres = values.coordinates({Axis::owner, spec.at("owners")});
  const auto given = spec.find("times");
  const Values times = given ? values.per_item(*given) : Values(1);
  return spec.within(
      [&] { return badmm::detail::distance_values(points, centres, metric, badmm::detail::source_of(times)); });
}

inline Values read_coefficients(const Node& spec, ProblemValues& values, bool maximize) {
  if (has_form(spec, "distance")) return read_distances(spec.at("distance"), values);
  const OpenEnd open = spec.json().is_object() ? forbidding(maximize) : OpenEnd{};
  return values.any(spec, {open, open});
}

inline Objective read_objective(const Node& root, ProblemValues& values) {
  const auto sense = root.find("sense");
  const bool maximize = sense && sense->one_of({"minimize", "maximize"}) == "maximize";
  const Node spec = root.at("objective");
  const std::string type = spec.at("type").string();
  if (type == "linear") {
    const Linear linear(read_coefficients(spec.at("coefficients"), values, maximize),
                        maximize ? Sense::maximize : Sense::minimize);
    const auto curvature = spec.find("curvature");
    return curvature ? linear.with_curvature(values.any(*curvature)) : linear;
  }
  if (maximize) sense->fail("only a linear objective can be maximized");
  const Values weights = values.any(spec.at("weights"));
  const auto finished = [&](const auto& objective) {
    spec.within([&] { objective.validate(values.owners()); });
    const auto coefficients = spec.find("coefficients");
    return coefficients ? objective.with_coefficients(read_coefficients(*coefficients, values, false)) : objective;
  };
  if (type == "psi") {
    const Values groups = values.per_item(spec.at("groups"));
    const OwnerValues supply = values.per_owner(spec.at("supply"), values.owners());
    return finished(Psi(weights, groups, supply, values.rows_per_owner(spec.at("target"))));
  }
  OwnerValues offset = 0.0;
  if (const auto given = spec.find("offset")) offset = values.per_owner(*given, values.owners());
  if (type == "quadratic") return finished(Quadratic(weights, offset));
  return finished(Logarithmic(weights, offset));
}

inline BoundedSum read_each_item(const Node& root, ProblemValues& values) {
  const auto spec = root.find("each_item");
  const auto limit = [&](const char* key, double usual, OpenEnd open) {
    const auto value = spec ? spec->find(key) : std::nullopt;
    return value ? values.per_item(*value, open) : Values(usual);
  };
  return {limit("min", 0, {}), limit("max", 1, kInfinity), limit("penalty", kInfinity, kInfinity)};
}

inline void read_constraint(const Node& spec, ProblemValues& values, Input& input) {
  const std::string name = spec.at("name").string();
  const auto over = spec.find("over");
  const bool all_owners = over && over->one_of({"each_owner", "all_owners"}) == "all_owners";
  const auto equal = spec.find("equal");
  if (equal.has_value() == (spec.find("min") || spec.find("max"))) {
    spec.fail(equal ? "give either equal, or min and max, but not both" : "give a limit: min, max or equal");
  }
  std::optional<ConstraintGroups> groups;
  for (const char* key : {"item_groups", "owner_groups"}) {
    const auto value = spec.find(key);
    if (value && all_owners) value->fail("groups cannot be combined with \"over\": \"all_owners\"");
    if (value) groups.emplace(spec, *value, values);
  }
  const auto per_total = [&](const std::optional<Node>& value, double open) -> OwnerValues {
    if (!value) return open;
    if (groups) return groups->per_total(*value, open);
    return values.per_owner(*value, all_owners ? 1 : values.owners(), open);
  };
  const auto given = spec.find("weights");
  const Values weights = given ? values.any(*given) : Values(1);
  const OwnerValues min = per_total(equal ? equal : spec.find("min"), -kInfinity);
  const OwnerValues max = per_total(equal ? equal : spec.find("max"), kInfinity);
  const Grouping grouping = groups ? groups->grouping() : Grouping(all_owners ? Over::all_owners : Over::each_owner);
  spec.within([&] { input.problem.add_range(name, weights, min, max, grouping); });
  if (const auto penalty = spec.find("penalty")) {
    const OwnerValues penalties = per_total(penalty, kInfinity);
    penalty->within([&] { input.problem.set_penalty(name, penalties); });
  }
  if (groups && !groups->names().empty()) input.group_ids[name] = groups->names();
}

/// A few bytes of JSON can claim billions of owners. This is the least that their limits, totals and prices, and the
/// items' answers, would take.
inline void require_room(const Node& root, const Pattern& pattern) {
  const double totals = static_cast<double>(pattern.owners) * static_cast<double>(constraints_in(root).size() + 1);
  root.within([&] {
    require_memory(kBytesPerTotal * totals + 8 * static_cast<double>(pattern.items),
                   text(pattern.items, " items and ", pattern.owners, " owners"));
  });
}

inline Input read_problem_file(const std::filesystem::path& path, Part part) {
  const std::string name = path.string();
  const nlohmann::json document = read_json(path);
  const Node root(document, name);
  check_format(root);
  ProblemValues values(root, References(root).all, path.parent_path(), part);
  require_room(root, values.share().pattern);
  Objective objective = read_objective(root, values);
  Input input = input_of(values.share(), std::move(objective), read_each_item(root, values));
  for (const Node& spec : constraints_in(root)) read_constraint(spec, values, input);
  if (const auto caps = root.find("pair_max")) input.problem.set_pair_max(values.any(*caps));
  std::move(values).move_ids_to(input);
  return input;
}

}  // namespace badmm::io::detail
