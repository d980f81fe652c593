#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/model/statistics.hpp"

// Scales that stay true when users write a huge cost or a huge weight to say "no". They come from a sample of the
// pairs.

namespace badmm::detail {

/// Larger numbers could overflow when multiplied, or be mistaken for a forbidden pair.
inline constexpr double kLargestInput = 1e100;

/// The size below which `share` of a sample of a source's numbers lie, zeros aside; infinite if there is none. With
/// `owner` set, only that owner's pairs in a dense problem are drawn.
inline double sample_size(const Pattern& pattern, const Source& source, double share, std::optional<Index> owner = {}) {
  constexpr Index kItems = 256;
  constexpr Index kSlots = 16;
  const Index items = std::min({kItems, pattern.items, 16 + pattern.items / 8});
  std::vector<double> sizes;
  sizes.reserve(items * kSlots);
  for (Index n = 0; n < items; ++n) {
    const Index item = n * pattern.items / items;
    const Index slots = pattern.slots(item);
    Index slot = owner.value_or(slots > kSlots ? static_cast<Index>(mix(n) % slots) : 0);
    for (Index j = 0; j < (owner ? 1 : std::min(slots, kSlots)); ++j, slot = slot + 1 < slots ? slot + 1 : 0) {
      const double size = std::abs(source.at(pattern, item, slot));
      if (size > 0 && size <= kLargestInput) sizes.push_back(size);
    }
  }
  if (sizes.empty()) return kInfinity;
  const auto nth = sizes.begin() + static_cast<Index>(share * static_cast<double>(sizes.size()));
  std::nth_element(sizes.begin(), nth, sizes.end());
  return *nth;
}

/// Where a few pairs' weights dwarf both the limit and the other weights, sets the row's scale from the others.
/// Collective.
inline void temper_spikes(const Model& model, Ranks& ranks, Statistics& stats) {
  for (Index f = 0; f < std::ssize(model.families); ++f) {
    const Family& family = model.families[f];
    if (family.name.empty() || family.weights.axis != Axis::pair) continue;
    const bool by_owner = !model.pattern.sparse && family.owner_step != 0;
    Vector usual = Vector::Constant(family.count, by_owner ? 0 : -sample_size(model.pattern, family.weights, 0.1));
    const auto dwarfs_limit = [&](Index k) {
      return stats.largest[k] > std::min(std::abs(model.low[k]), std::abs(model.high[k]));
    };
    for (Index j = 0; by_owner && j < family.count; ++j) {
      if (dwarfs_limit(family.first + j)) usual[j] = -sample_size(model.pattern, family.weights, 0.1, j);
    }
    ranks.max(usual);
    for (Index j = 0, k = family.first; j < family.count; ++j, ++k) {
      const double sizes = -usual[j] * stats.terms[k];
      if (!dwarfs_limit(k) || !(stats.sizes[k] > 1e4 * sizes)) continue;
      stats.sizes[k] = 5 * sizes;
      stats.item_weight[f] = 0;
    }
  }
}

inline void find_scales(const Model& model, Ranks& ranks, Statistics& stats) {
  const double small = -ranks.max_of(-sample_size(model.pattern, model.cost, 0.01));
  stats.small_cost = small < kInfinity ? small : 0;
  temper_spikes(model, ranks, stats);
}

}  // namespace badmm::detail
