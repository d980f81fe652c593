#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/rounding/tally.hpp"

namespace badmm::detail {

/// For each option of a pool, whether its item holds it.
using Holding = std::vector<std::uint8_t>;

/// The items that a search may move, copied into compact arrays. Room for one owner fewer or more is an option at a
/// made-up owner, `nowhere`. So an item always holds the same number of options, its *seats*, and a move trades one.
struct Pool {
  struct Option {
    double regret;  ///< The reduced cost, less that of the item's last seat when it holds its best options.
    double margin;  ///< The least that it costs, in reduced cost, to depart from those best options here.
    double cost;
    int item;
    int owner;
    int slot;  ///< -1 at `nowhere`.
  };

  Index families = 0;
  int nowhere = 0;
  double least_regret = 0;          ///< Of all items' best options.
  bool pruned = false;              ///< Some item has more options than it brought.
  std::vector<Index> items;         ///< Their numbers in the model.
  std::vector<int> starts{0};       ///< Of each item's options, which rise by regret.
  std::vector<int> seat_starts{0};  ///< The running sum of the items' seats.
  std::vector<Option> options;
  std::vector<Term> terms;                 ///< `families` for each option. At `nowhere`, they go to a spare last total.
  std::vector<std::vector<int>> by_owner;  ///< Each owner's options, rising by margin.
  Holding held;                            ///< As in the assignment.

  [[nodiscard]] int item_count() const { return static_cast<int>(items.size()); }
  [[nodiscard]] int seats(int item) const { return seat_starts[item + 1] - seat_starts[item]; }
  [[nodiscard]] std::span<const Term> terms_of(int option) const {
    return {terms.data() + option * families, static_cast<std::size_t>(families)};
  }

  /// What the tally gains if `next` replaces `held`: the totals, then the spare one, then the linear cost.
  [[nodiscard]] Vector change_to(const Holding& next, Index totals) const {
    Vector change = Vector::Zero(totals + 2);
    for (int option = 0; option < std::ssize(options); ++option) {
      if (next[option] == held[option]) continue;
      const double sign = next[option] != 0 ? 1 : -1;
      for (const Term& term : terms_of(option)) change[term.total] += sign * term.weight;
      change[totals + 1] += sign * options[option].cost;
    }
    return change;
  }

  /// The totals of `next`, given those of `held`.
  [[nodiscard]] Vector totals_of(const Holding& next, const Vector& totals) const {
    return totals + change_to(next, totals.size()).head(totals.size());
  }

  /// The regret of all seats, above the least possible.
  [[nodiscard]] double regret_of(std::span<const int> seats) const {
    double regret = -least_regret;
    for (const int option : seats) regret += options[option].regret;
    return regret;
  }

  /// Each item's least margin: what its cheapest move costs.
  [[nodiscard]] std::vector<double> item_margins() const {
    std::vector<double> margins(items.size());
    for (int item = 0; item < item_count(); ++item) margins[item] = options[starts[item] + seats(item)].margin;
    return margins;
  }

  /// Brings the assignment into line with `held`.
  void write(Picks& picks) const {
    for (int item = 0; item < item_count(); ++item) {
      const std::span<std::int32_t> row = row_of(picks, items[item]);
      auto end = std::find(row.begin(), row.end(), -1);
      for (int n = starts[item]; n < starts[item + 1]; ++n) end = std::remove(row.begin(), end, options[n].slot);
      for (int n = starts[item]; n < starts[item + 1]; ++n) {
        if (held[n] != 0 && options[n].slot >= 0) *end++ = options[n].slot;
      }
      std::fill(end, row.end(), -1);
    }
  }
};

/// Copies items into a pool. Each brings at most `width` options that it holds and `width` that it does not.
class PoolBuilder {
 public:
  PoolBuilder(const Model& model, const Statistics& stats, const Vector& prices, const Picks& picks, Index width)
      : model_(model), stats_(stats), prices_(prices), picks_(picks), width_(width), list_(model) {
    pool_.families = std::ssize(model.families);
    pool_.nowhere = static_cast<int>(model.pattern.owners);
  }

  Pool build(const std::vector<Index>& items) && {
    constexpr Index kPairsAtOnce = 2048;
    for (auto begin = items.begin(); begin != items.end();) {
      list_.clear();
      auto end = begin;
      for (; end != items.end() && list_.size() < kPairsAtOnce; ++end) {
        for (std::int32_t slot = 0; slot < model_.pattern.slots(*end); ++slot) list_.add(*end, slot);
      }
      read_pairs();
      for (Index first = 0; begin != end; first += model_.pattern.slots(*begin++)) add_item(*begin, first);
    }
    list_by_owner();
    return std::move(pool_);
  }

 private:
  struct Candidate {
    double reduced;
    double key;  ///< `reduced` with a little noise, so that tied items do not all bring the same owners.
    Index pair;  ///< In `list_`, or -1 for `nowhere`.
    bool held;
  };

  void read_pairs() {
    list_.read_terms(terms_);
    costs_.resize(list_.size());
    list_.for_each(model_.cost, [&](Index n, double cost) { costs_[n] = model_.sign * cost; });
    for (Index n = 0; model_.curve && n < list_.size(); ++n) {
      const Term& term = terms_[n * pool_.families];
      if (term.weight != 0 && model_.curve->closed(term.total)) costs_[n] = kInfinity;
    }
  }

  [[nodiscard]] Candidate candidate(Index pair, bool held) const {
    constexpr double kNoise = 1e-5;
    double reduced = costs_[pair];
    double size = std::abs(reduced);
    for (Index f = 0; f < pool_.families; ++f) {
      const Term& term = terms_[pair * pool_.families + f];
      reduced += prices_[term.total] * term.weight;
      size += std::abs(prices_[term.total] * term.weight);
    }
    const bool may_prune = std::ssize(is_held_) > width_;
    const double noise = may_prune ? uniform(list_[pair].owner, stats_.first_item + list_[pair].item) : 0;
    return {reduced, reduced + kNoise * size * noise, pair, held};
  }

  void add_item(Index item, Index first) {
    is_held_.assign(model_.pattern.slots(item), 0);
    for (const std::int32_t slot : picks_.row(item)) {
      if (slot >= 0) is_held_[slot] = 1;
    }
    held_.clear();
    free_.clear();
    for (Index slot = 0; slot < std::ssize(is_held_); ++slot) {
      if (costs_[first + slot] == kInfinity) continue;
      (is_held_[slot] != 0 ? held_ : free_).push_back(candidate(first + slot, is_held_[slot] != 0));
    }
    const CountLimits limits = count_limits(model_, stats_, item);
    const Index may_add = std::clamp<Index>(limits.most - std::ssize(held_), 0, std::ssize(free_));
    const Index may_drop = std::max<Index>(std::ssize(held_) - limits.least, 0);
    keep_first(held_, [](const Candidate& a, const Candidate& b) { return a.key > b.key; });
    keep_first(free_, [](const Candidate& a, const Candidate& b) { return a.key < b.key; });
    const Index free_pairs = std::ssize(free_);
    free_.insert(free_.end(), std::min(may_drop, std::ssize(held_)), {0, 0, -1, false});
    held_.insert(held_.end(), std::min(may_add, free_pairs), {0, 0, -1, true});
    if (held_.empty() || free_.empty()) return;
    const Index seats = std::ssize(held_);
    held_.insert(held_.end(), free_.begin(), free_.end());
    append(item, held_, seats);
  }

  template <class Before>
  void keep_first(std::vector<Candidate>& candidates, const Before& before) {
    if (std::ssize(candidates) <= width_) return;
    std::nth_element(candidates.begin(), candidates.begin() + width_, candidates.end(), before);
    candidates.resize(width_);
    pool_.pruned = true;
  }

  void append(Index item, std::vector<Candidate>& all, Index seats) {
    std::sort(all.begin(), all.end(), [](const Candidate& a, const Candidate& b) { return a.reduced < b.reduced; });
    for (Index n = 0; n < std::ssize(all); ++n) {
      const Index pair = all[n].pair;
      const double regret = all[n].reduced - all[seats - 1].reduced;
      const double margin = n < seats ? all[seats].reduced - all[n].reduced : regret;
      if (n < seats) pool_.least_regret += regret;
      pool_.held.push_back(static_cast<std::uint8_t>(all[n].held));
      if (pair < 0) {
        pool_.options.push_back({regret, margin, 0, pool_.item_count(), pool_.nowhere, -1});
        pool_.terms.insert(pool_.terms.end(), pool_.families, {model_.totals(), 0});
      } else {
        pool_.options.push_back(
            {regret, margin, costs_[pair], pool_.item_count(), list_[pair].owner, list_[pair].slot});
        const auto terms = terms_.begin() + pair * pool_.families;
        pool_.terms.insert(pool_.terms.end(), terms, terms + pool_.families);
      }
    }
    pool_.items.push_back(item);
    pool_.starts.push_back(static_cast<int>(pool_.options.size()));
    pool_.seat_starts.push_back(pool_.seat_starts.back() + static_cast<int>(seats));
  }

  void list_by_owner() {
    pool_.by_owner.resize(model_.pattern.owners + 1);
    for (int n = 0; n < std::ssize(pool_.options); ++n) pool_.by_owner[pool_.options[n].owner].push_back(n);
    std::vector<std::pair<double, int>> keyed;
    for (std::vector<int>& list : pool_.by_owner) {
      keyed.clear();
      for (const int option : list) keyed.emplace_back(pool_.options[option].margin, option);
      std::sort(keyed.begin(), keyed.end());
      std::transform(keyed.begin(), keyed.end(), list.begin(), [](const auto& entry) { return entry.second; });
    }
  }

  const Model& model_;
  const Statistics& stats_;
  const Vector& prices_;
  const Picks& picks_;
  Index width_;
  Pool pool_;
  PairList list_;
  std::vector<Term> terms_;
  std::vector<double> costs_;
  std::vector<std::uint8_t> is_held_;
  std::vector<Candidate> held_, free_;
};

}  // namespace badmm::detail
