#pragma once

#include <vector>

#include "badmm/detail/model/subset.hpp"
#include "badmm/detail/relax/dual.hpp"
#include "badmm/detail/relax/newton/tuning.hpp"
#include "badmm/detail/sweep/probe.hpp"

// A working set holds the items, and of those the pairs, that a small change of prices could affect.

namespace badmm::detail {

/// The pairs that a shortlist would hold for an item that is not split.
inline double shortlist_width(const Dual& dual, double share) {
  return static_cast<double>(dual.stats.most_owners) + newton::kShortlistPairs * std::max(share, 1.0);
}

/// Whether shortlists would be much smaller than the whole.
inline bool has_long_rows(const Dual& dual, double share) {
  return shortlist_width(dual, share) * dual.items() < newton::kLargestShare * dual.pairs();
}

/// A screen that lists about `share` of the items. Above `kLargestShare` it lists nearly all, each with a shortlist of
/// pairs that grows with the share. Its margin is 0 if the working set would not be much smaller than the whole.
/// Collective.
inline Screen choose_screen(const Dual& dual, const Position& at, double share) {
  const double slots = dual.pairs() / std::max(dual.items(), 1.0);
  const bool long_rows = has_long_rows(dual, share);
  if (share > newton::kLargestShare && !long_rows) return {};

  std::vector<double> by_item;
  std::vector<double> by_pair;
  std::vector<double>
      depths;  // How far an item's best pair lies below entry: the smoothing, over its number of owners.
  const Index probed = std::min(dual.model().items() / newton::kSampleRatio,
                                newton::kMostProbedPairs / std::max<Index>(64, static_cast<Index>(slots)));
  kernels().probe(dual.model(), dual.stats, dual.smoothing(at), probed, [&](const ProbedItem& row) {
    by_item.push_back(std::max(row.margin / row.scale, at.smoothing));
    if (!long_rows || row.reduced.empty()) return;
    const double below = (row.entry - *std::min_element(row.reduced.begin(), row.reduced.end())) / row.scale;
    depths.push_back(below > 0 && row.margin == 0 ? std::min(below, at.smoothing) : at.smoothing);
    for (const double reduced : row.reduced)
      by_pair.push_back(std::max((reduced - row.entry) / row.scale, depths.back() / 2));
  });
  Ranks& ranks = dual.context.ranks;
  const double wanted = share > newton::kLargestShare ? quantile(by_pair, shortlist_width(dual, share) / slots, ranks)
                                                      : quantile(by_item, share, ranks);
  if (long_rows) {
    const double margin = std::max(wanted, newton::kLeastMargin * quantile(depths, 0.5, ranks));
    if (margin < quantile(by_pair, newton::kLargestShare / 2, ranks)) return {margin, true, {}};
  }
  const double margin = std::max(wanted, newton::kLeastMargin * at.smoothing);
  return {margin < quantile(by_item, newton::kLargestShare, ranks) ? margin : 0, false, {}};
}

/// The items that a sweep has listed, as a model. Empty if they turned out to be too many. Collective.
inline std::optional<Model> working_set(const Dual& dual, const Screen& screen) {
  Screen::Shard all;
  for (const Screen::Shard& shard : screen.shards) {
    all.items.insert(all.items.end(), shard.items.begin(), shard.items.end());
    all.counts.insert(all.counts.end(), shard.counts.begin(), shard.counts.end());
    all.slots.insert(all.slots.end(), shard.slots.begin(), shard.slots.end());
    all.scales.insert(all.scales.end(), shard.scales.begin(), shard.scales.end());
  }
  const double size =
      dual.context.ranks.sum_of(static_cast<double>(screen.pairs ? all.slots.size() : all.items.size()));
  if (size > 2 * newton::kLargestShare * (screen.pairs ? dual.pairs() : dual.items())) return std::nullopt;
  const Subset::Pairs pairs{all.counts, all.slots};
  Model part = Subset::of(dual.model(), all.items, dual.context.threads, screen.pairs ? &pairs : nullptr);
  if (screen.pairs) {
    const auto scales = std::make_shared<std::vector<double>>(std::move(all.scales));
    part.scales = array_source(Axis::item, view(scales->data(), std::ssize(*scales), scales));
  }
  return part;
}

}  // namespace badmm::detail
