#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "badmm/detail/core/pair_list.hpp"
#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/network/basis.hpp"
#include "badmm/detail/sweep/sums.hpp"

namespace badmm::detail::network {

/// Reads this rank's flows as fractions, and adds them up from the model's own numbers, so that no claim rests on the
/// simplex's bookkeeping. Sums are exact if the flows and the numbers for a unit are whole.
class Reader {
 public:
  /// Options that are within `tie` of each other, for a whole item, count as tied.
  Reader(const Model& model, Basis& basis, double tie = 0)
      : sums(model.totals()), model_(model), basis_(basis), tie_(tie), pairs_(model), totals_(model.totals()) {
    shares.starts.reserve(model.items() + 1);
    shares.starts.push_back(0);
    basis.lists.for_each([&](Index item, std::span<Option> options) {
      shares.starts.resize(item + 1, shares.starts.back());
      read_item(item, options);
      if (pairs_.is_long()) add_pairs();
    });
    shares.starts.resize(model.items() + 1, shares.starts.back());
    add_pairs();
    sums[Sums::linear] = linear_.value();
    for (Index k = 0; k < model.totals(); ++k) sums.all[k] = totals_[k].value();
  }

  Shares shares;
  Sums sums;
  bool whole = true;  ///< Whether no pair is split.
  Index ties = 0;     ///< The items that could as well take an idle option.

 private:
  struct Held {
    std::int32_t slot;
    double flow;
    double unit;

    /// Of a number for the whole pair.
    [[nodiscard]] double part(double number) const { return flow == unit ? number : number / unit * flow; }
  };

  void read_item(Index item, std::span<const Option> options) {
    const double unit = basis_.lists.supply(item).unit;
    const std::size_t first = held_.size();
    double placed = 0;
    const double level = options[0].value(basis_.prices) + tie_ / unit;
    bool tied = false;
    for (const Option& option : options) {
      tied |= option.flow == 0 && option.value(basis_.prices) <= level;
      if (option.slot < 0 || option.flow == 0) continue;
      // A flow that is a rounding error both to its item and to its row is none.
      if (option.flow <= kFlowError * std::min(unit, basis_.load(option.row))) continue;
      held_.push_back({option.slot, std::abs(option.flow - unit) <= kFlowError * unit ? unit : option.flow, unit});
      placed += held_.back().flow;
    }
    ties += tied ? 1 : 0;
    std::sort(held_.begin() + first, held_.end(), [](const Held& a, const Held& b) { return a.slot < b.slot; });
    for (const Held& held : std::span(held_).subspan(first)) {
      pairs_.add(item, held.slot);
      shares.slots.push_back(held.slot);
      shares.values.push_back(held.flow / unit);
      whole &= held.flow == unit;
    }
    shares.starts.push_back(std::ssize(shares.slots));

    const Held lacking{0, model_.item_min.of_item(item) * unit - placed, unit};
    const double penalty = model_.penalty_of(item);
    double& excess = sums.peaks[model_.totals()];
    excess =
        std::max({excess, placed / unit - model_.item_max.of_item(item), penalty < kInfinity ? 0 : lacking.part(1)});
    if (lacking.flow <= kFlowError * placed || penalty == kInfinity) return;
    sums[Sums::missing] += lacking.part(1);
    sums[Sums::missing_cost] += lacking.part(penalty);
    sums[Sums::gross] += lacking.part(penalty);
    linear_.add(lacking.part(penalty));
  }

  void add_pairs() {
    const std::span<const double> costs = pairs_.values(model_.cost);
    for (Index n = 0; n < pairs_.size();) {
      double paid = 0;
      for (const Index item = pairs_[n].item; n < pairs_.size() && pairs_[n].item == item; ++n)
        paid += held_[n].part(model_.sign * costs[n]);
      linear_.add(paid);
      sums[Sums::gross] += std::abs(paid);
    }
    for (const Family& family : model_.families) {
      const auto [totals, weights] = pairs_.terms(family);
      for (Index n = 0; n < pairs_.size(); ++n) {
        const double term = held_[n].part(weights[n]);
        totals_[totals[n]].add(term);
        sums.peaks[totals[n]] = std::max(sums.peaks[totals[n]], std::abs(term));
      }
    }
    pairs_.clear();
    held_.clear();
  }

  const Model& model_;
  Basis& basis_;
  double tie_;
  PairList pairs_;
  std::vector<Held> held_;  ///< Of each of `pairs_`.
  CompensatedSum linear_;
  std::vector<CompensatedSum> totals_;
};

}  // namespace badmm::detail::network
