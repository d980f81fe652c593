#pragma once

#include <vector>

#include "badmm/detail/certificate/conjugate.hpp"
#include "badmm/detail/model/owner_blocks.hpp"
#include "badmm/detail/newton/smoothing.hpp"
#include "badmm/detail/sweep/probe.hpp"

namespace badmm::detail {

using Numbers = Eigen::ArrayXd;

/// Adds each a[n] * b[n] to out[places[n]].
inline void scatter(const int* places, const double* a, const double* b, Index count, double* out) {
#pragma GCC unroll 4
  for (Index n = 0; n < count; ++n) out[places[n]] += a[n] * b[n];
}

/// Numbers the rows of a program: one for each item's sum, and one for each total. The first `eliminated` rows fall
/// into blocks that share no pair. They are the items' or the owners', whichever leaves fewer rows to be kept.
struct RowOrder {
  explicit RowOrder(const Model& model) : of_total(model.totals()), entry_of_family(model.families.size()) {
    const OwnerBlocks owners(model);
    const bool by_owner = model.items() + owners.shared < model.totals();
    block = by_owner ? owners.size : 1;
    eliminated = by_owner ? model.totals() - owners.shared : model.items();
    kept = model.items() + model.totals() - eliminated;
    first_item = by_owner ? eliminated : 0;
    for (Index k = 0; k < model.totals(); ++k) {
      const auto [owner, row] = owners.places[k];
      of_total[k] = !by_owner ? eliminated + k : owner < 0 ? eliminated + model.items() + row : owner * block + row;
    }
    const auto leads = [&](std::size_t f) { return by_owner && model.families[f].owner_step != 0; };
    for (std::size_t f = 0; f < model.families.size(); ++f) entry_of_family[f] = leads(f) ? entry_of_item++ : 0;
    leading = by_owner ? entry_of_item : 1;
    Index next = entry_of_item + 1;
    for (std::size_t f = 0; f < model.families.size(); ++f) entry_of_family[f] += leads(f) ? 0 : next++;
  }

  Index block = 1;
  Index eliminated = 0;
  Index kept = 0;
  Index first_item = 0;
  std::vector<Index> of_total;
  // A pair has one entry for its item and one for each family, in the order of their rows.
  std::vector<Index> entry_of_family;
  Index entry_of_item = 0;
  Index leading = 0;  ///< A pair's entries in eliminated rows.
};

/// A copy of a small model's allowed pairs, as the columns of a matrix A.
struct Program {
  Program(const Model& model, const Statistics& stats, const ItemScale& scale_of)
      : order(model),
        rows(model.pattern.pairs(), std::ssize(model.families) + 1),
        weights(rows.rows(), rows.cols()),
        cost(rows.rows()),
        scale(rows.rows()),
        low(order.eliminated + order.kept),
        high(low.size()) {
    for (Index k = 0; k < model.totals(); ++k) {
      low[order.of_total[k]] = k < model.curve_totals ? model.curve->domain_min(k) : model.low[k];
      high[order.of_total[k]] = k < model.curve_totals ? model.curve->domain_max(k) : model.high[k];
    }
    probe(model, stats, model.items(), [&](const Workspace& work) { append(work.tile, scale_of(work.tile)); });
    rows.conservativeResize(pairs(), Eigen::NoChange);
    weights.conservativeResize(pairs(), Eigen::NoChange);
    cost.conservativeResize(pairs());
    scale.conservativeResize(pairs());
  }

  RowOrder order;
  std::vector<Index> starts{0};  ///< Each item's first pair.
  Eigen::ArrayXXi rows;          ///< Pairs by entries, as `weights` is.
  Eigen::ArrayXXd weights;
  Numbers cost;
  Numbers scale;
  Numbers low, high;  ///< For each row. For the objective's totals, they are the ends of phi's domain.

  [[nodiscard]] Index pairs() const { return starts.back(); }

  /// A x, for the first `pairs()` entries of `x`.
  [[nodiscard]] Numbers times(const Numbers& x) const {
    Numbers out = Numbers::Zero(low.size());
    for (Index n = 0; n < rows.cols(); ++n) {
      scatter(rows.col(n).data(), weights.col(n).data(), x.data(), pairs(), out.data());
    }
    return out;
  }

  /// Sets `out` to [A, -I]' y.
  void spread(const Numbers& y, Numbers& out) const {
    out.setZero(pairs() + y.size());
    for (Index n = 0; n < rows.cols(); ++n) {
      const int* places = rows.col(n).data();
      const double* factors = weights.col(n).data();
      const Index end = pairs();
#pragma omp simd
      for (Index pair = 0; pair < end; ++pair) out[pair] += factors[pair] * y[places[pair]];
    }
    out.tail(y.size()) = -y;
  }

 private:
  void append(const Tile& tile, const Lanes& scales) {
    const auto& families = tile.model().families;
    for (Index lane = 0; lane < tile.count; ++lane) {
      const Index row = order.first_item + tile.first + lane;
      Index pair = starts.back();
      for (Index slot = 0; slot < tile.slots_of(lane) && tile.limits.max[lane] > 0; ++slot) {
        if (tile.cost()[slot][lane] >= kForbidden) continue;
        cost[pair] = tile.cost()[slot][lane];
        scale[pair] = scales[lane];
        rows(pair, order.entry_of_item) = static_cast<int>(row);
        weights(pair, order.entry_of_item) = 1;
        for (std::size_t f = 0; f < families.size(); ++f) {
          const Index total = tile.total(families[f], tile.owner(slot, lane), lane);
          rows(pair, order.entry_of_family[f]) = static_cast<int>(order.of_total[total]);
          weights(pair, order.entry_of_family[f]) = tile.weights(f)[slot][lane];
        }
        ++pair;
      }
      low[row] = tile.limits.min[lane] > 0 ? tile.limits.min[lane] : -kInfinity;
      high[row] = std::min(tile.limits.max[lane], static_cast<double>(pair - starts.back()));
      starts.push_back(pair);
    }
  }
};

}  // namespace badmm::detail
