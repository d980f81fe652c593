#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "badmm/values.hpp"

namespace badmm {

/// Whether a constraint limits each owner's total, or the sum of them all.
enum class Over : std::uint8_t { each_owner, all_owners };

namespace detail {

struct Constraint {
  std::string name;
  Source weights;
  Over over = Over::each_owner;
  Eigen::VectorXd low, high;  ///< One for each total; infinite where there is no bound.
};

struct ProblemData {
  Pattern pattern;
  std::vector<Constraint> constraints;
};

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
                     Over over = Over::each_owner) {
    if (name.empty()) detail::reject("constraint ", inside_.constraints.size(), " needs a name");
    const std::string place = "constraint '" + name + "'";
    for (const auto& other : inside_.constraints) {
      if (other.name == name) detail::reject(place, " is added twice; each needs a name of its own");
    }
    const Index count = over == Over::each_owner ? owners() : 1;
    detail::require_count(min, count, place + ": min");
    detail::require_count(max, count, place + ": max");
    Eigen::VectorXd low(count);
    Eigen::VectorXd high(count);
    for (Index j = 0; j < count; ++j) {
      low[j] = detail::value_of(min, j);
      high[j] = detail::value_of(max, j);
      check_limits(place, j, low[j], high[j]);
    }
    inside_.constraints.push_back({std::move(name), detail::source_of(weights), over, std::move(low), std::move(high)});
    return *this;
  }
  Problem& add_at_most(std::string name, const Values& weights, const OwnerValues& max, Over over = Over::each_owner) {
    return add_range(std::move(name), weights, -detail::kInfinity, max, over);
  }
  Problem& add_at_least(std::string name, const Values& weights, const OwnerValues& min, Over over = Over::each_owner) {
    return add_range(std::move(name), weights, min, detail::kInfinity, over);
  }
  Problem& add_equal(std::string name, const Values& weights, const OwnerValues& total, Over over = Over::each_owner) {
    return add_range(std::move(name), weights, total, total, over);
  }

 private:
  friend struct detail::Access;

  Problem(detail::Access /*key*/, detail::Pattern pattern) : inside_{std::move(pattern), {}} {
    constexpr Index kMostOwners = std::numeric_limits<std::int32_t>::max();
    if (items() < 0) detail::reject("items is ", items(), ", but must be at least 0");
    if (owners() < 1 || owners() > kMostOwners) {
      detail::reject("owners is ", owners(), ", but must be from 1 to ", kMostOwners);
    }
  }

  static void check_limits(const std::string& place, Index j, double low, double high) {
    if (std::isnan(low)) detail::reject(place, ": min[", j, "] is NaN");
    if (std::isnan(high)) detail::reject(place, ": max[", j, "] is NaN");
    if (low > high) detail::reject(place, ": min[", j, "] is ", low, ", above max[", j, "], which is ", high);
    if (low == detail::kInfinity) detail::reject(place, ": min[", j, "] is +infinity, which no total can reach");
    if (high == -detail::kInfinity) detail::reject(place, ": max[", j, "] is -infinity, which no total can reach");
  }

  detail::ProblemData inside_;
};

}  // namespace badmm
