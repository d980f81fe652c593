#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/model/statistics.hpp"

namespace badmm::detail {

/// One shard's items that are not at a vertex, which alone make the dual's curvature. Each has a run of *loose* pairs,
/// whose x lies strictly between its bounds, and each pair a run of entries: its weights that are not 0.
///
/// With a_j a pair's weights and d_j its stiffness, an item adds to the Hessian
/// sum of d_j a_j a_j' - coupling (sum of d_j a_j) (sum of d_j a_j)'.
struct alignas(64) SplitItems {
  struct Item {
    std::int32_t pairs;
    std::int32_t entries;
    double coupling;  ///< 1 / sum of d_j if a limit holds the item's sum; else 0.
    double leverage;  ///< count / its scale, where count is the number of items that it stands for in a sample.
  };
  struct Pair {
    std::int32_t owner;
    std::int32_t entries;
    double stiffness;  ///< count x how fast x falls as the reduced cost rises.
    double drift;      ///< count x how fast x rises as the logarithm of the smoothing falls.
  };
  struct Entry {
    std::int32_t total;
    double weight;
  };
  std::vector<Item> items;
  std::vector<Pair> pairs;
  std::vector<Entry> entries;
  double stiffness = 0;           ///< The sum over the pairs,
  double smoothed_stiffness = 0;  ///< and the same, each times the smoothing's share of its curvature.

  void clear() {
    items.clear();
    pairs.clear();
    entries.clear();
    stiffness = smoothed_stiffness = 0;
  }

  /// Calls `use(item, its pairs, their entries)` for each.
  template <std::invocable<const Item&, std::span<const Pair>, const Entry*> Use>
  void for_each(const Use& use) const {
    const Pair* pair = pairs.data();
    const Entry* entry = entries.data();
    for (const Item& item : items) {
      use(item, std::span(pair, item.pairs), entry);
      pair += item.pairs;
      entry += item.entries;
    }
  }
};

/// Sets the chances with which split items go into the Hessian. When most items are tied, taking all would cost many
/// sweeps, and a sample serves as well. A loose pair's *leverage* on a total is its squared weight over its item's
/// scale. An item's chance is in proportion to the largest share that it has of any total's leverage, so that every
/// total's curvature is known equally well.
class SplitSampler {
 public:
  /// `pairs` counts all ranks'.
  SplitSampler(const Model& model, const Statistics& stats, double pairs) {
    const auto totals = static_cast<double>(std::max<Index>(model.totals(), 1));
    const auto width = static_cast<double>(std::max<std::size_t>(model.families.size(), 1));
    quota_ = std::max({kLeastPairsPerTotal, kProductsPerTotal / (width * width), kShareOfPairs * pairs / totals});
    const double share = kLooseAtFirst * pairs / static_cast<double>(std::max<Index>(stats.pairs, 1));
    rates_ = rates_for(share * stats.squares);
    complete_ = is_few(kLooseAtFirst * pairs);
  }

  /// Whether the sample is all split items.
  [[nodiscard]] bool complete() const { return complete_; }
  /// For each total: the chance for each unit of leverage.
  [[nodiscard]] const Vector& rates() const { return rates_; }

  /// Sets the rates of the next sweep from the sample of the last, which found `loose` pairs in all. Collective.
  void adapt(const std::vector<SplitItems>& shards, double loose, Ranks& ranks) {
    const bool was_complete = std::exchange(complete_, is_few(loose));
    if (complete_) return;
    Vector leverage = Vector::Zero(rates_.size());
    for (const SplitItems& shard : shards) {
      shard.for_each([&](const auto& item, std::span<const SplitItems::Pair> /*pairs*/, const auto* entries) {
        for (const auto& [total, weight] : std::span(entries, item.entries))
          leverage[total] += item.leverage * weight * weight;
      });
    }
    ranks.sum(leverage);
    // A total that the sample has missed may still have a few times the least that it would surely have taken.
    rates_ = rates_for(was_complete ? leverage : leverage.cwiseMax(2 * rates_.cwiseInverse()));
  }

 private:
  static constexpr double kLeastPairsPerTotal = 100;  ///< Gives each entry of the Hessian to within a tenth.
  static constexpr double kProductsPerTotal = 200;    ///< With few families, more pairs cost little.
  static constexpr double kShareOfPairs = 1.0 / 400;  ///< A sample of this size costs little beside a sweep.
  static constexpr double kLooseAtFirst = 0.1;        ///< The share of pairs, until a sweep has shown better.
  static constexpr double kLeastLeverage = 1e-250;    ///< Keeps the rates finite.

  [[nodiscard]] Vector rates_for(const Vector& leverage) const {
    return quota_ * leverage.cwiseMax(kLeastLeverage).cwiseInverse();
  }
  /// A sample that would hold much of all split items saves too little to be worth its errors.
  [[nodiscard]] bool is_few(double loose) const { return loose <= 2 * quota_ * static_cast<double>(rates_.size()); }

  double quota_ = 0;  ///< The pairs wanted for each total.
  bool complete_ = false;
  Vector rates_;
};

}  // namespace badmm::detail
