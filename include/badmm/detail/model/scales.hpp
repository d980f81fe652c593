#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/model/statistics.hpp"

// Scales that stay true when users write a huge cost or a huge weight to say "no". They come from a sample of the
// items, steer the methods, and play no part in any claim.

namespace badmm::detail {

/// A weight is a *spike* if it is larger than its limit, and this many times the usual weight. Real weights seldom
/// spread so far, and Newton steps cope with anything less.
inline constexpr double kSpikeRatio = 1e5;

/// The value that `share` of the values lie below; infinite if there is none.
inline double quantile_of(std::vector<double>& values, double share) {
  if (values.empty()) return kInfinity;
  const auto nth = values.begin() + static_cast<Index>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), nth, values.end());
  return *nth;
}

/// A quantile, over a sample of the items, of an item's least size that is not 0. Whole rows are read, since nearly all
/// of a row may be placeholders. Infinite if there is none. Collective.
inline double usual_least_size(const Pattern& pattern, const Source& source, double share, Ranks& ranks) {
  constexpr Index kMostItems = 64;  // Enough for a rough quantile, and quick beside a sweep.
  const Index items = std::min({kMostItems, pattern.items, 8 + pattern.items / 64});
  std::vector<double> sizes;
  for (Index n = 0; n < items; ++n) {
    const Index item = n * pattern.items / items;
    double least = kInfinity;
    for (Index slot = 0; slot < pattern.slots(item); ++slot) {
      const double size = std::abs(source.at(pattern, item, slot));
      if (size > 0 && size < least) least = size;
    }
    if (!is_forbidden(least)) sizes.push_back(least);
  }
  return -ranks.max_of(-quantile_of(sizes, share));
}

/// Whether a total has a hard limit of 0 on which all of its weights press, so that it only forbids pairs.
inline bool is_closed(const Model& model, const Statistics& stats, Index k) {
  constexpr double kVisible = 1e-14;  // A smaller share of the sum could have the other sign unseen.
  if (stats.spike[k] < kInfinity) return stats.spike[k] == 0;
  const bool one_sign = std::abs(stats.sums[k]) == stats.sizes[k] && stats.least[k] > kVisible * stats.sizes[k];
  return one_sign && !model.soft(k) && (stats.sums[k] > 0 ? model.high[k] : model.low[k]) == 0;
}

/// Finds the rows that have spikes, and sets their scales from the other weights. Collective.
inline void find_spikes(const Model& model, Ranks& ranks, Statistics& stats) {
  constexpr double kMeanOverLeast = 5;  // About so for ten random weights; a rough scale serves.
  stats.spike = Vector::Constant(model.totals(), kInfinity);
  for (Index f = 0; f < std::ssize(model.families); ++f) {
    const Family& family = model.families[f];
    if (family.name.empty() || family.weights.axis != Axis::pair) continue;
    std::optional<double> usual;
    for (Index k = family.first; k < family.first + family.count; ++k) {
      const auto size_of = [](double limit) { return std::isfinite(limit) ? std::abs(limit) : 0; };
      const double limit = std::max(size_of(model.low[k]), size_of(model.high[k]));
      if (stats.largest[k] <= std::max(limit, kSpikeRatio * stats.least[k])) continue;
      if (!usual) usual = usual_least_size(model.pattern, family.weights, 0.5, ranks);
      // A row whose weights are all large is in other units than its neighbours.
      const double weight = std::max(std::isfinite(*usual) ? *usual : 0, stats.least[k]);
      if (stats.largest[k] <= kSpikeRatio * weight) continue;
      stats.spike[k] = is_closed(model, stats, k) ? 0 : std::max(limit, kSpikeRatio * weight);
      stats.sizes[k] = kMeanOverLeast * weight * stats.terms[k];
      stats.squares[k] = stats.sizes[k] * kMeanOverLeast * weight;
      stats.item_weight[f] = 0;
    }
  }
}

inline void find_scales(const Model& model, Ranks& ranks, Statistics& stats) {
  constexpr double kLowShare = 0.1;          // Many items may have nothing but placeholders.
  constexpr double kLeastPlaceholder = 1e9;  // If even that is so large, and far above the least cost, it is one too.
  const double small = usual_least_size(model.pattern, model.cost, kLowShare, ranks);
  const bool doubtful = stats.least_cost > 0 && small >= std::max(kLeastPlaceholder, kSpikeRatio * stats.least_cost);
  stats.small_cost = small == kInfinity || doubtful ? stats.least_cost : small;
  find_spikes(model, ranks, stats);
}

}  // namespace badmm::detail
