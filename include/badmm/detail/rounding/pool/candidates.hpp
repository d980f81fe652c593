#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "badmm/detail/rounding/draw/draw.hpp"
#include "badmm/detail/rounding/setting.hpp"

// Which items a search gets to move.

namespace badmm::detail {

/// How much of a problem goes into a pool. Level 1 only adds helpers for the rows that are still broken, and each
/// later level is about eight times the one before.
struct PoolSize {
  static constexpr int kWiderLevel = 2;
  static constexpr int kLastLevel = 3;
  /// The first pool holds about this many pairs, which stay in cache, or else this many items for each total.
  static constexpr Index kPairs = Index{1} << 17;
  static constexpr Index kItemsPerTotal = 32;
  /// No pool holds more weights. With their options they take about 400 MB.
  static constexpr Index kMostTerms = Index{1} << 23;
  /// The options that an item brings at first, if items are many. Good assignments hardly ever use one that ranks
  /// lower.
  static constexpr Index kFirstWidth = 16;

  PoolSize(const Model& model, int level) {
    const Index growth = Index{1} << (3 * std::max(level - 1, 0));
    const Index slots = std::max<Index>(1, model.pattern.pairs() / std::max<Index>(1, model.items()));
    const bool all = level == kLastLevel || model.pattern.pairs() <= 2 * growth * kPairs;
    width = all ? model.pattern.owners : growth * std::max(kFirstWidth, kPairs / model.items());
    const Index most = kMostTerms / (std::min(slots, width) * std::max<Index>(1, std::ssize(model.families)));
    items = 1 + (all ? most : std::min(growth * std::max(kPairs / slots, kItemsPerTotal * model.totals()), most));
    helpers = kItemsPerTotal << (4 * level);
  }

  Index width;    ///< The options that an item brings, of those it holds and again of the others.
  Index items;    ///< Drawn at random.
  Index helpers;  ///< For each broken row.
};

/// Finds, for each broken row, items that could help it. A random sample may have none for an owner with few pairs.
class Helpers {
 public:
  Helpers(const Setting& setting, const Picks& picks, const Tally& tally, Index each)
      : model_(setting.model),
        deadline_(setting.deadline),
        picks_(picks),
        off_(model_.totals()),
        wanted_(model_.totals()),
        needs_(model_.pattern.owners) {
    for (const Family& family : model_.families) {
      for (Index k = std::max(family.first, model_.curve_totals); k < family.first + family.count; ++k) {
        if (setting.rule.holds(k, tally.rows[k])) continue;
        off_[k] = setting.rule.miss(k, tally.rows[k]);
        wanted_[k] = each;
        count_need(family, k, 1);
      }
    }
  }

  /// Looks at the items from `first` on, and then at those before, until every row has enough.
  void add_to(std::vector<Index>& items, Index first) {
    const Pattern& pattern = model_.pattern;
    const double stop = deadline_.halfway();
    for (Index n = 0; n < pattern.items && needy_rows_ > 0; ++n) {
      if (n % kItemsPerBlock == 0 && deadline_.reached(stop)) return;
      const Index item = first + n < pattern.items ? first + n : first + n - pattern.items;
      for (Index slot = 0, slots = pattern.slots(item); slot < slots; ++slot) {
        const Index owner = pattern.owner(item, slot);
        if (shared_needs_ + needs_[owner] > 0 && helps(item, slot, owner)) items.push_back(item);
      }
    }
  }

 private:
  void count_need(const Family& family, Index k, int change) {
    needy_rows_ += change;
    const Index sole = sole_owner(family, k);
    (sole < 0 ? shared_needs_ : needs_[sole]) += change;
  }

  bool helps(Index item, Index slot, Index owner) {
    const std::span<const std::int32_t> row = picks_.row(item);
    const bool held = std::find(row.begin(), row.end(), slot) != row.end();
    for (const Family& family : model_.families) {
      const Index k = family.total(item, owner);
      if (wanted_[k] == 0) continue;
      const double push = family.weights.at(model_.pattern, item, slot) * (off_[k] > 0 ? 1 : -1);
      if ((held ? push : -push) <= 0 || model_.cost_at(item, slot) == kInfinity) continue;
      if (--wanted_[k] == 0) count_need(family, k, -1);
      return true;
    }
    return false;
  }

  const Model& model_;
  const Deadline& deadline_;
  const Picks& picks_;
  std::vector<double> off_;
  std::vector<Index> wanted_;
  std::vector<int> needs_;  ///< For each owner, its rows that still want helpers.
  int shared_needs_ = 0;    ///< The same for the rows of several owners.
  Index needy_rows_ = 0;
};

/// One item at random from each of `count` equal stretches.
inline std::vector<Index> even_sample(const Setting& setting, Index count) {
  const Index items = setting.model.items();
  std::vector<Index> sample(std::min(count, items));
  const double stride = static_cast<double>(items) / static_cast<double>(sample.size());
  for (Index n = 0; n < std::ssize(sample); ++n) {
    const double place =
        static_cast<double>(n) + uniform(setting.context.options.seed + count, setting.stats.first_item + n);
    sample[n] = std::min(static_cast<Index>(place * stride), items - 1);
  }
  return sample;
}

/// Keeps the `count` items whose best move adds least to the reduced cost.
inline void keep_cheapest_to_move(const Model& model, const Vector& prices, const Picks& picks, Index count,
                                  std::vector<Index>& items) {
  std::vector<std::pair<double, Index>> margins;
  PairList list(model);
  std::vector<double> reduced;
  for (auto next = items.begin(); next != items.end();) {
    list.clear();
    auto end = next;
    for (; end != items.end() && !list.is_long(); ++end) list.add_all(*end);
    list.read_costs(reduced);
    for (const Family& family : model.families) {
      const auto [totals, weights] = list.terms(family);
      for (Index n = 0; n < list.size(); ++n) reduced[n] += prices[totals[n]] * weights[n];
    }
    for (double* row = reduced.data(); next != end; row += model.pattern.slots(*next++)) {
      const CountLimits limits = count_limits(model, *next);
      const std::span<const std::int32_t> taken = picks.taken(*next);
      const auto without = [&](Index owners) {
        return static_cast<double>(owners) < model.item_min.of_item(*next) ? model.penalty_of(*next) : 0;
      };
      double worst = std::ssize(taken) < limits.most ? without(std::ssize(taken)) : -kInfinity;
      for (const std::int32_t slot : taken) worst = std::max(worst, std::exchange(row[slot], kInfinity));
      double best = std::ssize(taken) > limits.least ? without(std::ssize(taken) - 1) : kInfinity;
      for (Index slot = 0; slot < model.pattern.slots(*next); ++slot) best = std::min(best, row[slot]);
      margins.emplace_back(std::isnan(best - worst) ? kInfinity : best - worst, *next);
    }
  }
  count = std::min(count, std::ssize(margins));
  std::nth_element(margins.begin(), margins.begin() + count, margins.end());
  items.resize(count);
  for (Index n = 0; n < count; ++n) items[n] = margins[n].second;
}

/// All items if they are few. Else some that were split, a random sample, as many of a larger one that are cheap to
/// move, and helpers. In rising order.
inline std::vector<Index> candidates(const Setting& setting, const Vector& prices, const Draft& draft,
                                     const Tally& tally, const PoolSize& size) {
  const Model& model = setting.model;
  const Options& options = setting.context.options;
  std::vector<Index> items;
  // A sample of most items saves little, and may lack the one that is needed.
  if (model.items() <= size.items + size.items / 2 + std::ssize(draft.split)) {
    items.resize(model.items());
    std::iota(items.begin(), items.end(), 0);
    return items;
  }
  constexpr Index kMostPairsLookedAt = Index{1} << 22;  // Some hundredths of a second.
  constexpr Index kMostLookedAtForEach = 16;
  const Index affordable = kMostPairsLookedAt / (1 + model.pattern.pairs() / model.items());
  items = even_sample(setting, std::clamp(affordable, size.items / 2, kMostLookedAtForEach * size.items / 2));
  if (std::ssize(items) > size.items / 2) keep_cheapest_to_move(model, prices, draft.picks, size.items / 2, items);
  for (const std::vector<Index>& more : {draft.split, even_sample(setting, size.items / 2 + 1)})
    items.insert(items.end(), more.begin(), more.end());
  const auto first = static_cast<Index>(uniform(options.seed, size.items) * static_cast<double>(model.items()));
  Helpers(setting, draft.picks, tally, size.helpers).add_to(items, first);
  std::sort(items.begin(), items.end());
  items.erase(std::unique(items.begin(), items.end()), items.end());
  return items;
}

}  // namespace badmm::detail
