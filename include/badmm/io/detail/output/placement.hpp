#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "badmm/io/detail/collective.hpp"
#include "badmm/io/detail/report/labels.hpp"

// Who got what, whether the result holds a table of owners, a list of pairs or split amounts.

namespace badmm::io::detail {

/// What an item has at an owner: 1, or its amount if items are split.
struct Allotment {
  Index item;
  Index owner;
  double amount;
};

/// An answer on all ranks together.
struct Placement {
  /// The report lists up to so many pairs, and items that are left out.
  static constexpr Index kMostListed = 1000;

  Index items = 0;  ///< That have an owner.
  Index pairs = 0;
  double amount = 0;
  double cost = 0;                 ///< Of the pairs alone. Only with `Input::most_items_first`.
  Index short_items = 0;           ///< That have no owner, fewer than they ask for, or a part of their amount.
  std::vector<Allotment> lacking;  ///< The first of those, each with what it lacks and no owner.
  std::vector<Allotment> listed;   ///< All pairs, if they are few.
};

/// The number of columns of an assignment: the most owners that an item may have. Collective.
inline Index assignment_width(const Input& input, Ranks& ranks) {
  const Pattern& pattern = pattern_of(input);
  const badmm::detail::Source& most = badmm::detail::source_of(input.each_item.max_sum());
  Eigen::VectorXd width = Eigen::VectorXd::Ones(1);
  const bool several = most.axis == Axis::constant ? most.constant > 1 : most.array.rows == pattern.items;
  for (Index item = 0; several && item < pattern.items; ++item) {
    width[0] = std::max(width[0], std::min<double>(most.of_item(item), std::min(pattern.slots(item), pattern.owners)));
  }
  ranks.max(width);
  return static_cast<Index>(width[0]);
}

/// An amount from its share of the whole. One that was a whole number comes back as that.
inline double amount_of(double share, double size) {
  constexpr double kTwoRoundings = 0x1p-51;
  // What is left when amounts that are not whole are taken from each other.
  constexpr double kCrumb = 1e-13;
  const double amount = share * size;
  const double whole = std::round(amount);
  if (std::abs(amount - whole) <= kTwoRoundings * amount) return whole;
  return share < kCrumb ? 0 : amount;
}

/// Calls `use(item, owner)` for each pair of this rank, by rising item.
template <class Use>
void for_each_pair(const Assignment& whole, const Use& use) {
  for (const Pair& pair : whole.pair_list) use(pair.item, pair.owner);
  for (Index item = 0; item < whole.owners.rows(); ++item) {
    for (Index k = 0; k < whole.owners.cols() && whole.owners(item, k) >= 0; ++k)
      use(item, Index{whole.owners(item, k)});
  }
}

/// Each rank's allotments, joined in their order. Collective.
inline std::vector<Allotment> gathered(const std::vector<Allotment>& own, Ranks& ranks) {
  const std::vector<Index> starts = starts_by_rank(ranks, std::ssize(own));
  Eigen::VectorXd flat = Eigen::VectorXd::Zero(3 * starts.back());
  Index at = 3 * starts[ranks.rank()];
  for (const Allotment& one : own) {
    for (const double field : {static_cast<double>(one.item), static_cast<double>(one.owner), one.amount})
      flat[at++] = field;
  }
  ranks.sum(flat);
  std::vector<Allotment> all;
  for (at = 0; at < flat.size(); at += 3)
    all.push_back({static_cast<Index>(flat[at]), static_cast<Index>(flat[at + 1]), flat[at + 2]});
  return all;
}

/// Counts a rank's allotments, which come by rising item.
class PlacementCounter {
 public:
  explicit PlacementCounter(const Input& input) : input_(input), pattern_(pattern_of(input)) {}

  void add(Index item, Index owner, double amount) {
    close_items_before(item);
    held_ += amount;
    found_.amount += amount;
    if (found_.pairs++ < Placement::kMostListed) found_.listed.push_back({input_.first_item + item, owner, amount});
    if (!input_.most_items_first) return;
    Index slot = pattern_.sparse ? 0 : owner;
    while (pattern_.owner(item, slot) != owner) ++slot;
    const double cost =
        badmm::detail::source_of(std::get<Linear>(input_.objective).coefficients()).at(pattern_, item, slot);
    found_.cost += input_.split ? cost / wanted(item) * amount : cost;
  }

  /// Collective.
  Placement total(Ranks& ranks) && {
    close_items_before(pattern_.items);
    for (Index* count : {&found_.items, &found_.pairs, &found_.short_items}) *count = total_count(ranks, *count);
    for (double* sum : {&found_.amount, &found_.cost}) *sum = ranks.sum_of(*sum);
    if (found_.pairs > Placement::kMostListed) found_.listed.clear();
    found_.listed = gathered(found_.listed, ranks);
    found_.lacking = gathered(found_.lacking, ranks);
    found_.lacking.resize(std::min(found_.short_items, Placement::kMostListed));
    return std::move(found_);
  }

 private:
  [[nodiscard]] double wanted(Index item) const {
    if (input_.split) return constraints_of(input_)[0].weights.of_item(item);
    return std::max(badmm::detail::source_of(input_.each_item.min_sum()).of_item(item), 1.0);
  }

  void close_items_before(Index end) {
    for (; next_ < end; ++next_, held_ = 0) {
      const double asked = wanted(next_);
      if (held_ > 0 || asked == 0) ++found_.items;
      if (held_ >= (1 - kSumError) * asked) continue;
      if (found_.short_items++ < Placement::kMostListed)
        found_.lacking.push_back({input_.first_item + next_, -1, asked - held_});
    }
  }

  const Input& input_;
  const Pattern& pattern_;
  Placement found_;
  Index next_ = 0;  ///< The item that `held_` belongs to.
  double held_ = 0;
};

/// Empty if `result` holds neither an assignment of all items nor their amounts. Collective.
inline std::optional<Placement> placement_of(const Input& input, const Result& result, Ranks& ranks) {
  const Pattern& pattern = pattern_of(input);
  PlacementCounter counter(input);
  if (input.split) {
    if (result.status != Status::optimal || total_count(ranks, result.x.size()) != input.total_pairs) return {};
    for (Index item = 0; item < pattern.items; ++item) {
      for (Index slot = 0; slot < pattern.slots(item); ++slot) {
        const double amount =
            amount_of(result.x[pattern.first_pair(item) + slot], constraints_of(input)[0].weights.of_item(item));
        if (amount > 0) counter.add(item, pattern.owner(item, slot), amount);
      }
    }
    return std::move(counter).total(ranks);
  }
  if (!result.integer) return {};
  const Assignment& whole = *result.integer;
  // A list of pairs may be empty because no item was placed. Rounding that was refused has no objective.
  const bool as_list = whole.owners.size() == 0 && (!whole.pair_list.empty() || !std::isnan(whole.objective));
  if (ranks.any(!as_list && whole.owners.rows() != pattern.items)) return {};
  for_each_pair(whole, [&](Index item, Index owner) { counter.add(item, owner, 1); });
  return std::move(counter).total(ranks);
}

/// An objective as the outputs give it.
inline double reported_objective(const Input& input, const Quality& quality, const std::optional<Placement>& placed) {
  return input.most_items_first && placed ? placed->cost : quality.objective - hidden_penalty(input, quality);
}

/// Likewise the bound on whole assignments.
inline double reported_bound(const Input& input, const Assignment& whole, const std::optional<Placement>& placed) {
  if (whole.status == AssignmentStatus::optimal) return reported_objective(input, whole, placed);
  return whole.bound - hidden_penalty(input, whole);
}

}  // namespace badmm::io::detail
