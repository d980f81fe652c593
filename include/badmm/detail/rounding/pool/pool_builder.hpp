#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/rounding/pool/pool.hpp"
#include "badmm/detail/rounding/setting.hpp"

namespace badmm::detail {

/// Copies items into a pool. Each brings at most `width` options that it holds and `width` that it does not.
/// A pair whose weight can never fit is no option, and an item that holds one gives it up if it can.
class PoolBuilder {
 public:
  PoolBuilder(const Setting& setting, const Vector& prices, Picks& picks, Index width)
      : setting_(setting),
        model_(setting.model),
        prices_(prices),
        picks_(picks),
        width_(width),
        list_(model_),
        kept_(model_) {}

  /// The pool of these items, without its lists by owner. It is cut short at the time `stop`.
  Pool build(std::span<const Index> items, double stop) && {
    for (auto begin = items.begin(); begin != items.end();) {
      if (setting_.deadline.reached(stop)) {
        pool_.pruned = true;
        break;
      }
      list_.clear();
      kept_.clear();
      auto end = begin;
      for (; end != items.end() && !list_.is_long(); ++end) list_.add_all(*end);
      price_pairs();
      for (Index first = 0; begin != end; first += model_.pattern.slots(*begin++)) add_item(*begin, first);
      append_terms();
    }
    return std::move(pool_);
  }

 private:
  /// Items must not all bring the same few owners, so options are ranked with noise: this share of their distance from
  /// the item's best, and for ties this share of the size of their terms.
  static constexpr double kNoiseOfRegret = 0.25;
  static constexpr double kNoiseOfSize = 1e-5;

  struct Candidate {
    double reduced;
    double key;  ///< `reduced` with noise.
    Index pair;  ///< In `list_`, or -1 for `nowhere`.
    bool held;
  };

  void price_pairs() {
    list_.read_costs(costs_);
    reduced_ = costs_;
    sizes_.resize(costs_.size());
    std::transform(costs_.begin(), costs_.end(), sizes_.begin(), [](double cost) { return std::abs(cost); });
    usable_.resize(costs_.size());
    std::transform(costs_.begin(), costs_.end(), usable_.begin(), [](double cost) { return cost < kInfinity; });
    for (const Family& family : model_.families) {
      const auto [totals, weights] = list_.terms(family);
      for (std::size_t n = 0; n < totals.size(); ++n) {
        const double term = prices_[totals[n]] * weights[n];
        reduced_[n] += term;
        sizes_[n] += std::abs(term);
      }
      for (std::size_t n = 0; !setting_.ranges.all_fit() && n < totals.size(); ++n) {
        if (!setting_.ranges.fits({totals[n], weights[n]})) usable_[n] = 0;
      }
    }
  }

  [[nodiscard]] Candidate candidate(Index pair, bool held, bool noisy) const {
    const double noise = noisy ? uniform(list_[pair].owner, setting_.stats.first_item + list_[pair].item) : 0;
    const double scale = kNoiseOfRegret * std::max(reduced_[pair] - best_, 0.0) + kNoiseOfSize * sizes_[pair];
    // A scale of 0 would give no noise. A tiny one still orders ties.
    return {reduced_[pair], reduced_[pair] + std::max(scale, 1e-300) * noise, pair, held};
  }

  /// Fills `free_` with the item's best usable pairs that it does not hold.
  void list_free(Index first, Index slots) {
    free_.clear();
    double worst = kInfinity;
    for (Index pair = first; pair < first + slots; ++pair) {
      if (reduced_[pair] > worst || usable_[pair] == 0) continue;
      free_.push_back(candidate(pair, false, slots > width_));
      if (std::ssize(free_) < 2 * width_) continue;
      keep_first(free_, cheaper);
      worst = std::max_element(free_.begin(), free_.end(), cheaper)->key;
    }
    keep_first(free_, cheaper);
  }

  void add_item(Index item, Index first) {
    const Index slots = model_.pattern.slots(item);
    const CountLimits limits = count_limits(model_, item);
    best_ = kInfinity;
    for (Index pair = first; slots > width_ && pair < first + slots; ++pair) {
      if (reduced_[pair] < best_ && usable_[pair] != 0) best_ = reduced_[pair];
    }
    held_.clear();
    unusable_.clear();
    for (const std::int32_t slot : picks_.taken(item)) {
      const bool usable = std::exchange(usable_[first + slot], 0) != 0;
      (usable ? held_ : unusable_).push_back(candidate(first + slot, true, slots > width_));
    }
    list_free(first, slots);
    if (!unusable_.empty()) replace_unusable(item, limits);
    const Index count = std::ssize(picks_.taken(item));
    keep_first(held_, [](const Candidate& a, const Candidate& b) { return a.key > b.key; });
    const Index may_add = std::clamp<Index>(limits.most - count, 0, std::ssize(free_));
    const Index may_drop = std::clamp<Index>(count - limits.least, 0, std::ssize(held_));
    // Going without the n-th owner costs the item's penalty if n is within its minimum.
    const auto nowhere = [&](Index nth, bool held) {
      const bool wanted = static_cast<double>(nth) <= model_.item_min.of_item(item) && nth > limits.least;
      const double cost = wanted ? model_.penalty_of(item) : 0;
      return Candidate{cost, cost, -1, held};
    };
    for (Index n = 0; n < may_drop; ++n) free_.push_back(nowhere(count - n, false));
    for (Index n = 1; n <= may_add; ++n) held_.push_back(nowhere(count + n, true));
    if (held_.empty() || free_.empty()) return;
    const Index choices = std::ssize(held_);
    held_.insert(held_.end(), free_.begin(), free_.end());
    append(item, held_, choices);
  }

  /// Drops the pairs that can be part of no answer, and takes the best others for as many as the item needs.
  void replace_unusable(Index item, CountLimits limits) {
    std::sort(free_.rbegin(), free_.rend(), cheaper);
    for (; std::ssize(held_) < limits.least && !free_.empty(); free_.pop_back()) {
      held_.push_back(free_.back());
      held_.back().held = true;
    }
    const std::span<std::int32_t> row = picks_.row(item);
    auto end = row.begin();
    for (const Candidate& kept : held_) *end++ = list_[kept.pair].slot;
    for (auto next = unusable_.begin(); end - row.begin() < limits.least && next != unusable_.end(); ++next) {
      *end++ = list_[next->pair].slot;
    }
    std::fill(end, row.end(), -1);
  }

  static bool cheaper(const Candidate& a, const Candidate& b) { return a.key < b.key; }

  template <class Before>
  void keep_first(std::vector<Candidate>& candidates, const Before& before) {
    if (std::ssize(candidates) <= width_) return;
    std::nth_element(candidates.begin(), candidates.begin() + width_, candidates.end(), before);
    candidates.resize(width_);
    pool_.pruned = true;
  }

  void append(Index item, std::vector<Candidate>& all, Index choices) {
    std::sort(all.begin(), all.end(), [](const Candidate& a, const Candidate& b) { return a.reduced < b.reduced; });
    const auto nowhere = static_cast<int>(model_.pattern.owners);
    for (Index n = 0; n < std::ssize(all); ++n) {
      const Index pair = all[n].pair;
      const double regret = all[n].reduced - all[choices - 1].reduced;
      const double margin = n < choices ? all[choices].reduced - all[n].reduced : regret;
      pool_.held.push_back(static_cast<std::uint8_t>(all[n].held));
      if (pair < 0) {
        pool_.options.push_back({regret, margin, all[n].reduced, pool_.item_count(), nowhere, -1});
      } else {
        pool_.options.push_back(
            {regret, margin, costs_[pair], pool_.item_count(), list_[pair].owner, list_[pair].slot});
        kept_.add(item, list_[pair].slot);
      }
    }
    pool_.items.push_back(item);
    pool_.starts.push_back(static_cast<int>(pool_.options.size()));
    pool_.choice_starts.push_back(pool_.choice_starts.back() + static_cast<int>(choices));
  }

  /// Reads the terms of the options that have none yet.
  void append_terms() {
    const Index families = std::ssize(model_.families);
    kept_.read_terms(terms_);
    auto next = terms_.begin();
    for (; with_terms_ < pool_.options.size(); ++with_terms_) {
      if (pool_.options[with_terms_].slot < 0) {
        pool_.terms.insert(pool_.terms.end(), families, {model_.totals(), 0});
      } else {
        pool_.terms.insert(pool_.terms.end(), next, next + families);
        next += families;
      }
    }
  }

  const Setting& setting_;
  const Model& model_;
  const Vector& prices_;
  Picks& picks_;
  Index width_;
  Pool pool_;
  std::size_t with_terms_ = 0;
  PairList list_, kept_;  ///< All pairs of some items, and those that became options.
  std::vector<Term> terms_;
  std::vector<double> costs_, reduced_, sizes_;
  double best_ = 0;  ///< The least reduced cost of the item at hand, if it has too many options.
  std::vector<std::uint8_t> usable_;
  std::vector<Candidate> held_, free_, unusable_;
};

/// Moves the items of `part` to the end of `pool`.
inline void append_pool(Pool& pool, Pool part) {
  for (Pool::Option& option : part.options) option.item += pool.item_count();
  for (int item = 0; item < part.item_count(); ++item) {
    pool.starts.push_back(pool.starts.back() + part.starts[item + 1] - part.starts[item]);
    pool.choice_starts.push_back(pool.choice_starts.back() + part.choices(item));
    for (int n = 0; n < part.choices(item); ++n) pool.least_regret += part.options[part.starts[item] + n].regret;
  }
  pool.items.insert(pool.items.end(), part.items.begin(), part.items.end());
  pool.options.insert(pool.options.end(), part.options.begin(), part.options.end());
  pool.terms.insert(pool.terms.end(), part.terms.begin(), part.terms.end());
  pool.held.insert(pool.held.end(), part.held.begin(), part.held.end());
  pool.pruned |= part.pruned;
}

inline void list_by_owner(Pool& pool, int threads) {
  pool.by_owner.resize(pool.nowhere + 1);
  for (int n = 0; n < std::ssize(pool.options); ++n) pool.by_owner[pool.options[n].owner].push_back(n);
  parallel_for(std::ssize(pool.by_owner), threads, [&](Index owner, int /*thread*/) {
    std::vector<int>& list = pool.by_owner[owner];
    std::vector<std::pair<double, int>> keyed;
    keyed.reserve(list.size());
    for (const int option : list) keyed.emplace_back(pool.options[option].margin, option);
    std::sort(keyed.begin(), keyed.end());
    std::transform(keyed.begin(), keyed.end(), list.begin(), [](const auto& entry) { return entry.second; });
  });
}

/// The pool of these items, which must rise, built on all threads. Under a time limit it may hold only some of them.
inline Pool build_pool(const Setting& setting, const Vector& prices, Picks& picks, std::span<const Index> items,
                       Index width) {
  constexpr Index kPairsPerTask = Index{1} << 16;  // Enough to be worth a thread's start.
  const Model& model = setting.model;
  const Index slots = 1 + model.pattern.pairs() / std::max<Index>(model.items(), 1);
  const Index each = 1 + kPairsPerTask / slots;
  const double stop = setting.deadline.halfway();
  std::vector<Pool> parts((std::ssize(items) + each - 1) / each);
  const int threads = parts.size() > 2 ? setting.context.threads : 1;
  parallel_for(std::ssize(parts), threads, [&](Index task, int /*thread*/) {
    const std::span<const Index> some = items.subspan(task * each, std::min(each, std::ssize(items) - task * each));
    parts[task] = PoolBuilder(setting, prices, picks, width).build(some, stop);
  });
  Pool pool;
  pool.families = std::ssize(model.families);
  pool.nowhere = static_cast<int>(model.pattern.owners);
  std::size_t options = 0;
  for (const Pool& part : parts) options += part.options.size();
  pool.options.reserve(options);
  pool.terms.reserve(options * pool.families);
  for (Pool& part : parts) append_pool(pool, std::move(part));
  list_by_owner(pool, threads);
  return pool;
}

}  // namespace badmm::detail
