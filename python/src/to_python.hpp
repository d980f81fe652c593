#pragma once

#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "arrays.hpp"
#include "badmm/io/input.hpp"
#include "badmm/result.hpp"

// Results, and problems that were read from files, as plain Python data. Each array is a view that holds on to `owner`.

namespace badmm::python {

inline nb::object number_or_none(const std::optional<Index>& number) { return number ? nb::cast(*number) : nb::none(); }

inline nb::list list_of(const std::vector<std::string>& strings) {
  nb::list list;
  for (const std::string& string : strings) list.append(text_of(string));
  return list;
}

inline nb::dict dict_of(const std::map<std::string, Eigen::VectorXd>& named, nb::handle owner) {
  nb::dict dict;
  for (const auto& [name, values] : named) dict[text_of(name)] = lend(values, owner);
  return dict;
}

// The keys of these are those of result.json. Each array takes microseconds, so those that have a number for each total
// are made only when they are read.

inline nb::dict figures_of(const Quality& quality) {
  nb::dict dict;
  dict["objective"] = quality.objective;
  dict["gap"] = quality.gap;
  dict["max_violation"] = quality.max_violation;
  dict["inequality_mapd"] = quality.inequality_mapd;
  dict["equality_mapd"] = quality.equality_mapd;
  dict["penalty"] = quality.penalty;
  dict["missing"] = quality.missing;
  return dict;
}

inline nb::dict dict_of(const Assignment& whole, nb::handle owner) {
  nb::dict dict = figures_of(whole);
  dict["status"] = text_of(to_string(whole.status));
  dict["feasible"] = whole.feasible;
  dict["message"] = text_of(whole.message);
  dict["bound"] = whole.bound;
  dict["item"] = number_or_none(whole.item);
  dict["caps_ignored"] = whole.caps_ignored;
  dict["search"] = text_of(to_string(whole.search));
  nb::list violations;
  for (const Violation& violation : whole.violations) {
    nb::dict entry;
    entry["constraint"] = text_of(violation.constraint);
    entry["owner"] = number_or_none(violation.owner);
    entry["group"] = number_or_none(violation.group);
    entry["total"] = violation.total;
    entry["limit"] = violation.limit;
    entry["relative"] = violation.relative;
    violations.append(entry);
  }
  dict["violations"] = violations;
  if (whole.owners.size() > 0) {
    dict["table"] = lend(detail::view(whole.owners), owner, true);
  } else {
    static_assert(sizeof(Pair) == 2 * sizeof(Index));
    const Array pairs{whole.pair_list.data(), detail::Type::int64, std::ssize(whole.pair_list), 2, 2, 1, {}};
    dict["pairs"] = lend(pairs, owner, true);
  }
  return dict;
}

inline nb::dict dict_of(const Prices& prices, nb::handle owner) {
  nb::dict dict;
  dict["prices"] = dict_of(prices.constraints, owner);
  dict["objective_prices"] = lend(prices.objective, owner);
  dict["tie_break"] = lend(prices.tie_break, owner);
  return dict;
}

inline nb::dict dict_of(const Result& result, nb::handle owner) {
  nb::dict dict = figures_of(result);
  dict["status"] = text_of(to_string(result.status));
  dict["method"] = result.method == Method::bregman ? "bregman" : "newton";
  dict["tolerance"] = result.tolerance;
  dict["message"] = text_of(result.message);
  dict["bound"] = result.bound;
  dict["iterations"] = result.iterations;
  dict["sweeps"] = result.sweeps;
  dict["solve_seconds"] = result.solve_seconds;
  dict["round_seconds"] = result.round_seconds;
  nb::list stages;
  for (const Stage& stage : result.stages) {
    nb::dict entry;
    entry["name"] = text_of(stage.name);
    entry["seconds"] = stage.seconds;
    entry["outcome"] = text_of(stage.outcome);
    stages.append(entry);
  }
  dict["stages"] = stages;
  if (result.x.size() > 0) dict["x"] = lend(result.x, owner);
  if (result.integer) dict["integer"] = dict_of(*result.integer, owner);
  if (result.conflict) {
    nb::dict conflict;
    conflict["multipliers"] = dict_of(result.conflict->multipliers, owner);
    conflict["shortfall"] = result.conflict->shortfall;
    conflict["item"] = number_or_none(result.conflict->item);
    dict["conflict"] = conflict;
  }
  return dict;
}

inline nb::dict vectors_of(const Result& result, nb::handle owner) {
  nb::dict dict = dict_of(result.prices, owner);
  dict["totals"] = dict_of(result.totals, owner);
  if (result.integer) dict["integer_totals"] = dict_of(result.integer->totals, owner);
  return dict;
}

/// The inverse of from_python.hpp, for a problem that was read from files.
class Description {
 public:
  explicit Description(io::Input input) { std::tie(owner_, input_) = owner_of(std::move(input)); }

  [[nodiscard]] nb::dict all() const {
    const detail::Pattern& pattern = data().pattern;
    nb::dict dict;
    dict["pattern"] =
        nb::make_tuple(pattern.items, pattern.owners, pattern.sparse ? vector(pattern.starts) : nb::none(),
                       pattern.sparse ? vector(pattern.indices) : nb::none());
    nb::list constraints;
    for (const detail::Constraint& one : data().constraints) constraints.append(constraint(one));
    dict["constraints"] = constraints;
    dict["pair_max"] = source(data().pair_max);
    dict["objective"] = std::visit([&](const auto& policy) { return objective(policy); }, input_->objective);
    const BoundedSum& each = input_->each_item;
    dict["each_item"] = nb::make_tuple(values(each.min_sum()), values(each.max_sum()), values(each.missing_penalty()));
    dict["most_items_first"] = input_->most_items_first;
    dict["split"] = input_->split;
    dict["items"] = list_of(input_->item_ids);
    dict["owners"] = list_of(input_->owner_ids);
    dict["pair_rows"] = vector(detail::view(input_->pair_rows.data(), std::ssize(input_->pair_rows)));
    dict["notes"] = list_of(input_->notes);
    return dict;
  }

 private:
  [[nodiscard]] const detail::ProblemData& data() const { return detail::Access::inside(input_->problem); }
  [[nodiscard]] nb::object vector(const Array& array) const { return lend(array, owner_); }
  [[nodiscard]] nb::object values(const Values& given) const { return source(detail::source_of(given)); }

  [[nodiscard]] nb::object source(const detail::Source& from) const {
    using detail::Axis;
    if (from.axis == Axis::constant) return nb::float_(from.constant);
    if (from.axis != Axis::computed) {
      const bool matrix = from.axis == Axis::pair && !data().pattern.sparse;
      return nb::make_tuple(static_cast<int>(from.axis), lend(from.array, owner_, matrix));
    }
    const detail::Formula& formula = *from.formula;
    const detail::Source times = formula.times.data != nullptr ? detail::array_source(Axis::item, formula.times)
                                                               : detail::constant_source(formula.factor);
    return nb::make_tuple(lend(formula.points, owner_, true), lend(formula.centres, owner_, true),
                          static_cast<int>(formula.metric), source(times));
  }

  [[nodiscard]] nb::dict constraint(const detail::Constraint& from) const {
    nb::dict dict;
    dict["name"] = text_of(from.name);
    dict["weights"] = source(from.weights);
    dict["min"] = lend(from.low, owner_);
    dict["max"] = lend(from.high, owner_);
    dict["penalty"] = lend(from.penalty, owner_);
    dict["shared"] = from.owner_step == 0;
    if (from.grouped()) dict["item_groups"] = source(from.groups);
    if (from.owner_groups) {
      dict["owner_groups"] = vector(detail::view(from.owner_groups->data(), std::ssize(*from.owner_groups)));
    }
    if (input_->group_ids.contains(from.name)) dict["groups"] = list_of(input_->group_ids.at(from.name));
    return dict;
  }

  template <std::invocable<Index> Entry>
  static nb::list numbers(Index count, const Entry& entry) {
    nb::list list;
    for (Index n = 0; n < count; ++n) list.append(entry(n));
    return list;
  }

  [[nodiscard]] nb::tuple objective(const Linear& from) const {
    return nb::make_tuple("linear", values(from.coefficients()), from.sense() == Sense::maximize,
                          values(from.pair_curvature()));
  }
  [[nodiscard]] nb::tuple objective(const Quadratic& from) const {
    return nb::make_tuple("quadratic", values(from.coefficients()), values(from.weights()),
                          numbers(input_->problem.owners(), [&](Index owner) { return from.slope(owner, 0); }));
  }
  [[nodiscard]] nb::tuple objective(const Logarithmic& from) const {
    return nb::make_tuple("logarithmic", values(from.coefficients()), values(from.weights()),
                          numbers(input_->problem.owners(), [&](Index owner) { return -from.domain_min(owner); }));
  }
  [[nodiscard]] nb::tuple objective(const Psi& from) const {
    const auto target = [&](Index k) { return from.target(k); };
    const Index owners = input_->problem.owners();
    return nb::make_tuple("psi", values(from.coefficients()), values(from.weights()),
                          numbers(owners, [&](Index owner) { return from.unit(owner * from.group_count()); }),
                          values(from.groups()), numbers(owners * from.group_count(), target));
  }

  nb::capsule owner_;
  const io::Input* input_ = nullptr;
};

}  // namespace badmm::python
