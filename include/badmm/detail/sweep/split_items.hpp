#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/model/model.hpp"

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
    double count;     ///< The items that it stands for in a sample.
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
/// sweeps, and a sample serves as well. Heavy items, and those of owners and groups with few loose pairs, are likelier
/// to be taken.
class SplitSampler {
 public:
  SplitSampler(const Model& model, double pairs)
      : owners_(model.pattern.owners), groups_(model.curve ? model.families[0].group_count : 1) {
    const auto owners = static_cast<double>(owners_);
    const auto width = static_cast<double>(std::max<std::size_t>(model.families.size(), 1));
    const double pairs_per_total = std::max(kLeastPairsPerTotal, kProductsPerTotal / (width * width));
    quota_ = std::max(pairs_per_total * static_cast<double>(model.totals()), kShareOfPairs * pairs);
    rates_ = Vector::Constant(owners_ + groups_, rate_for(quota_ / owners, kLooseAtFirst * pairs / owners));
    complete_ = rates_[0] == kAlways;
  }

  /// Whether the sample is all split items.
  [[nodiscard]] bool complete() const { return complete_; }
  /// An item's chance is its scale times the largest rate of its owners and its group.
  [[nodiscard]] const double* owner_rates() const { return rates_.data(); }
  [[nodiscard]] const double* group_rates() const { return groups_ > 1 ? rates_.data() + owners_ : nullptr; }

  void enlarge() { quota_ *= enlargements_++ < kMostDoublings ? 2 : 1; }

  /// Sets the rates of the next sweep from the sample of the last. Collective.
  void adapt(const std::vector<SplitItems>& shards, Ranks& ranks) {
    Vector loose = Vector::Zero(rates_.size());
    for (const SplitItems& shard : shards) {
      shard.for_each([&](const auto& item, std::span<const SplitItems::Pair> pairs, const auto* entries) {
        if (groups_ > 1 && item.entries > 0 && entries[0].total < owners_ * groups_) {
          loose[owners_ + entries[0].total % groups_] += item.count * item.pairs;
        }
        for (const SplitItems::Pair& pair : pairs) loose[pair.owner] += item.count;
      });
    }
    ranks.sum(loose);
    for (Index n = 0; n < rates_.size(); ++n) {
      const double quota = quota_ / static_cast<double>(n < owners_ ? owners_ : groups_);
      rates_[n] = rate_for(quota, std::max(loose[n], 2 / rates_[n]));
    }
    // A sample that would hold much of all split items saves too little to be worth its errors.
    complete_ = loose.head(owners_).sum() <= 2 * quota_ && (complete_ || rates_.head(owners_).minCoeff() > kSafeRate);
  }

 private:
  static constexpr double kLeastPairsPerTotal = 100;  ///< Gives each entry of the Hessian to within a tenth.
  static constexpr double kProductsPerTotal = 600;    ///< With few families, more pairs cost little.
  static constexpr double kShareOfPairs = 1.0 / 400;  ///< A sample of this size costs little beside a sweep.
  static constexpr double kLooseAtFirst = 0.1;        ///< The share of pairs, until a sweep has shown better.
  static constexpr double kSafeRate = 0.01;           ///< Below it, the count of loose pairs is too rough to trust.
  static constexpr int kMostDoublings = 4;            ///< If Newton steps still fail, the sample is not the cause.
  static constexpr double kAlways = 1e9;              ///< A rate at which even the lightest item is taken.

  static double rate_for(double quota, double loose) { return loose <= 2 * quota ? kAlways : quota / loose; }

  Index owners_;
  Index groups_;      ///< Of the objective.
  double quota_ = 0;  ///< The pairs wanted in the sample.
  int enlargements_ = 0;
  bool complete_ = false;
  Vector rates_;  ///< For each owner, then each group.
};

}  // namespace badmm::detail
