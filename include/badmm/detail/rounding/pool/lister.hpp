#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/core/build_core.hpp"
#include "badmm/detail/rounding/base/picks.hpp"
#include "badmm/detail/rounding/pool/pool.hpp"
#include "badmm/detail/rounding/setting.hpp"

namespace badmm::detail {

/// Lists the pairs that items bring to a pool: at most `width` that an item holds, and `width` that it does not. A pair
/// whose weight can never fit is not listed, and an item that holds one gives it up if it can.
///
/// Half of the free pairs are those of least reduced cost, and half those of least cost. Whole items leave room unused
/// at owners with high prices, and a pair that fills such room is cheaper than its price says.
class Lister {
 public:
  Lister(const Setting& setting, const Vector& prices, Picks& picks, Index width)
      : setting_(setting), model_(setting.model), prices_(prices), picks_(picks), width_(width), list_(model_) {}

  struct Part {
    Listing listing;
    bool pruned = false;
  };

  /// It is cut short at the time `stop`.
  Part list(std::span<const Index> items, double stop) && {
    auto begin = items.begin();
    while (begin != items.end() && !setting_.deadline.reached(stop)) {
      list_.clear();
      auto end = begin;
      for (; end != items.end() && !list_.is_long(); ++end) list_.add_all(*end);
      price_pairs();
      for (Index first = 0; begin != end; first += model_.pattern.slots(*begin++)) add_item(*begin, first);
    }
    part_.pruned |= begin != items.end();
    return std::move(part_);
  }

 private:
  /// Items must not all bring the same few owners, so pairs are ranked with noise: this share of their distance from
  /// the item's best, and for ties this share of the size of their terms.
  static constexpr double kNoiseOfRegret = 0.25;
  static constexpr double kNoiseOfSize = 1e-5;

  struct Candidate {
    double key;  ///< A cost or a reduced cost, with noise.
    std::int32_t slot;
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

  [[nodiscard]] Candidate candidate(Index pair, std::span<const double> values, double least) const {
    const double noise = uniform(list_[pair].owner, setting_.stats.first_item + list_[pair].item);
    const double scale = kNoiseOfRegret * std::max(values[pair] - least, 0.0) + kNoiseOfSize * sizes_[pair];
    // A scale of 0 would give no noise. A tiny one still orders ties.
    return {values[pair] + std::max(scale, 1e-300) * noise, list_[pair].slot};
  }

  /// Adds to `free_` the usable pairs of least value among an item's, and marks them as used.
  void list_free(Index first, Index slots, std::span<const double> values, Index count) {
    double least = kInfinity;
    for (Index pair = first; pair < first + slots; ++pair)
      least = usable_[pair] != 0 ? std::min(least, values[pair]) : least;
    best_.clear();
    double worst = kInfinity;
    for (Index pair = first; pair < first + slots; ++pair) {
      if (usable_[pair] == 0 || values[pair] > worst) continue;
      best_.push_back(candidate(pair, values, least));
      if (std::ssize(best_) < 2 * count) continue;
      keep_first(best_, count, cheaper);
      worst = std::max_element(best_.begin(), best_.end(), cheaper)->key;
    }
    keep_first(best_, count, cheaper);
    std::sort(best_.begin(), best_.end(), cheaper);
    for (const Candidate& pair : best_) usable_[first + pair.slot] = 0;
    free_.insert(free_.end(), best_.begin(), best_.end());
  }

  void add_item(Index item, Index first) {
    const Index slots = model_.pattern.slots(item);
    const CountLimits limits = count_limits(model_, item);
    held_.clear();
    unusable_.clear();
    for (const std::int32_t slot : picks_.taken(item)) {
      const bool usable = std::exchange(usable_[first + slot], 0) != 0;
      (usable ? held_ : unusable_).push_back({reduced_[first + slot], slot});
    }
    free_.clear();
    const Index by_cost = slots > width_ ? width_ / 2 : 0;
    list_free(first, slots, reduced_, width_ - by_cost);
    if (by_cost > 0) list_free(first, slots, costs_, by_cost);
    part_.pruned |=
        std::any_of(usable_.begin() + first, usable_.begin() + first + slots, [](auto left) { return left != 0; });
    if (!unusable_.empty()) replace_unusable(item, limits);
    const Index count = std::ssize(picks_.taken(item));
    part_.pruned |= std::ssize(held_) > width_;
    keep_first(held_, width_, [](const Candidate& a, const Candidate& b) { return a.key > b.key; });
    const Index may_add = std::min(limits.most - count, std::ssize(free_));
    const Index may_drop = std::min(count - limits.least, std::ssize(held_));
    const bool may_trade = !held_.empty() && !free_.empty();
    if (count < limits.least || (!may_trade && may_add <= 0 && may_drop <= 0)) return;
    Listing& listing = part_.listing;
    for (const std::vector<Candidate>* some : {&held_, &free_}) {
      for (const Candidate& pair : *some) listing.slots.push_back(pair.slot);
    }
    listing.frozen.push_back(static_cast<std::int32_t>(count - std::ssize(held_)));
    listing.add_item(item);
  }

  /// Drops the pairs that can be part of no answer, and takes the best others for as many as the item needs.
  void replace_unusable(Index item, CountLimits limits) {
    std::reverse(free_.begin(), free_.end());
    for (; std::ssize(held_) < limits.least && !free_.empty(); free_.pop_back()) held_.push_back(free_.back());
    const std::span<std::int32_t> row = picks_.row(item);
    auto end = row.begin();
    for (const Candidate& kept : held_) *end++ = kept.slot;
    for (auto next = unusable_.begin(); end - row.begin() < limits.least && next != unusable_.end(); ++next) {
      *end++ = next->slot;
    }
    std::fill(end, row.end(), -1);
  }

  static bool cheaper(const Candidate& a, const Candidate& b) { return a.key < b.key; }

  template <class Before>
  static void keep_first(std::vector<Candidate>& candidates, Index count, const Before& before) {
    if (std::ssize(candidates) <= count) return;
    std::nth_element(candidates.begin(), candidates.begin() + count, candidates.end(), before);
    candidates.resize(count);
  }

  const Setting& setting_;
  const Model& model_;
  const Vector& prices_;
  Picks& picks_;
  Index width_;
  Part part_;
  PairList list_;  ///< All pairs of some items.
  std::vector<double> costs_, reduced_, sizes_;
  std::vector<std::uint8_t> usable_;
  std::vector<Candidate> held_, free_, unusable_, best_;
};

/// The options of a core that an assignment holds. An item goes without at its cheapest places, which come first.
inline Holding holding_of(const Core& core, const Picks& picks) {
  Holding held(core.options.size());
  for (int item = 0; item < core.item_count(); ++item) {
    const std::span<const std::int32_t> taken = picks.taken(core.items[item]);
    for (int option = core.starts[item], left = core.choices[item]; left > 0; left -= held[option++]) {
      const int slot = core.options[option].slot;
      held[option] = slot < 0 || std::find(taken.begin(), taken.end(), slot) != taken.end() ? 1 : 0;
    }
  }
  return held;
}

/// Brings an assignment into line with a holding.
inline void write_holding(const Core& core, const Holding& held, Picks& picks) {
  for (int item = 0; item < core.item_count(); ++item) {
    const std::span<std::int32_t> row = picks.row(core.items[item]);
    auto end = std::find(row.begin(), row.end(), -1);
    for (int option = core.starts[item]; option < core.starts[item + 1] && end != row.begin(); ++option) {
      end = std::remove(row.begin(), end, core.options[option].slot);
    }
    for (int option = core.starts[item]; option < core.starts[item + 1]; ++option) {
      if (held[option] == 0 || core.options[option].slot < 0) continue;
      assert(end != row.end());
      *end++ = core.options[option].slot;
    }
    std::fill(end, row.end(), -1);
  }
}

/// The pool of these items, which must rise, built on all threads. It holds only some of them if time runs short, or
/// if `go_on` says no, which every rank calls equally often.
inline Pool build_pool(const Setting& setting, const Vector& prices, Picks& picks, std::span<const Index> items,
                       Index width, const std::function<bool()>& go_on) {
  constexpr Index kBatches = 8;
  constexpr Index kPairsPerTask = Index{1} << 16;  // Enough to be worth a thread's start.
  const Model& model = setting.model;
  const Index slots = 1 + model.pattern.pairs() / std::max<Index>(model.items(), 1);
  const Index each = 1 + kPairsPerTask / slots;
  const double stop = setting.deadline.halfway();
  std::vector<Lister::Part> parts((std::ssize(items) + each - 1) / each);
  const int threads = parts.size() > 2 ? setting.context.threads : 1;
  for (Index batch = 0; batch < kBatches; ++batch) {
    const Index first = batch * std::ssize(parts) / kBatches;
    const double until = go_on() ? stop : 0;
    parallel_for((batch + 1) * std::ssize(parts) / kBatches - first, threads, [&](Index task, int /*thread*/) {
      const std::span<const Index> rest = items.subspan((first + task) * each);
      parts[first + task] =
          Lister(setting, prices, picks, width).list(rest.first(std::min(each, std::ssize(rest))), until);
    });
  }
  Lister::Part all{{}, std::ssize(items) < model.items()};
  for (const Lister::Part& part : parts) {
    all.listing.append(part.listing);
    all.pruned |= part.pruned;
  }
  if (!go_on()) all.listing = {};
  Core core = build_core(model, all.listing, threads);
  if (!go_on()) core = build_core(model, {}, 1);
  std::vector<double> row_prices;
  row_prices.reserve(core.rows.size());
  for (const Core::Row& row : core.rows) row_prices.push_back(prices[row.total]);
  Pool pool(core, holding_of(core, picks), std::move(row_prices), threads);
  pool.pruned = all.pruned || !go_on();
  return pool;
}

}  // namespace badmm::detail
