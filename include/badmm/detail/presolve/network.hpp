#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/model/statistics.hpp"
#include "badmm/detail/network/shape.hpp"

// Recognises the problems that are minimum-cost flows. Their objective is linear, their limited totals are nested, and
// those either count items or add up one size for each item. Totals without a limit play no part.

namespace badmm::detail {

inline bool has_limit(const Model& model, const Statistics& stats, Index k) {
  return stats.largest[k] > 0 && model.penalty[k] > 0 && (model.low[k] > -kInfinity || model.high[k] < kInfinity);
}

/// The one weight that all pairs of a total have, if there is one.
inline std::optional<double> common_weight(const Statistics& stats, Index k) {
  const double weight = std::copysign(stats.largest[k], stats.sums[k]);
  if (stats.least[k] != stats.largest[k] || stats.sums[k] / weight < stats.terms[k] - 0.5) return std::nullopt;
  return weight;
}

/// A limit as a number of items of this weight. One that is whole but for a rounding error, as 0.3 / 0.1 is, is whole.
inline double as_count(double limit, double weight) {
  constexpr double kRoundingError = 1e-12;
  const double count = limit / weight;
  return std::abs(count - std::round(count)) <= kRoundingError * std::abs(count) ? std::round(count) : count;
}

/// The row of a total with a limit. Without `sized`, its pairs must have a `common_weight`. A limit that no load can
/// pass is none.
inline network::Row network_row(const Model& model, const Statistics& stats, Index k, bool sized) {
  const double weight = sized ? 1 : *common_weight(stats, k);
  double low = sized ? model.low[k] : as_count(model.low[k], weight);
  double high = sized ? model.high[k] : as_count(model.high[k], weight);
  if (weight < 0) std::swap(low, high);
  if (low <= 0) low = -kInfinity;
  if (high >= (sized ? stats.sums[k] : stats.terms[k])) high = kInfinity;
  return {0, low, high, model.penalty[k] * std::abs(weight), k, weight};
}

/// Adds a family's rows inside those that the shape has. Returns false if one of them would lie in two others.
inline bool nest_family(const Model& model, const Statistics& stats, const Family& family, bool sized,
                        network::Shape& shape) {
  const Layout& outer = shape.layout;
  if (outer.grouped() && (outer.group_count != family.group_count || !same_numbers(outer.groups, family.groups))) {
    return false;
  }
  std::vector<int> entries(family.count, -1);
  for (Index owner = 0; owner < model.pattern.owners; ++owner) {
    for (Index group = 0; group < family.group_count; ++group) {
      const int around = shape.entries[outer.offset(owner) + (outer.grouped() ? group : 0)];
      int& entry = entries[family.offset(owner) + group];
      if (entry >= 0 && entry != around) return false;
      entry = around;
    }
  }
  for (Index n = 0; n < family.count; ++n) {
    if (!has_limit(model, stats, family.first + n)) continue;
    network::Row row = network_row(model, stats, family.first + n, sized);
    if (row.low == -kInfinity && row.high == kInfinity) continue;
    row.parent = std::exchange(entries[n], shape.size());
    shape.rows.push_back(row);
  }
  shape.layout = family;
  shape.entries = std::move(entries);
  return true;
}

/// Whether a source holds one number for each item, and none below 0 on this rank.
inline bool holds_sizes(const Model& model, const Source& source) {
  for (Index item = 0; source.axis == Axis::item && item < model.items(); ++item) {
    if (source.of_item(item) < 0) return false;
  }
  return source.axis == Axis::item;
}

/// The model as a network, if it is one. With `counts_only`, only if a unit of flow is an item; every rank then finds
/// the same.
inline std::optional<network::Shape> find_network(const Model& model, const Statistics& stats, bool counts_only) {
  constexpr Index kMostNodes = Index{1} << 28U;  // They are numbered in that many bits.
  if (model.curve || model.curved() || !model.made_of_totals() || model.totals() >= kMostNodes) return std::nullopt;
  std::vector<const Family*> limited;
  bool sized = false;
  for (const Family& family : model.families) {
    for (Index k = family.first; k < family.first + family.count; ++k) {
      if (!has_limit(model, stats, k)) continue;
      if (limited.empty() || limited.back() != &family) limited.push_back(&family);
      sized |= !common_weight(stats, k);
    }
  }
  network::Shape shape;
  if (sized) {
    shape.sizes = limited.front()->weights;
    const auto alike = [&](const Family* family) { return same_numbers(family->weights, shape.sizes); };
    if (counts_only || !std::all_of(limited.begin(), limited.end(), alike) || !holds_sizes(model, shape.sizes)) {
      return std::nullopt;
    }
  }
  const auto fineness = [](const Family* family) { return std::pair(family->owner_step, family->count); };
  std::stable_sort(limited.begin(), limited.end(), [&](auto* a, auto* b) { return fineness(a) < fineness(b); });
  for (const Family* family : limited) {
    if (!nest_family(model, stats, *family, sized, shape)) return std::nullopt;
  }
  return shape;
}

}  // namespace badmm::detail
