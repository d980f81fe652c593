#pragma once

#include <algorithm>

#include "badmm/detail/flow/pseudoflow.hpp"

// Reading an answer from a pseudoflow.

namespace badmm::detail::flow {

/// The seats as fractions, and what they add up to.
inline Shares add_up(const Model& model, const Network& network, const Pseudoflow& flow, Sums& sums) {
  Shares shares{{0}, {}, {}};
  shares.starts.reserve(model.items() + 1);
  shares.slots.reserve(model.items());
  for (Index item = 0; item < model.items(); ++item) {
    double cost = 0;
    for (const Option& seat : flow.lists.seats(item)) {
      if (seat.slot >= 0) shares.slots.push_back(seat.slot), cost += seat.cost;
    }
    std::sort(shares.slots.begin() + shares.starts.back(), shares.slots.end());
    const double missing =
        model.item_min.of_item(item) - static_cast<double>(std::ssize(shares.slots) - shares.starts.back());
    shares.starts.push_back(std::ssize(shares.slots));
    if (missing > 0) {
      sums[Sums::missing] += missing;
      sums[Sums::missing_cost] += missing * model.penalty_of(item);
      cost += missing * model.penalty_of(item);
    }
    sums[Sums::linear] += cost;
    sums[Sums::gross] += std::abs(cost);
  }
  shares.values.assign(shares.slots.size(), 1);
  // Counted afresh from the pairs, so that the proof does not rest on the search's bookkeeping.
  Vector loads = Vector::Zero(flow.hub);
  for (Index item = 0; item < model.items(); ++item) {
    for (Index n = shares.starts[item]; n < shares.starts[item + 1]; ++n)
      ++loads[model.pattern.owner(item, shares.slots[n])];
  }
  sums.all.head(model.totals()) = network.totals(loads);
  return shares;
}

/// Whether many seats tie with an alternative, to within `smoothing`.
inline bool has_many_ties(const Pseudoflow& flow, double smoothing) {
  double tied = 0;
  for (int node = 0; node <= flow.hub; ++node) {
    for (const auto& [key, seat] : flow.heaps[node].entries()) {
      const double most = flow.potentials[node] + smoothing;
      tied += key <= most && flow.lists.leaving_potential(seat.item, seat.number) <= most ? 1 : 0;
    }
  }
  return tied > kManyTiesPerOwner * flow.hub;
}

}  // namespace badmm::detail::flow
