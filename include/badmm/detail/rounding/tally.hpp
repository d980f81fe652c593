#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/context.hpp"
#include "badmm/detail/rounding/pair_list.hpp"
#include "badmm/detail/rounding/picks.hpp"

namespace badmm::detail {

/// What a whole assignment adds up to.
struct Tally {
  explicit Tally(const Model& model) : totals(Vector::Zero(model.totals())) {}

  Vector totals;
  double linear = 0;  ///< The linear part of the minimised objective. Infinite if a forbidden pair is used.
  double faults = 0;  ///< The items that have too few owners, too many, or one twice.

  /// Adds the items from `begin` up to `end`. `list` is scratch space.
  void add(const Model& model, const Picks& picks, Index begin, Index end, PairList& list) {
    list.assign(picks.data(), picks.cols(), begin, end);
    double cost = 0;
    if (model.cost.axis != Axis::constant || model.cost.constant != 0) {
      list.for_each(model.cost, [&](Index /*n*/, double value) { cost += value; });
    }
    linear += model.sign * cost;
    double* sums = totals.data();
    for (const Family& family : model.families) {
      list.for_each_term(family, [sums](Index /*n*/, Index total, double weight) { sums[total] += weight; });
    }
  }
};

/// Calls `count(shard, tally)` for each shard in parallel, and adds the tallies in order and over all ranks.
template <class Count>
Tally tally_shards(const Model& model, const Shards& shards, Context& context, const Count& count) {
  std::vector<Tally> parts(shards.count(), Tally(model));
  parallel_for(shards.count(), context.threads, [&](Index shard, int /*thread*/) {
    Tally part(model);  // Made on this thread, so that no two threads write to one cache line.
    count(shard, part);
    parts[shard] = part;
  });
  Vector sums = Vector::Zero(model.totals() + 2);
  for (const Tally& part : parts) {
    sums.head(model.totals()) += part.totals;
    sums[model.totals()] += part.linear;
    sums[model.totals() + 1] += part.faults;
  }
  context.ranks.sum(sums);
  Tally whole(model);
  whole.totals = sums.head(model.totals());
  whole.linear = sums[model.totals()];
  whole.faults = sums[model.totals() + 1];
  return whole;
}

/// Turns an item's slots into its owners in rising order, and says whether they keep its limits.
inline bool publish_row(const Model& model, Index item, std::span<std::int32_t> row) {
  auto end = row.begin();
  for (; end != row.end() && *end >= 0; ++end) {
    if (model.pattern.sparse) *end = static_cast<std::int32_t>(model.pattern.owner(item, *end));
  }
  const auto count = static_cast<double>(end - row.begin());
  if (count > 1) {
    std::sort(row.begin(), end);
    if (std::adjacent_find(row.begin(), end) != end) return false;
  }
  return count >= model.item_min.of_item(item) && count <= model.item_max.of_item(item);
}

/// The same for a block of items, whose pairs are `list`. Returns the number of items that do not keep their limits.
inline Index publish_block(const Model& model, Picks& picks, Index begin, Index end, const PairList& list) {
  if (const auto limits = single_limits(model, picks)) {
    for (Index n = 0; model.pattern.sparse && n < list.size(); ++n) picks(list[n].item, 0) = list[n].owner;
    const Index without = end - begin - list.size();
    return (limits->admit(0) ? 0 : without) + (limits->admit(1) ? 0 : list.size());
  }
  Index faults = 0;
  for (Index item = begin; item < end; ++item) faults += publish_row(model, item, row_of(picks, item)) ? 0 : 1;
  return faults;
}

/// The last pass. It adds up every item afresh, checks its limits, and leaves owners in place of slots.
inline Tally publish(const Model& model, Picks& picks, Context& context) {
  const Shards shards(model.pattern, model.totals());
  return tally_shards(model, shards, context, [&](Index shard, Tally& tally) {
    PairList list(model);
    for (Index begin = shards.begin(shard); begin < shards.end(shard); begin += kItemsPerBlock) {
      const Index end = std::min(begin + kItemsPerBlock, shards.end(shard));
      tally.add(model, picks, begin, end, list);
      tally.faults += static_cast<double>(publish_block(model, picks, begin, end, list));
    }
  });
}

}  // namespace badmm::detail
