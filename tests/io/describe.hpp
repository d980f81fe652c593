#pragma once

#include <string>
#include <variant>
#include <vector>

#include "badmm/io/input.hpp"

// An Input as text, so that tests can compare all of it with what they expect.

namespace badmm::test {

/// Each item's numbers, as in "1 2 | 3 4".
inline std::string spread(const detail::Pattern& pattern, const detail::Source& source) {
  std::string out;
  for (Index i = 0; i < pattern.items; ++i) {
    if (i > 0) out += " |";
    for (Index slot = 0; slot < pattern.slots(i); ++slot) out += detail::text(" ", source.at(pattern, i, slot));
  }
  return out.empty() ? out : out.substr(1);
}

template <class Get>
std::string joined(Index count, Get get) {
  std::string out;
  for (Index k = 0; k < count; ++k) out += detail::text(k > 0 ? " " : "", get(k));
  return out;
}

inline const detail::ProblemData& data_of(const io::Input& input) { return detail::Access::inside(input.problem); }

inline std::string spread(const io::Input& input, const Values& values) {
  return spread(data_of(input).pattern, detail::source_of(values));
}

inline std::string costs_of(const io::Input& input) {
  return spread(input, std::get<Linear>(input.objective).coefficients());
}

/// The owner of each pair.
inline std::string owners_of(const io::Input& input) {
  const detail::Pattern& pattern = data_of(input).pattern;
  if (!pattern.sparse) return detail::text("all ", pattern.owners);
  return spread(pattern, detail::array_source(detail::Axis::pair, pattern.indices));
}

inline std::string describe_objective(const io::Input& input, const Linear& objective) {
  return (objective.sense() == Sense::maximize ? "maximize " : "minimize ") + costs_of(input);
}
template <class Curve>
std::string describe_objective(const io::Input& input, const Curve& objective) {
  return "weights " + spread(input, objective.weights());
}

inline std::string describe(const io::Input& input) {
  const auto ids = [](const std::vector<std::string>& all) {
    return joined(std::ssize(all), [&](Index k) { return "<" + all[k] + ">"; });
  };
  const auto per_item = [&](const Values& values) {
    return joined(input.problem.items(), [&](Index i) { return detail::source_of(values).of_item(i); });
  };
  std::string out;
  if (!input.item_ids.empty()) out += "items " + ids(input.item_ids) + "\n";
  if (!input.owner_ids.empty()) out += "owners " + ids(input.owner_ids) + "\n";
  out += "eligible " + owners_of(input) + "\n";
  out += std::visit([&](const auto& objective) { return describe_objective(input, objective); }, input.objective);
  out += "\neach from " + per_item(input.each_item.min_sum()) + " to " + per_item(input.each_item.max_sum()) + "\n";
  for (const detail::Constraint& row : data_of(input).constraints) {
    out += detail::text(row.name, " ", spread(data_of(input).pattern, row.weights), " from ",
                        joined(row.low.size(), row.low), " to ", joined(row.high.size(), row.high), "\n");
  }
  return out;
}

}  // namespace badmm::test
