#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/quality.hpp"

namespace badmm {

/// One row for each item, with its owners in rising order and then -1. There are as many columns as an item may have
/// owners.
using Owners = Eigen::Matrix<std::int32_t, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// An item and one of its owners.
struct Pair {
  Index item = 0;
  Index owner = 0;

  friend bool operator==(const Pair&, const Pair&) = default;
};

/// What is known about a whole assignment.
enum class AssignmentStatus : std::uint8_t {
  optimal,     ///< It keeps every limit and misses no equality, and it is proved that none is better.
  feasible,    ///< It keeps every limit. A better one may exist, up to `Assignment::bound`.
  infeasible,  ///< It is proved that no whole assignment keeps every limit. This one is the nearest that was found.
  not_found,   ///< It breaks a limit, and it is not known whether another keeps them all.
};

[[nodiscard]] constexpr std::string_view to_string(AssignmentStatus status) {
  switch (status) {
    case AssignmentStatus::optimal:
      return "optimal";
    case AssignmentStatus::feasible:
      return "feasible";
    case AssignmentStatus::infeasible:
      return "infeasible";
    case AssignmentStatus::not_found:
      break;
  }
  return "not_found";
}

/// Why the search for a better assignment ended.
enum class SearchEnd : std::uint8_t {
  finished,   ///< It had nothing left to do: there is a proof, the gap is within the tolerance, or none was asked for.
  stalled,    ///< It had long gained nothing worth having.
  gaining,    ///< It was still gaining, so a longer time limit is likely to help.
  cut_short,  ///< The time limit or the callback stopped it before it had done its usual work.
};

[[nodiscard]] constexpr std::string_view to_string(SearchEnd end) {
  switch (end) {
    case SearchEnd::stalled:
      return "stalled";
    case SearchEnd::gaining:
      return "gaining";
    case SearchEnd::cut_short:
      return "cut_short";
    case SearchEnd::finished:
      break;
  }
  return "finished";
}

/// Whole items given to owners.
struct Assignment : Quality {
  /// Empty if rounding was refused, or if `Options::owner_table` leaves it out; `pairs()` works in any case.
  Owners owners;
  /// Checked on every item. An inequality holds up to rounding errors. An equality of whole numbers holds within the
  /// tolerance, and any other within less than half the largest weight in use.
  bool feasible = false;
  /// The rows that keep it from being feasible, worst first.
  std::vector<Violation> violations;
  /// In plain words: why it is not feasible, or why rounding was refused. Otherwise empty, unless `caps_ignored`.
  std::string message;
  AssignmentStatus status = AssignmentStatus::not_found;
  /// No whole assignment that keeps the limits is better than this. It is `objective` if the status is `optimal`, and
  /// infinite if it is `infeasible` or if nothing is known.
  double bound = std::numeric_limits<double>::quiet_NaN();
  /// An item that fits no owner, or too few, if that is why the status is `infeasible`.
  std::optional<Index> item{};
  /// Whether pairs with a cap between 0 and 1 were taken as allowed in full, as `Rounding::balanced` does.
  bool caps_ignored = false;
  /// The assignment when `owners` is left out. Read it through `pairs()`.
  std::vector<Pair> pair_list{};
  SearchEnd search = SearchEnd::finished;

  /// Every pair that is taken, rising by item and then by owner.
  [[nodiscard]] std::vector<Pair> pairs() const {
    std::vector<Pair> all = pair_list;
    for (Index row = 0; row < owners.rows(); ++row) {
      for (Index n = 0; n < owners.cols() && owners(row, n) >= 0; ++n) all.push_back({row, owners(row, n)});
    }
    return all;
  }
};

}  // namespace badmm
