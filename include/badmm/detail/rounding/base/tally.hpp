#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "badmm/detail/certificate/whole.hpp"
#include "badmm/detail/model/context.hpp"
#include "badmm/detail/rounding/base/picks.hpp"

namespace badmm::detail {

/// What a whole assignment, or a part of its items, adds up to.
struct Tally {
  explicit Tally(const Model& model) : rows(model.totals()) {}

  std::vector<RowSum> rows;  ///< One for each total.
  double linear = 0;         ///< The pairs' part of the minimised objective. Infinite if a forbidden pair is used.
  double gross = 0;          ///< The same with every cost counted as positive.
  double missing = 0;        ///< The owners that items lack of a minimum that has a penalty.
  double item_penalty = 0;   ///< What is paid for those.
  double faults = 0;         ///< The items that have too few owners or too many.

  [[nodiscard]] Vector totals() const {
    Vector all(std::ssize(rows));
    for (Index k = 0; k < all.size(); ++k) all[k] = rows[k].total;
    return all;
  }

  void add(const Tally& other) {
    for (Index k = 0; k < std::ssize(rows); ++k) rows[k].add(other.rows[k]);
    linear += other.linear;
    gross += other.gross;
    missing += other.missing;
    item_penalty += other.item_penalty;
    faults += other.faults;
  }

  /// Adds the other ranks' tallies. Collective.
  void share(Ranks& ranks) {
    if (ranks.size() == 1) return;
    const Index count = std::ssize(rows);
    Vector sums(4 * count + 5);
    Vector largest(count);
    for (Index k = 0; k < count; ++k) {
      const RowSum& row = rows[k];
      sums.segment<4>(4 * k) << row.total, row.size, static_cast<double>(row.terms),
          static_cast<double>(row.fractional);
      largest[k] = row.largest;
    }
    sums.tail<5>() << linear, gross, missing, item_penalty, faults;
    ranks.sum(sums);
    ranks.max(largest);
    for (Index k = 0; k < count; ++k) {
      const double* row = sums.data() + 4 * k;
      rows[k] = {row[0], row[1], static_cast<Index>(row[2]), static_cast<Index>(row[3]), largest[k]};
    }
    const double* rest = sums.data() + 4 * count;
    std::tie(linear, gross, missing, item_penalty, faults) = std::tuple(rest[0], rest[1], rest[2], rest[3], rest[4]);
  }
};

/// The tally of all items but a small part of them, which saves a pass. Nothing if the part is so large that digits
/// would cancel, or may hold the only largest weight of a row whose verdict or violation depends on that.
inline std::optional<Tally> without_part(const Model& model, const WholeRule& rule, Tally all, const Tally& part) {
  constexpr double kSmallShare = 1.0 / 8;
  if (!(part.gross <= kSmallShare * all.gross) || part.item_penalty > kSmallShare * all.item_penalty)
    return std::nullopt;
  for (Index k = 0; k < model.totals(); ++k) {
    RowSum& row = all.rows[k];
    const RowSum& less = part.rows[k];
    const bool banded = rule.is_equality(k) && (row.fractional > 0 || !is_whole(model.low[k]));
    const bool matters = banded || row.largest > std::min(std::abs(model.low[k]), std::abs(model.high[k]));
    if (less.size > kSmallShare * row.size || (matters && less.terms > 0 && less.largest == row.largest))
      return std::nullopt;
    row = {row.total - less.total, row.size - less.size, row.terms - less.terms, row.fractional - less.fractional,
           row.largest};
  }
  all.linear -= part.linear;
  all.gross -= part.gross;
  all.missing -= part.missing;
  all.item_penalty -= part.item_penalty;
  all.faults -= part.faults;
  return all;
}

/// Adds items to a tally, reading their numbers from the model a block at a time.
class Counter {
 public:
  Counter(const Model& model, const Picks& picks) : model_(model), picks_(picks), list_(model), tally_(model) {}

  /// Counts the items from `begin` up to `end`.
  void add(Index begin, Index end) {
    for (; begin < end; begin += kItemsPerBlock) {
      const Index stop = std::min(begin + kItemsPerBlock, end);
      const Index before = list_.size();
      if (picks_.single_limits()) {
        list_.add_singles(picks_.data(), begin, stop);
        const Index placed = list_.size() - before;
        judge_items(begin, *picks_.single_limits(), 1, placed);
        judge_items(begin, *picks_.single_limits(), 0, stop - begin - placed);
      } else {
        for (Index item = begin; item < stop; ++item) {
          for (const std::int32_t slot : picks_.taken(item)) list_.add(item, slot);
          judge_items(item, count_limits(model_, item), std::ssize(picks_.taken(item)), 1);
        }
      }
      if (2 * list_.size() >= kItemsPerBlock) add_listed();
    }
  }

  [[nodiscard]] Tally finish() && {
    add_listed();
    return std::move(tally_);
  }

 private:
  /// Notes that `items` items with the limits of `item` have `owners` owners each.
  void judge_items(Index item, CountLimits limits, Index owners, Index items) {
    if (!limits.admit(owners)) {
      tally_.faults += static_cast<double>(items);
      return;
    }
    const double lacking = (model_.item_min.of_item(item) - static_cast<double>(owners)) * static_cast<double>(items);
    if (lacking <= 0) return;
    tally_.missing += lacking;
    tally_.item_penalty += lacking * model_.penalty_of(item);
  }

  void add_listed() {
    // An owner's sums can stay in registers while its pairs are added, which pays if it has many, in several families.
    constexpr Index kLeastRun = 16;
    const bool by_owner = model_.families.size() > 1 && list_.size() >= kLeastRun * model_.pattern.owners;
    const std::span<const Index> ends = by_owner ? list_.sort_by_owner() : std::span<const Index>();
    list_.read_costs(costs_);
    double linear = 0;
    double gross = 0;
    for (const double cost : costs_) {
      linear += cost;
      gross += std::abs(cost);
    }
    tally_.linear += linear;
    tally_.gross += gross;
    RowSum* rows = tally_.rows.data();
    for (const Family& family : model_.families) {
      if (!by_owner || family.grouped()) {
        const auto [totals, weights] = list_.terms(family);
        for (std::size_t n = 0; n < totals.size(); ++n) rows[totals[n]].add(weights[n]);
        continue;
      }
      const double* weights = list_.values(family.weights).data();
      for (Index owner = 0, n = 0; owner < model_.pattern.owners; ++owner) {
        RowSum run;
        for (const Index end = ends[owner]; n < end; ++n) run.add(weights[n]);
        rows[family.total(0, owner)].add(run);
      }
    }
    list_.clear();
  }

  const Model& model_;
  const Picks& picks_;
  PairList list_;
  std::vector<double> costs_;
  Tally tally_;
};

/// Calls `count(shard, counter)` for each shard in parallel, and adds the tallies in order and over all ranks.
template <class Count>
Tally tally_shards(const Model& model, const Picks& picks, const Shards& shards, Context& context, const Count& count) {
  std::vector<Tally> parts(shards.count(), Tally(model));
  parallel_for(shards.count(), context.threads, [&](Index shard, int /*thread*/) {
    Counter counter(model, picks);
    count(shard, counter);
    parts[shard] = std::move(counter).finish();
  });
  Tally whole(model);
  for (const Tally& part : parts) whole.add(part);
  whole.share(context.ranks);
  return whole;
}

/// Counts all items but `skipped`, which must rise. Collective.
inline Tally tally_all_but(const Model& model, const Picks& picks, std::span<const Index> skipped, Context& context) {
  const Shards shards(model.pattern, model.totals());
  return tally_shards(model, picks, shards, context, [&](Index shard, Counter& counter) {
    Index begin = shards.begin(shard);
    for (auto next = std::lower_bound(skipped.begin(), skipped.end(), begin);
         next != skipped.end() && *next < shards.end(shard); begin = *next++ + 1) {
      counter.add(begin, *next);
    }
    counter.add(begin, shards.end(shard));
  });
}

}  // namespace badmm::detail
