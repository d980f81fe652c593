#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/draw/cycles.hpp"
#include "badmm/detail/rounding/draw/draw.hpp"
#include "badmm/detail/rounding/draw/nested_rows.hpp"

namespace badmm::detail {

/// Samples a whole assignment in which each pair has the chance of its fraction, and in which each item's number of
/// owners and each nested count is its fractional value rounded down or up. So limits that only count items hold in
/// every draw.
///
/// The fractions are a flow from the root to the items, on to the smallest row of each pair, and up the tree of rows.
/// Each rank first cancels the cycles among its own items, which leaves about two arcs for each row. All ranks then
/// round what is left of them all, with the tree, in the same way.
class DependentDraw {
 public:
  DependentDraw(const Model& model, const Statistics& stats, Context& context)
      : model_(model), stats_(stats), context_(context), ranks_(context.ranks), split_(model), picks_(model, stats) {}

  /// Collective.
  Picks run(const Fractions& x) && {
    read(x);
    std::vector<Term> terms;
    split_.read_terms(terms);
    NestedRows tree(model_, terms, ranks_);
    const Vector totals = tally_all_but(model_, picks_, {}, context_).totals();
    const Index nodes = add_arcs(tree);
    const std::vector<FractionalArc> tree_arcs = row_arcs(tree, totals);
    RandomStream random(mix(context_.options.seed) + 1 + stats_.first_item);
    CycleCanceller(arcs_, nodes, random).run();
    finish_together(tree_arcs, nodes);
    write();
    return std::move(picks_);
  }

 private:
  /// The relaxation keeps a limit only within the tolerance. A count that passes one by less than this is taken as at
  /// it.
  static constexpr double kSlightExcess = 0.25;

  /// Takes the whole pairs, and lists the split ones.
  void read(const Fractions& x) {
    Shares shares;
    for (Index begin = 0; begin < model_.items(); begin += kItemsPerBlock) {
      const Index end = std::min(begin + kItemsPerBlock, model_.items());
      x.read(begin, end, shares);
      for (Index item = begin; item < end; ++item) {
        const std::span<std::int32_t> row = picks_.row(item);
        auto next = row.begin();
        for (Index n = shares.starts[item - begin]; n < shares.starts[item - begin + 1]; ++n) {
          const FractionalArc arc{0, 0, shares.values[n]};
          if (arc.is_open()) {
            split_.add(item, shares.slots[n]);
            arcs_.push_back(arc);
          } else if (arc.value > 0.5 && next != row.end()) {
            *next++ = shares.slots[n];
          }
        }
        std::fill(next, row.end(), -1);
      }
    }
  }

  /// Gives the pairs' arcs their ends, and adds the arcs into the items. Returns the number of nodes.
  Index add_arcs(NestedRows& tree) {
    Index node = tree.root() + 1;
    for (Index pair = 0; pair < split_.size(); ++node) {
      double sum = 0;
      const Index item = split_[pair].item;
      for (; pair < split_.size() && split_[pair].item == item; ++pair) {
        arcs_[pair].from = node;
        arcs_[pair].to = tree.lowest(pair);
        sum += arcs_[pair].value;
      }
      const CountLimits limits = count_limits(model_, item);
      const Index whole = std::ssize(picks_.taken(item));
      arcs_.push_back(
          {tree.root(), node,
           fraction_within(sum, static_cast<double>(limits.least - whole), static_cast<double>(limits.most - whole))});
    }
    return node;
  }

  static double fraction_within(double count, double fewest, double most) {
    const double within = std::max(fewest, std::min(count, most));
    if (std::abs(within - count) < kSlightExcess) count = within;
    return count - std::floor(count);
  }

  /// `totals` are those of the whole pairs. Collective.
  [[nodiscard]] std::vector<FractionalArc> row_arcs(const NestedRows& tree, const Vector& totals) const {
    Vector counts = Vector::Zero(model_.totals());
    for (Index pair = 0; pair < split_.size(); ++pair) {
      for (Index row = arcs_[pair].to; row != tree.root(); row = tree.parent(row)) counts[row] += arcs_[pair].value;
    }
    ranks_.sum(counts);
    std::vector<FractionalArc> arcs;
    for (Index k = 0; k < counts.size(); ++k) {
      if (counts[k] == 0) continue;
      const double to_low = (model_.low[k] - totals[k]) / tree.weight(k);
      const double to_high = (model_.high[k] - totals[k]) / tree.weight(k);
      arcs.push_back(
          {k, tree.parent(k), fraction_within(counts[k], std::min(to_low, to_high), std::max(to_low, to_high))});
    }
    return arcs;
  }

  /// Collective.
  void finish_together(std::vector<FractionalArc> all, Index nodes) {
    std::vector<Index> open;
    for (Index n = 0; n < std::ssize(arcs_); ++n) {
      if (arcs_[n].is_open()) open.push_back(n);
    }
    Vector counts = Vector::Zero(ranks_.size());
    counts[ranks_.rank()] = static_cast<double>(open.size());
    ranks_.sum(counts);
    const auto before = static_cast<Index>(counts.head(ranks_.rank()).sum());
    const auto total = static_cast<Index>(counts.sum());
    // An item's node is numbered after the place of its first open arc among those of all ranks.
    const Index first_item = model_.totals() + 1;
    std::vector<Index> numbers(nodes, -1);
    Vector shared = Vector::Zero(3 * total);
    for (Index n = 0; n < std::ssize(open); ++n) {
      const auto number = [&](Index node) {
        if (numbers[node] < 0) numbers[node] = node < first_item ? node : first_item + before + n;
        return static_cast<double>(numbers[node]);
      };
      const FractionalArc& arc = arcs_[open[n]];
      shared.segment<3>(3 * (before + n)) << number(arc.from), number(arc.to), arc.value;
    }
    ranks_.sum(shared);
    const Index mine = std::ssize(all) + before;
    for (Index n = 0; n < total; ++n) {
      all.push_back({static_cast<Index>(shared[3 * n]), static_cast<Index>(shared[3 * n + 1]), shared[3 * n + 2]});
    }
    RandomStream random(mix(context_.options.seed));
    CycleCanceller(all, first_item + total, random).run();
    for (Index n = 0; n < std::ssize(open); ++n) arcs_[open[n]].value = all[mine + n].value;
  }

  /// An arc that is still open is off a whole value only by the relaxation's error.
  void write() {
    for (Index item = 0, pair = 0; item < model_.items(); ++item) {
      const std::span<std::int32_t> row = picks_.row(item);
      const Index most = count_limits(model_, item).most;
      Index count = std::ssize(picks_.taken(item));
      for (; pair < split_.size() && split_[pair].item == item; ++pair) {
        if (arcs_[pair].value > 0.5 && count < most) row[count++] = split_[pair].slot;
      }
      complete_row(model_, item, count, row);
    }
  }

  const Model& model_;
  const Statistics& stats_;
  Context& context_;
  Ranks& ranks_;
  PairList split_;
  std::vector<FractionalArc> arcs_;  ///< Those of the split pairs come first, in their order.
  Picks picks_;
};

inline Draft draw_dependently(const Model& model, const Statistics& stats, const Fractions& x, Context& context) {
  Picks picks = DependentDraw(model, stats, context).run(x);
  Tally tally = tally_all_but(model, picks, {}, context);
  return {std::move(picks), std::move(tally), {}};
}

}  // namespace badmm::detail
