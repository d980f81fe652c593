#pragma once

#include <vector>

#include "badmm/detail/model/subset.hpp"
#include "badmm/detail/newton/dual.hpp"
#include "badmm/detail/sweep/probe.hpp"

// A working set holds the items, and of those the pairs, that a small change of prices could affect.

namespace badmm::detail {

/// A screen that lists about `share` of the items. Above `kLargestShare` it lists nearly all, each with a shortlist of
/// pairs that grows with the share. Its margin is 0 if the working set would not be much smaller than the whole.
/// Collective.
inline Screen choose_screen(const Dual& dual, const Position& at, double share) {
  const double slots = dual.pairs() / std::max(dual.items(), 1.0);
  const double width = static_cast<double>(dual.stats.most_owners) + newton::kShortlistPairs * std::max(share, 1.0);
  const bool long_rows = width < newton::kLargestShare * slots;
  if (dual.pairs() < newton::kLeastScreenedPairs || (share > newton::kLargestShare && !long_rows)) return {};

  std::vector<double> by_item;
  std::vector<double> by_pair;
  const Index probed = std::min(dual.model().items() / newton::kSampleRatio,
                                newton::kMostProbedPairs / std::max<Index>(64, static_cast<Index>(slots)));
  kernels().probe(dual.model(), dual.stats, dual.smoothing(at), probed, [&](const ProbedItem& row) {
    by_item.push_back(std::max(row.margin / row.scale, at.smoothing));
    if (!long_rows) return;
    for (const double reduced : row.reduced)
      by_pair.push_back(std::max((reduced - row.entry) / row.scale, at.smoothing / 2));
  });
  Ranks& ranks = dual.context.ranks;
  const double wanted =
      share > newton::kLargestShare ? quantile(by_pair, width / slots, ranks) : quantile(by_item, share, ranks);
  const double margin = std::max(wanted, newton::kLeastMargin * at.smoothing);
  if (long_rows && margin < quantile(by_pair, newton::kLargestShare / 2, ranks)) return {margin, true, {}};
  return {margin < quantile(by_item, newton::kLargestShare, ranks) ? margin : 0, false, {}};
}

/// The items that a sweep has listed, as a model. Empty if they turned out to be too many. Collective.
inline std::optional<Model> working_set(const Dual& dual, const Screen& screen) {
  Screen::Shard all;
  for (const Screen::Shard& shard : screen.shards) {
    all.items.insert(all.items.end(), shard.items.begin(), shard.items.end());
    all.counts.insert(all.counts.end(), shard.counts.begin(), shard.counts.end());
    all.slots.insert(all.slots.end(), shard.slots.begin(), shard.slots.end());
  }
  const double size =
      dual.context.ranks.sum_of(static_cast<double>(screen.pairs ? all.slots.size() : all.items.size()));
  if (size > 2 * newton::kLargestShare * (screen.pairs ? dual.pairs() : dual.items())) return std::nullopt;
  const Subset::Pairs pairs{all.counts, all.slots};
  return Subset::of(dual.model(), all.items, dual.context.threads, screen.pairs ? &pairs : nullptr);
}

}  // namespace badmm::detail
