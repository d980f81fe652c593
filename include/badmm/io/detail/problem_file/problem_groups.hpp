#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "badmm/io/detail/problem_file/problem_keys.hpp"
#include "badmm/io/detail/problem_file/problem_values.hpp"
#include "badmm/io/detail/tables/sample.hpp"

namespace badmm::io::detail {

/// The groups of items or of owners that a constraint has, and its numbers for each of them.
class ConstraintGroups {
 public:
  /// `spec` is the constraint, and `groups` the value of its item_groups or owner_groups.
  ConstraintGroups(const Node& spec, const Node& groups, const ProblemValues& values)
      : values_(values), reference_(reference_in(groups)), numbers_(read_numbers(count_in_limits(spec))) {
    const Index length = of_items() ? values.share().total_items : values.owners();
    numbers_.require_shape({length}, of_items() ? "one for each item" : "one for each owner");
    // Only what the limits leave open makes a part look at the other parts' items.
    const std::optional<Index> given = count_in_limits(spec);
    count_ = !names_.empty() ? std::ssize(names_) : given.value_or(kMostGroups);
    const Index first = given && of_items() ? values.share().first_item : 0;
    const Index highest = highest_in(first, given && of_items() ? values.share().pattern.items : length);
    if (names_.empty() && !given) count_ = highest + 1;
    groups.within([&] {
      require_memory(kBytesPerTotal * static_cast<double>(rows()) * static_cast<double>(count_),
                     text(count_, " groups"));
    });
  }

  [[nodiscard]] Grouping grouping() const {
    if (!of_items()) return owner_groups(matrix_of(numbers_.all()), count_);
    const Share& share = values_.share();
    return item_groups(values_of(Axis::item, numbers_.rows(share.first_item, share.pattern.items)), count_);
  }

  /// Empty unless a column of names gave the groups.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

  /// A limit or a penalty for each total. Null, and NaN in a .npy file, stand for `open`.
  [[nodiscard]] OwnerValues per_total(const Node& value, double open) const {
    if (Node::number_in(value.json())) return value.number(open);
    const Eigen::MatrixXd all =
        has_form(value, "groups")
            ? Eigen::MatrixXd(per_group(value.at("groups"), open).transpose().replicate(rows(), 1))
            : per_owner(value, open);
    return all.array().isNaN().select(open, all);
  }

 private:
  static constexpr Index kMostGroups = badmm::detail::kMostTotals;

  [[nodiscard]] bool of_items() const { return reference_.axis == Axis::item; }
  /// The totals form a matrix with a column for each group.
  [[nodiscard]] Index rows() const { return of_items() ? values_.owners() : 1; }

  /// The number of groups, if a limit or the penalty has a number for each.
  [[nodiscard]] std::optional<Index> count_in_limits(const Node& spec) const {
    for (const auto& [key, open] :
         {std::pair{"min", -kInfinity}, {"max", kInfinity}, {"equal", kInfinity}, {"penalty", kInfinity}}) {
      const auto value = spec.find(key);
      Index count = 0;
      if (value && has_form(*value, "groups")) {
        const Node source = value->at("groups");
        if (!source.json().is_object() && !names_column(source)) count = values_.array(source, open).length();
      } else if (value && of_items() && has_form(*value, "owners")) {
        const std::vector<Index> shape = values_.stored(reference_in(*value), {open, open}).shape();
        if (shape.size() == 2) count = shape[1];
      }
      if (count > 0) return std::min(count, kMostGroups);
    }
    return {};
  }

  /// Names are numbered as they first appear. A column of whole numbers holds the groups' own numbers if it has 0, or
  /// if the limits reach that far. Others, such as years, are names too, in rising order.
  Stored read_numbers(std::optional<Index> count) {
    if (!names_column(reference_.source)) return values_.array(reference_.source, {});
    Ids ids;
    std::vector<std::int32_t> groups = values_.names(reference_, ids);
    names_ = std::move(ids).names();
    const auto is_whole = [](const std::string& name) {
      return is_digits(name) && name.size() < 10 && (name[0] != '0' || name.size() == 1);
    };
    if (!std::all_of(names_.begin(), names_.end(), is_whole)) return {reference_.source, owned(std::move(groups))};
    std::vector<std::int32_t> number;
    for (const std::string& name : names_) number.push_back(std::stoi(name));
    std::vector<std::int32_t> rising = number;
    std::sort(rising.begin(), rising.end());
    names_.clear();
    if (rising[0] > 0 && count.value_or(0) <= rising.back()) {
      for (const std::int32_t name : rising) names_.push_back(std::to_string(name));
      for (std::int32_t& n : number)
        n = static_cast<std::int32_t>(std::lower_bound(rising.begin(), rising.end(), n) - rising.begin());
    }
    for (std::int32_t& group : groups) group = number[group];
    return {reference_.source, owned(std::move(groups))};
  }

  /// Checks some of the numbers.
  [[nodiscard]] Index highest_in(Index first, Index length) const {
    const Array some = numbers_.rows(first, length);
    double highest = 0;
    for (Index n = 0; n < length; ++n) {
      const double group = some.at(n);
      if (!(group >= 0 && group < static_cast<double>(count_) && group == std::floor(group))) {
        reference_.source.fail("the group of ", of_items() ? "item " : "owner ", first + n, " is ", group,
                               ", but must be a whole number from 0 to ", count_ - 1);
      }
      highest = std::max(highest, group);
    }
    return static_cast<Index>(highest);
  }

  [[nodiscard]] Eigen::VectorXd per_group(const Node& source, double open) const {
    if (source.json().is_object() && !names_.empty()) return by_name(source, open);
    if (names_column(source) || source.json().is_object()) {
      source.expected(names_.empty() ? "an array or the path of a .npy file"
                                     : "an array, the path of a .npy file, or an object with a number for each name");
    }
    const Stored numbers = values_.array(source, open);
    numbers.require_shape({count_}, "one for each group");
    return matrix_of(numbers.all());
  }

  [[nodiscard]] Eigen::VectorXd by_name(const Node& source, double open) const {
    Eigen::VectorXd all(count_);
    for (Index group = 0; group < count_; ++group) all[group] = source.at(names_[group]).number(open);
    for (auto entry = source.json().begin(); std::ssize(source.json()) > count_ && entry != source.json().end();
         ++entry) {
      if (std::find(names_.begin(), names_.end(), entry.key()) != names_.end()) continue;
      source.fail("there is no group ", in_quotes(entry.key()), "; the groups are ", listed(names_));
    }
    return all;
  }

  [[nodiscard]] Eigen::MatrixXd per_owner(const Node& value, double open) const {
    if (!of_items() || !has_form(value, "owners")) {
      value.expected(of_items() ? R"(a number, {"groups": ...} or {"owners": ...})" : R"(a number or {"groups": ...})");
    }
    const Stored numbers = values_.stored(reference_in(value), {open, {}});
    if (numbers.shape() == std::vector{rows()}) return matrix_of(numbers.all()).replicate(1, count_);
    numbers.require_shape({rows(), count_}, "a row for each owner and a column for each group");
    return matrix_of(numbers.all());
  }

  const ProblemValues& values_;
  Reference reference_;
  std::vector<std::string> names_;
  Stored numbers_;
  Index count_ = 0;
};

}  // namespace badmm::io::detail
