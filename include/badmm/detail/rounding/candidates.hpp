#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "badmm/detail/rounding/draw.hpp"
#include "badmm/detail/rounding/loss.hpp"

// Which items a search gets to move.

namespace badmm::detail {

/// How much of a problem goes into a pool. Each level is about eight times the one before.
struct PoolSize {
  static constexpr int kLastLevel = 2;

  PoolSize(const Model& model, int level) : width(Index{16} << (level == kLastLevel ? 16 : 3 * level)) {
    constexpr Index kPairs = Index{1} << 17;
    constexpr Index kItemsPerTotal = 32;
    constexpr Index kMostTerms = Index{1} << 23;
    const Index slots = std::max<Index>(1, model.pattern.pairs() / std::max<Index>(1, model.items()));
    const Index terms = std::min(slots, width) * std::max<Index>(1, std::ssize(model.families));
    const Index growth = Index{1} << (3 * level);
    items = std::min(growth * std::max(kPairs / slots, kItemsPerTotal * model.totals()), kMostTerms / terms) + 1;
    helpers = growth * kItemsPerTotal / 2;
  }

  Index width;    ///< The options that an item brings, of those it holds and again of the others.
  Index items;    ///< Drawn at random.
  Index helpers;  ///< For each broken row.
};

/// Finds, for each broken row, items that could help it. A random sample may have none for an owner with few pairs.
class Helpers {
 public:
  Helpers(const Model& model, const Statistics& stats, double tolerance, const Draft& draft, Index each)
      : model_(model),
        picks_(draft.picks),
        off_(model.totals()),
        wanted_(model.totals()),
        needs_(model.pattern.owners) {
    for (const Family& family : model.families) {
      for (Index k = std::max(family.first, model.curve_totals); k < family.first + family.count; ++k) {
        off_[k] = overshoot(model, stats, tolerance, k, draft.tally.totals[k]);
        if (off_[k] == 0) continue;
        wanted_[k] = each;
        count_need(family, k, 1);
      }
    }
  }

  /// Looks at the items from `first` on, and then at those before, until every row has enough.
  void add_to(std::vector<Index>& items, Index first) {
    const Pattern& pattern = model_.pattern;
    for (Index n = 0; n < pattern.items && needy_rows_ > 0; ++n) {
      const Index item = first + n < pattern.items ? first + n : first + n - pattern.items;
      for (Index slot = 0, slots = pattern.slots(item); slot < slots; ++slot) {
        const Index owner = pattern.owner(item, slot);
        if (needs_[owner] > 0 && helps(item, slot, owner)) items.push_back(item);
      }
    }
  }

 private:
  void count_need(const Family& family, Index k, int change) {
    needy_rows_ += change;
    if (family.owner_step != 0) needs_[k - family.first] += change;
    for (Index owner = 0; family.owner_step == 0 && owner < std::ssize(needs_); ++owner) needs_[owner] += change;
  }

  bool helps(Index item, Index slot, Index owner) {
    const bool held = (picks_.row(item).array() == static_cast<std::int32_t>(slot)).any();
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
  const Picks& picks_;
  std::vector<double> off_;
  std::vector<Index> wanted_;
  std::vector<int> needs_;  ///< For each owner, its rows that still want helpers.
  Index needy_rows_ = 0;
};

/// All items if they are few. Else some that were split, an even random sample, and helpers. In rising order.
inline std::vector<Index> candidates(const Model& model, const Statistics& stats, const Options& options,
                                     const Draft& draft, const PoolSize& size) {
  std::vector<Index> items;
  if (model.items() <= size.items + std::ssize(draft.split)) {
    items.resize(model.items());
    std::iota(items.begin(), items.end(), 0);
    return items;
  }
  items = draft.split;
  const double stride = static_cast<double>(model.items()) / static_cast<double>(size.items);
  for (Index n = 0; n < size.items; ++n) {
    const double place = static_cast<double>(n) + uniform(options.seed + size.items, stats.first_item + n);
    items.push_back(std::min(static_cast<Index>(place * stride), model.items() - 1));
  }
  const auto first = static_cast<Index>(uniform(options.seed, size.items) * static_cast<double>(model.items()));
  Helpers(model, stats, options.tolerance, draft, size.helpers).add_to(items, first);
  std::sort(items.begin(), items.end());
  items.erase(std::unique(items.begin(), items.end()), items.end());
  return items;
}

}  // namespace badmm::detail
