#pragma once

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/base/text.hpp"
#include "best_response.hpp"
#include "evidence.hpp"

// The pass of `badmm check` over the items, in plain scalar code.

namespace badmm::cli {

template <class Part>
void add_each(std::vector<Part>& sums, const std::vector<Part>& parts) {
  for (std::size_t k = 0; k < parts.size(); ++k) sums[k].add(parts[k]);
}

/// What a fractional or whole answer adds up to.
struct Tally {
  std::vector<Terms> totals;
  Sum cost{};           ///< Of its pairs.
  Sum item_penalty{};   ///< Paid for the `missing` owners.
  double missing = 0;   ///< Of items that have a penalty.
  double gross = 0;     ///< The sum over items of the size of what each pays.
  std::string fault{};  ///< The first item that breaks its own limits, and how.

  void add(const Tally& other) {
    add_each(totals, other.totals);
    cost.add(other.cost);
    item_penalty.add(other.item_penalty);
    missing += other.missing;
    gross += other.gross;
    if (fault.empty()) fault = other.fault;
  }
};

struct Recount {
  Recount() = default;
  Recount(Index totals, const Evidence& evidence)
      : weights(totals),
        whole_weights(evidence.whole ? totals : 0, 1),
        x{std::vector<Terms>(evidence.x ? totals : 0)},
        whole{std::vector<Terms>(evidence.whole ? totals : 0)} {}

  std::vector<Extremes> weights;    ///< Of each total, on all pairs.
  std::vector<char> whole_weights;  ///< Whether these are all whole numbers. Only with a whole answer.
  Extremes costs;                   ///< Of the allowed pairs, with their curvatures and the items' penalties.
  bool whole_costs = true;          ///< Whether whole items pay whole numbers.
  Tally x, whole;
  Sum priced;            ///< The least reduced cost that the items can reach.
  Sum priced_whole;      ///< The same with whole items.
  Sum conflict;          ///< The least that they can reach of the totals, weighted by the multipliers.
  double near_cost = 0;  ///< Without x: the sizes of the costs that the prices choose, or nearly.

  void add(const Recount& other) {
    add_each(weights, other.weights);
    for (std::size_t k = 0; k < other.whole_weights.size(); ++k) whole_weights[k] &= other.whole_weights[k];
    costs.add(other.costs);
    whole_costs = whole_costs && other.whole_costs;
    x.add(other.x);
    whole.add(other.whole);
    priced.add(other.priced);
    priced_whole.add(other.priced_whole);
    conflict.add(other.conflict);
    near_cost += other.near_cost;
  }
};

class ItemRecounter {
 public:
  ItemRecounter(const detail::Model& model, const Evidence& evidence, Recount& found)
      : model_(model), evidence_(evidence), found_(found), pairs_(model), response_(model, pairs_) {}

  void count(Index item) {
    pairs_.load(item);
    note_numbers();
    if (evidence_.prices) price(*evidence_.prices);
    if (evidence_.multipliers) found_.conflict.add(response_.least(*evidence_.multipliers, Choice::conflict));
    if (evidence_.x) count_fractions(*evidence_.x);
    if (evidence_.whole) count_owners(*evidence_.whole);
  }

 private:
  void note_numbers() {
    const bool rounded = evidence_.whole.has_value();
    pairs_.for_each_term([&](Index /*slot*/, Index k, double weight) {
      found_.weights[k].add(weight);
      if (rounded && found_.whole_weights[k] != 0 && !is_whole(weight)) found_.whole_weights[k] = 0;
    });
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      if (!pairs_.allowed(slot)) continue;
      found_.costs.add(pairs_.costs[slot]);
      if (pairs_.curvatures[slot] != 0) found_.costs.add(pairs_.curvatures[slot]);
      found_.whole_costs = found_.whole_costs && is_whole(pairs_.cost(slot, 1));
    }
    if (pairs_.penalty < kInfinity) found_.costs.add(pairs_.penalty);
    found_.whole_costs = found_.whole_costs && is_whole(pairs_.penalty);
  }

  void price(const Vector& prices) {
    const Sum least = response_.least(prices, Choice::fractions);
    found_.priced.add(least);
    if (!evidence_.x) found_.near_cost += response_.near_cost();
    const bool same = model_.curvature.is(0) && model_.pair_max.is(1);
    if (evidence_.whole) found_.priced_whole.add(same ? least : response_.least(prices, Choice::whole));
  }

  void count_fractions(const detail::Array& x) {
    const Index first = model_.pattern.first_pair(pairs_.item);
    double sum = 0;
    double cost = 0;
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      const Index place = evidence_.pair_rows != nullptr ? (*evidence_.pair_rows)[first + slot] : first + slot;
      const double share = x.cols == 1 ? x.at(place) : x.at(pairs_.item, slot);
      if (!(share >= -evidence_.slack && share <= pairs_.caps[slot] + evidence_.slack)) {
        blame(found_.x, "gives owner ", pairs_.owners[slot], " a fraction of ", share, ", outside 0 to ",
              pairs_.caps[slot]);
      } else if (share != 0) {
        cost += take(found_.x, slot, share);
        sum += share;
      }
    }
    settle(found_.x, sum, cost, evidence_.slack * std::max(1.0, sum));
  }

  void count_owners(const WholeAnswer& whole) {
    whole.owners_of(pairs_.item, chosen_);
    double cost = 0;
    for (const Index owner : chosen_) {
      const Index slot = pairs_.slot_of(owner);
      if (slot < 0) blame(found_.whole, "goes to owner ", owner, ", which is not eligible");
      if (slot >= 0) cost += take(found_.whole, slot, 1);
    }
    std::sort(chosen_.begin(), chosen_.end());
    const auto repeated = std::adjacent_find(chosen_.begin(), chosen_.end());
    if (repeated != chosen_.end()) blame(found_.whole, "goes to owner ", *repeated, " twice");
    settle(found_.whole, static_cast<double>(chosen_.size()), cost, 0);
  }

  /// Returns what the share costs.
  double take(Tally& tally, Index slot, double share) const {
    if (!pairs_.allowed(slot)) {
      blame(tally, "goes to owner ", pairs_.owners[slot], ", which is forbidden");
      return 0;
    }
    const double cost = pairs_.cost(slot, share);
    tally.cost.add({cost, std::abs(share) * (std::abs(pairs_.costs[slot]) + pairs_.cost_noise) + std::abs(cost)});
    for (std::size_t f = 0; f < pairs_.weights.size(); ++f) {
      tally.totals[pairs_.total(f, slot)].add(share * pairs_.weights[f][slot]);
    }
    return cost;
  }

  /// Holds the item's sum to its limits, or charges its penalty.
  void settle(Tally& tally, double sum, double cost, double slack) const {
    const double least = pairs_.penalty < kInfinity ? 0 : pairs_.min;
    if (sum < least - slack || sum > pairs_.max + slack) {
      blame(tally, "goes to ", sum, " owners, but needs from ", least, " to ", pairs_.max);
    }
    if (pairs_.penalty < kInfinity && sum < (1 - kSumRounding) * pairs_.min) {
      const double paid = pairs_.penalty * (pairs_.min - sum);
      tally.item_penalty.add({paid, paid + kUsualRounding / kRounding * pairs_.penalty * sum});
      tally.missing += pairs_.min - sum;
      cost += paid;
    }
    tally.gross += std::abs(cost);
  }

  template <class... Parts>
  void blame(Tally& tally, const Parts&... parts) const {
    if (tally.fault.empty()) tally.fault = detail::text("item ", pairs_.item, ' ', parts...);
  }

  const detail::Model& model_;
  const Evidence& evidence_;
  Recount& found_;
  ItemPairs pairs_;
  BestResponse response_;
  std::vector<Index> chosen_;
};

inline Recount recount(const detail::Model& model, const Evidence& evidence) {
  constexpr Index kNumbersPerTotal = (sizeof(Extremes) + 2 * sizeof(Terms)) / sizeof(double);
  const detail::Shards shards(model.pattern, kNumbersPerTotal * model.totals());
  std::vector<Recount> parts(shards.count());
  detail::parallel_for(shards.count(), omp_get_max_threads(), [&](Index shard, int /*thread*/) {
    Recount part(model.totals(), evidence);
    ItemRecounter recounter(model, evidence, part);
    for (Index item = shards.begin(shard); item < shards.end(shard); ++item) recounter.count(item);
    parts[shard] = std::move(part);
  });
  Recount all(model.totals(), evidence);
  for (const Recount& part : parts) all.add(part);
  return all;
}

}  // namespace badmm::cli
