#pragma once

#include <string>
#include <vector>

#include "arrays.hpp"
#include "badmm/distances.hpp"
#include "badmm/io/detail/memory.hpp"
#include "badmm/io/input.hpp"
#include "badmm/options.hpp"

// Builds the C++ model from the plain records of badmm/_records.py. Python has checked their types and shapes; the
// engine checks their numbers.

namespace badmm::python {

using detail::Access;

template <class T>
T field(nb::handle record, const char* name) {
  return nb::cast<T>(record.attr(name));
}

/// An enumerator by its position, which the Python enumerations share.
template <class Enum>
Enum enumerator(nb::handle number) {
  return static_cast<Enum>(nb::cast<int>(number));
}

/// From a number, `Stored` or `Computed`.
inline Values values_of(nb::handle record) {
  if (!nb::isinstance<nb::tuple>(record)) return nb::cast<double>(record);
  if (nb::len(record) == 2) {
    return Access::make<Values>(detail::array_source(enumerator<detail::Axis>(record[0]), borrow(record[1])));
  }
  return detail::distance_values(borrow(record[0]), borrow(record[1]), enumerator<Metric>(record[2]),
                                 detail::source_of(values_of(record[3])));
}

/// From a number or an array, which is copied.
inline OwnerValues owner_values_of(nb::handle values) {
  return nb::isinstance<nb::float_>(values) ? OwnerValues(nb::cast<double>(values)) : OwnerValues(matrix_of(values));
}

inline detail::Pattern pattern_of(nb::handle record) {
  const bool sparse = !record[2].is_none();
  return {nb::cast<Index>(record[0]), nb::cast<Index>(record[1]), sparse, sparse ? borrow(record[2]) : Array{},
          sparse ? borrow(record[3]) : Array{}};
}

/// Refuses what cannot fit before it is allocated, since the system would grant it and then kill the interpreter.
inline void require_room(double bytes) {
  constexpr double kSurelyFits = 1e8;  // Asking the system takes longer than a small solve.
  if (bytes > kSurelyFits) io::detail::require_memory(bytes, "solving this problem");
}

/// What a solve needs for each total, over all of its vectors.
inline constexpr double kBytesPerTotal = 200;

inline void add_constraint(Problem& problem, nb::handle record) {
  const std::string name = string_of(record.attr("name"));
  const nb::object by_item = record.attr("item_groups");
  const nb::object by_owner = record.attr("owner_groups");
  const auto count = field<Index>(record, "group_count");
  const bool shared = field<bool>(record, "shared");
  require_room(kBytesPerTotal * static_cast<double>(count) * static_cast<double>(shared ? 1 : problem.owners()));
  const Grouping over = !by_item.is_none()    ? item_groups(values_of(by_item), count)
                        : !by_owner.is_none() ? owner_groups(owner_values_of(by_owner), count)
                                              : Grouping(shared ? Over::all_owners : Over::each_owner);
  problem.add_range(name, values_of(record.attr("weights")), owner_values_of(record.attr("min")),
                    owner_values_of(record.attr("max")), over);
  problem.set_penalty(name, owner_values_of(record.attr("penalty")));
}

inline decltype(io::Input::objective) objective_of(nb::handle record) {
  const std::string type = string_of(record.attr("type"));
  const Values coefficients = values_of(record.attr("coefficients"));
  if (type == "linear") {
    return Linear(coefficients, field<bool>(record, "maximize") ? Sense::maximize : Sense::minimize)
        .with_curvature(values_of(record.attr("curvature")));
  }
  const Values weights = values_of(record.attr("weights"));
  const OwnerValues by_owner = owner_values_of(record.attr("by_owner"));
  if (type == "quadratic") return Quadratic(weights, by_owner).with_coefficients(coefficients);
  if (type == "logarithmic") return Logarithmic(weights, by_owner).with_coefficients(coefficients);
  return Psi(weights, values_of(record.attr("groups")), by_owner, matrix_of(record.attr("target")))
      .with_coefficients(coefficients);
}

inline io::Input input_of(nb::handle record) {
  const detail::Pattern pattern = pattern_of(record.attr("pattern"));
  require_room(kBytesPerTotal * static_cast<double>(pattern.owners) + 4 * static_cast<double>(pattern.items));
  const nb::object each = record.attr("each_item");
  io::Input input{Access::make<Problem>(pattern), objective_of(record.attr("objective")),
                  BoundedSum(values_of(each[0]), values_of(each[1]), values_of(each[2]))};
  for (const nb::handle constraint : record.attr("constraints")) add_constraint(input.problem, constraint);
  input.problem.set_pair_max(values_of(record.attr("pair_max")));
  input.total_items = pattern.items;
  input.total_pairs = pattern.sparse ? pattern.indices.rows : pattern.items * pattern.owners;
  input.most_items_first = field<bool>(record, "most_items_first");
  input.split = field<bool>(record, "split");
  return input;
}

inline std::vector<std::string> strings_of(nb::handle objects) {
  std::vector<std::string> strings;
  for (const nb::handle object : objects) strings.push_back(string_of(object));
  return strings;
}

/// `input` with the ids of a `Names` record. Only the outputs need them, so a solve never pays for them.
inline io::Input named(io::Input input, nb::handle names) {
  input.item_ids = strings_of(names.attr("items"));
  input.owner_ids = strings_of(names.attr("owners"));
  for (const auto [name, groups] : field<nb::dict>(names, "groups")) {
    input.group_ids[string_of(name)] = strings_of(groups);
  }
  if (const nb::object rows = names.attr("pair_rows"); !rows.is_none()) {
    const Array array = borrow(rows);
    for (Index pair = 0; pair < array.rows; ++pair) input.pair_rows.push_back(array.index_at(pair));
  }
  return input;
}

inline Prices prices_of(nb::handle record) {
  Prices prices{{}, matrix_of(record[1]).col(0), matrix_of(record[2]).col(0)};
  for (const auto [name, values] : nb::cast<nb::dict>(record[0])) {
    prices.constraints[string_of(name)] = matrix_of(values).col(0);
  }
  return prices;
}

/// `given` holds only the options that were set, and not the callback.
inline Options options_of(const nb::dict& given) {
  Options options;
  for (const auto [key, value] : given) {
    const std::string name = string_of(key);
    if (name == "tolerance") options.tolerance = nb::cast<double>(value);
    if (name == "method") options.method = enumerator<Method>(value);
    if (name == "rounding") options.rounding = enumerator<Rounding>(value);
    if (name == "keep_x") options.keep_x = nb::cast<bool>(value);
    if (name == "max_iterations") options.max_iterations = nb::cast<Index>(value);
    if (name == "time_limit") options.time_limit = nb::cast<double>(value);
    if (name == "threads") options.threads = nb::cast<int>(value);
    if (name == "seed") options.seed = nb::cast<std::uint64_t>(value);
    if (name == "rho") options.rho = nb::cast<double>(value);
    if (name == "beta") options.beta = nb::cast<double>(value);
    if (name == "warm_start") options.warm_start = prices_of(value);
    if (name == "owner_table") options.owner_table = nb::cast<bool>(value);
  }
  return options;
}

}  // namespace badmm::python
