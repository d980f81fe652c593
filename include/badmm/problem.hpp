#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "badmm/grouping.hpp"
#include "badmm/values.hpp"

namespace badmm {

namespace detail {

struct Constraint : Layout {
  std::string name;
  Source weights;
  Over over = Over::each_owner;  ///< `all_owners` under groups of owners too.
  Eigen::VectorXd low, high;     ///< One for each total; infinite where there is no bound.
  Eigen::VectorXd penalty;       ///< Likewise; infinite where the limits are hard.
};

struct ProblemData {
  Pattern pattern;
  std::vector<Constraint> constraints;
  Source pair_max = constant_source(1);
};

/// One number for each of a constraint's `count` totals. Under item groups, a vector runs along the groups or, with
/// `by_owner`, along the owners.
inline Eigen::VectorXd per_total(const OwnerValues& values, const Layout& layout, Index count, bool by_owner,
                                 const std::string& name) {
  const Source& source = source_of(values);
  const Array& array = source.array;
  Eigen::VectorXd all = Eigen::VectorXd::Constant(count, source.constant);
  if (source.axis == Axis::constant) return all;
  const Index groups = layout.group_count;
  const Index owners = count / groups;
  const bool table = layout.grouped() && array.size() == count && (array.rows == owners || owners == 1);
  if (layout.grouped() && !table && (array.cols != 1 || array.rows != (by_owner ? owners : groups))) {
    reject(name, " is ", array.rows, " x ", array.cols, ", but needs one value per ", by_owner ? "owner" : "group",
           ", which makes ", by_owner ? owners : groups, ", or ", owners, " x ", groups, " (owners x groups)");
  }
  if (layout.owner_groups && (array.rows != count || array.cols != 1)) {
    reject(name, " has ", array.size(), " values, but needs ", count, ", one per group of owners");
  }
  if (!layout.grouped()) require_count(values, count, name);
  for (Index n = 0; n < count; ++n) {
    all[n] = array.rows == count ? array.at(n)
             : table             ? array.at(n / groups, n % groups)
                                 : array.at(by_owner ? n / groups : n % groups);
  }
  return all;
}

/// A total's place in a message, as in "[3]" or, for an owner and a group, "[3, 1]".
inline std::string subscript(const Layout& layout, Index n) {
  return layout.grouped() ? text("[", *layout.owner_of(n), ", ", *layout.group_of(n), "]") : text("[", n, "]");
}

}  // namespace detail

/// The eligible pairs of items and owners, and the limits on their totals. Borrowed arrays must outlive every solve.
class Problem {
 public:
  /// Every item may go to every owner.
  Problem(Index items, Index owners) : Problem(detail::Access{}, {items, owners, false, {}, {}}) {}

  /// Item i may go to the owners `indices[starts[i]]` to `indices[starts[i + 1] - 1]`, in any order. Borrows both.
  template <detail::Borrowable Starts, detail::Borrowable Indices>
  requires std::integral<typename std::remove_cvref_t<Starts>::Scalar> &&
      std::integral<typename std::remove_cvref_t<Indices>::Scalar>
      Problem(Starts&& starts, Indices&& indices, Index owners)
      : Problem(detail::Access{}, {starts.size() - 1, owners, true, detail::as_column(detail::view(starts)),
                                   detail::as_column(detail::view(indices))}) {}

  /// The eligible pairs are the stored entries of an items x owners sparse matrix, zeros included.
  template <detail::SparseInput Matrix>
  explicit Problem(Matrix&& eligible)
      : Problem(detail::Access{}, *detail::sparse_source(std::forward<Matrix>(eligible)).pattern) {}

  [[nodiscard]] Index items() const { return inside_.pattern.items; }
  [[nodiscard]] Index owners() const { return inside_.pattern.owners; }

  /// Keeps each total, the sum over items of weight times x, between `min` and `max`. An infinity is no bound.
  Problem& add_range(std::string name, const Values& weights, const OwnerValues& min, const OwnerValues& max,
                     const Grouping& over = {}) {
    if (name.empty()) detail::reject("constraint ", inside_.constraints.size(), " needs a name");
    const std::string place = "constraint '" + name + "'";
    for (const auto& other : inside_.constraints) {
      if (other.name == name) detail::reject(place, " is added twice; each needs a name of its own");
    }
    const auto [layout, count] = detail::layout_of(over, owners(), place);
    Eigen::VectorXd low = detail::per_total(min, layout, count, false, place + ": min");
    Eigen::VectorXd high = detail::per_total(max, layout, count, false, place + ": max");
    for (Index n = 0; n < count; ++n) {
      const bool sound = low[n] <= high[n] && low[n] < detail::kInfinity && high[n] > -detail::kInfinity;
      if (!sound) reject_limits(place, detail::subscript(layout, n), low[n], high[n]);
    }
    inside_.constraints.push_back({layout, std::move(name), detail::source_of(weights),
                                   layout.owner_step == 0 ? Over::all_owners : Over::each_owner, std::move(low),
                                   std::move(high), Eigen::VectorXd::Constant(count, detail::kInfinity)});
    return *this;
  }
  Problem& add_at_most(std::string name, const Values& weights, const OwnerValues& max, const Grouping& over = {}) {
    return add_range(std::move(name), weights, -detail::kInfinity, max, over);
  }
  Problem& add_at_least(std::string name, const Values& weights, const OwnerValues& min, const Grouping& over = {}) {
    return add_range(std::move(name), weights, min, detail::kInfinity, over);
  }
  Problem& add_equal(std::string name, const Values& weights, const OwnerValues& total, const Grouping& over = {}) {
    return add_range(std::move(name), weights, total, total, over);
  }

  /// Lets a constraint's limits be passed, at this cost for each unit: a number, or one for each owner, for each group
  /// of owners, or (as a matrix) for each owner and group of items. An infinite penalty keeps a limit hard.
  Problem& set_penalty(const std::string& name, const OwnerValues& penalty) {
    const std::string place = "constraint '" + name + "': penalty";
    for (detail::Constraint& constraint : inside_.constraints) {
      if (constraint.name != name) continue;
      Eigen::VectorXd all = detail::per_total(penalty, constraint, constraint.low.size(), true, place);
      for (Index n = 0; n < all.size(); ++n) {
        if (!(all[n] >= 0)) {
          detail::reject(place, detail::subscript(constraint, n), " is ", all[n], ", but must be at least 0");
        }
        if (detail::is_forbidden(all[n])) all[n] = detail::kInfinity;
      }
      constraint.penalty = std::move(all);
      return *this;
    }
    detail::reject(place, " is set, but there is no constraint of that name");
  }

  /// Caps each pair's fraction, at a value from 0 to 1. Under `Rounding::sample` that is its chance of being taken.
  Problem& set_pair_max(const detail::PairValues& max) {
    inside_.pair_max = detail::source_of(max);
    return *this;
  }

 private:
  friend struct detail::Access;

  Problem(detail::Access /*key*/, detail::Pattern pattern)
      : inside_{std::move(pattern), {}, detail::constant_source(1)} {
    constexpr Index kMostOwners = std::numeric_limits<std::int32_t>::max();
    if (items() < 0) detail::reject("items is ", items(), ", but must be at least 0");
    if (owners() < 1 || owners() > kMostOwners) {
      detail::reject("owners is ", owners(), ", but must be from 1 to ", kMostOwners);
    }
  }

  [[noreturn]] static void reject_limits(const std::string& place, const std::string& at, double low, double high) {
    if (std::isnan(low)) detail::reject(place, ": min", at, " is NaN");
    if (std::isnan(high)) detail::reject(place, ": max", at, " is NaN");
    if (low > high) detail::reject(place, ": min", at, " is ", low, ", above max", at, ", which is ", high);
    if (low == detail::kInfinity) detail::reject(place, ": min", at, " is +infinity, which no total can reach");
    detail::reject(place, ": max", at, " is -infinity, which no total can reach");
  }

  detail::ProblemData inside_;
};

}  // namespace badmm
