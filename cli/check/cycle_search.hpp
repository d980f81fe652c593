#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "audit.hpp"

namespace badmm::cli {

/// Decides whether a feasible assignment is the best, where each limit counts one owner's items. It is a flow then, and
/// is the best exactly if its residual graph has no cycle of negative cost. This looks for one by Bellman and Ford's
/// method, from the prices. The nodes are the owners, and one more at which every flow starts and ends.
class CycleSearch {
 public:
  /// Whether the problem is such a flow.
  static bool applies(const Audit& audit) {
    const detail::Model& model = audit.model;
    if (model.curve) return false;
    for (const detail::Family& family : model.families) {
      if (family.grouped() || family.owner_groups || family.count != model.pattern.owners) return false;
    }
    for (Index k = 0; k < model.totals(); ++k) {
      const Extremes& weights = audit.found.weights[k];
      const bool may_miss = model.low[k] == model.high[k] && audit.folder.tolerance * model.low[k] >= 1;
      if (weights.lowest < 1 || weights.highest > 1 || may_miss) return false;
    }
    return true;
  }

  explicit CycleSearch(const Audit& audit)
      : audit_(audit), model_(audit.model), outside_(model_.pattern.owners), pairs_(model_), nodes_(outside_ + 1) {
    // No price is trusted beyond the costs paid, since rounding errors grow with the labels.
    const double paid = audit.found.whole.cost.size + audit.found.whole.item_penalty.size;
    for (Index k = 0; audit.evidence.prices && k < model_.totals(); ++k) {
      nodes_[k % outside_].label -= std::clamp((*audit.evidence.prices)[k], -paid, paid);
    }
  }

  /// What a cycle of moves gains, or 0 if there is none. Empty if the search was given up.
  std::optional<double> gain() {
    // Good prices need a few passes. Poor ones can need one for each owner, and a check must stay quick.
    constexpr Index kLeastPasses = 4;
    constexpr Index kMostPairsRead = 500'000'000;
    const Index affordable = std::max(kLeastPasses, kMostPairsRead / std::max<Index>(model_.pattern.pairs(), 1));
    for (Index pass = std::min(affordable, 2 * outside_ + kLeastPasses); pass > 0; --pass) {
      changed_ = false;
      for (Index owner = 0; owner < outside_; ++owner) {
        relax(owner, outside_, {load_cost(owner, 1), 0});
        relax(outside_, owner, {load_cost(owner, -1), 0});
      }
      for (Index item = 0; item < model_.items(); ++item) relax_moves(item);
      if (!changed_) return 0;
      if (const double found = cycle_gain(); found > 0) return found;
    }
    return std::nullopt;
  }

 private:
  struct Node {
    double label = 0;
    Index parent = -1;
    Sum arc{};  ///< The cost of the arc from the parent.
  };

  /// What it costs to change an owner's load by one item; infinite if a hard limit forbids it.
  [[nodiscard]] double load_cost(Index owner, double step) const {
    double cost = 0;
    for (const detail::Family& family : model_.families) {
      const Index k = family.first + owner;
      const double load = audit_.found.whole.totals[k].sum.value + step;
      if (audit_.measures.soft(k)) {
        cost += model_.penalty[k] * (excess_of(model_, k, load) - excess_of(model_, k, load - step));
      } else if (!audit_.rules->holds(k, {{load, load}, load > 0 ? 1.0 : 0.0, load, true}, false)) {
        return kInfinity;
      }
    }
    return cost;
  }

  /// The item leaves an owner, or comes from outside if it may have one more; and goes to another, or outside.
  void relax_moves(Index item) {
    pairs_.load(item);
    audit_.evidence.whole->owners_of(item, owners_);
    const auto count = static_cast<double>(owners_.size());
    Index from = outside_;
    double entry = count >= pairs_.max ? kInfinity : count < pairs_.min ? -pairs_.penalty : 0;
    for (const Index owner : owners_) {
      const Index slot = pairs_.slot_of(owner);
      if (nodes_[owner].label - pairs_.cost(slot, 1) < nodes_[from].label + entry) {
        from = owner;
        entry = -pairs_.cost(slot, 1);
      }
      pairs_.costs[slot] = kInfinity;
    }
    if (entry == kInfinity) return;
    const auto move = [&](Index to, double cost) { relax(from, to, {entry + cost, std::abs(entry) + std::abs(cost)}); };
    for (Index slot = 0; slot < pairs_.count; ++slot) move(pairs_.owners[slot], pairs_.cost(slot, 1));
    if (from != outside_) move(outside_, count > pairs_.min ? 0 : pairs_.penalty);
  }

  void relax(Index from, Index to, const Sum& arc) {
    const double label = nodes_[from].label + arc.value;
    const double noise = 0x1p-50 * (std::abs(nodes_[from].label) + std::abs(label) + arc.size);
    if (!(label + noise < nodes_[to].label)) return;
    nodes_[to] = {label, from, arc};
    changed_ = true;
  }

  /// The best gain of a cycle among the parents, beyond its rounding error.
  [[nodiscard]] double cycle_gain() const {
    std::vector<Index> reached_from(nodes_.size(), -1);
    double best = 0;
    for (Index start = 0; start <= outside_; ++start) {
      Index node = start;
      for (; node >= 0 && reached_from[node] < 0; node = nodes_[node].parent) reached_from[node] = start;
      if (node < 0 || reached_from[node] != start) continue;
      Sum cost = nodes_[node].arc;
      for (Index next = nodes_[node].parent; next != node; next = nodes_[next].parent) cost.add(nodes_[next].arc);
      if (-cost.value > 0x1p-50 * cost.size) best = std::max(best, -cost.value);
    }
    return best;
  }

  const Audit& audit_;
  const detail::Model& model_;
  Index outside_;
  ItemPairs pairs_;
  std::vector<Node> nodes_;
  std::vector<Index> owners_;
  bool changed_ = false;
};

}  // namespace badmm::cli
