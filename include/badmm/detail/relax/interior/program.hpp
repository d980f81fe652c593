#pragma once

#include <vector>

#include "badmm/detail/certificate/conjugate.hpp"
#include "badmm/detail/model/owner_blocks.hpp"
#include "badmm/detail/sweep/kernels.hpp"

namespace badmm::detail {

using Numbers = Eigen::ArrayXd;

/// Adds each a[n] * b[n] to out[places[n]].
inline void scatter(const int* places, const double* a, const double* b, Index count, double* out) {
#pragma GCC unroll 4
  for (Index n = 0; n < count; ++n) out[places[n]] += a[n] * b[n];
}

/// A program has a row for each item's sum, and one for each total. The first `eliminated` rows fall into blocks that
/// share no pair. They are the items' or the owners', whichever leaves fewer rows to be kept.
struct RowCounts {
  explicit RowCounts(const Model& model) {
    Index each = 0;
    for (const Family& family : model.families) each += family.owner_step;
    const Index owned = each * model.pattern.owners;
    by_owner = model.items() < owned;
    block = by_owner ? each : 1;
    eliminated = by_owner ? owned : model.items();
    kept = model.items() + model.totals() - eliminated;
  }

  bool by_owner;
  Index block;
  Index eliminated;
  Index kept;
};

/// Numbers those rows.
struct RowOrder : RowCounts {
  explicit RowOrder(const Model& model)
      : RowCounts(model),
        first_item(by_owner ? eliminated : 0),
        of_total(model.totals()),
        entry_of_family(model.families.size()) {
    const OwnerBlocks owners(model);
    for (Index k = 0; k < model.totals(); ++k) {
      const auto [owner, row] = owners.places[k];
      of_total[k] = !by_owner ? eliminated + k : owner < 0 ? eliminated + model.items() + row : owner * block + row;
    }
    // An item's rows in one family are then neighbours.
    for (const Family& family : model.families) {
      for (Index n = 0; !by_owner && family.owner_step > 1 && n < family.count; ++n) {
        const Index place = n % family.owner_step * model.pattern.owners + n / family.owner_step;
        of_total[family.first + n] = eliminated + family.first + place;
      }
    }
    const auto leads = [&](std::size_t f) { return by_owner && model.families[f].owner_step != 0; };
    for (std::size_t f = 0; f < model.families.size(); ++f) entry_of_family[f] = leads(f) ? entry_of_item++ : 0;
    leading = by_owner ? entry_of_item : 1;
    Index next = entry_of_item + 1;
    for (std::size_t f = 0; f < model.families.size(); ++f) entry_of_family[f] += leads(f) ? 0 : next++;
  }

  Index first_item;
  std::vector<Index> of_total;
  // A pair has one entry for its item and one for each family, in the order of their rows.
  std::vector<Index> entry_of_family;
  Index entry_of_item = 0;
  Index leading = 0;  ///< A pair's entries in eliminated rows.
};

/// A copy of a small model's allowed pairs, as the columns of a matrix A. Each penalty is one more column, which counts
/// as a pair here.
struct InteriorProgram {
  InteriorProgram(const Model& model, const Statistics& stats, const ItemScale& scale_of)
      : order(model), low(order.eliminated + order.kept), high(low.size()), model_(model) {
    const auto soft_rows = model.penalty.array().isFinite().count();
    resize(model.pattern.pairs() + (model.soft_items() ? model.items() : 0) + 2 * soft_rows);
    for (Index k = 0; k < model.totals(); ++k) {
      low[order.of_total[k]] = k < model.curve_totals ? model.curve->domain_min(k) : model.low[k];
      high[order.of_total[k]] = k < model.curve_totals ? model.curve->domain_max(k) : model.high[k];
    }
    const Vector no_prices = Vector::Zero(model.totals());
    kernels().probe(model, stats, {no_prices, 0, scale_of}, model.items(),
                    [&](const ProbedItem& row) { add_item(row); });
    for (std::size_t f = 0; f < model.families.size(); ++f) add_soft_limits(f);
    resize(pairs_);
    if (!order.by_owner) drop_zero_weights();
  }

  RowOrder order;
  std::vector<Index> starts{0};  ///< Each item's first pair. The columns of soft limits come after them all.
  std::vector<Index> origins;    ///< Each one's position among the model's pairs; -1 for a penalty.
  Eigen::ArrayXXi rows;          ///< Pairs by entries, as `weights` is.
  Eigen::ArrayXXd weights;
  Numbers cost;
  Numbers ridge;
  Numbers scale;
  Numbers cap;        ///< Infinite where the item's own row holds x down, or nothing does.
  Numbers low, high;  ///< For each row. For the objective's totals, they are the ends of phi's domain.

  [[nodiscard]] Index pairs() const { return pairs_; }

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
  void resize(Index columns) {
    rows.conservativeResize(columns, std::ssize(model_.families) + 1);
    weights.conservativeResize(columns, rows.cols());
    for (Numbers* numbers : {&cost, &ridge, &scale, &cap}) numbers->conservativeResize(columns);
  }

  /// Where constraints concern only some items each, most of a pair's weights are 0. Its rows stay in rising order.
  void drop_zero_weights() {
    Index width = 2;
    for (Index pair = 0; pair < pairs_ && width < rows.cols(); ++pair) {
      width = std::max<Index>(width, 1 + (weights.row(pair).tail(rows.cols() - 1) != 0).count());
    }
    if (width >= rows.cols()) return;
    for (Index pair = 0; pair < pairs_; ++pair) {
      Index kept = 1;
      for (Index n = 1; n < rows.cols(); ++n) {
        if (weights(pair, n) == 0) continue;
        rows(pair, kept) = rows(pair, n);
        weights(pair, kept++) = weights(pair, n);
      }
      for (; kept < width; ++kept) {
        rows(pair, kept) = rows(pair, std::max<Index>(kept - 1, 1));
        weights(pair, kept) = 0;
      }
    }
    rows.conservativeResize(pairs_, width);
    weights.conservativeResize(pairs_, width);
  }

  /// A column in the rows of this item and owner, with no weight in any yet. Returns its number.
  Index add_column(Index item, Index owner, Index origin, double own_cost, double own_scale) {
    const Index pair = pairs_++;
    origins.push_back(origin);
    cost[pair] = own_cost;
    scale[pair] = own_scale;
    ridge[pair] = 0;
    cap[pair] = kInfinity;
    weights.row(pair).setZero();
    rows(pair, order.entry_of_item) = static_cast<int>(order.first_item + item);
    for (std::size_t f = 0; f < model_.families.size(); ++f) {
      rows(pair, order.entry_of_family[f]) = static_cast<int>(order.of_total[model_.families[f].total(item, owner)]);
    }
    return pair;
  }

  void add_item(const ProbedItem& probed) {
    const Pattern& pattern = model_.pattern;
    const Index item = probed.item;
    const double min = model_.item_min.of_item(item);
    const double max = model_.item_max.of_item(item);
    double reach = 0;
    for (Index slot = 0; slot < std::ssize(probed.reduced) && max > 0; ++slot) {
      if (is_forbidden(probed.reduced[slot])) continue;
      const Index pair = add_column(item, pattern.owner(item, slot), pattern.first_pair(item) + slot,
                                    probed.reduced[slot], probed.scale);
      const double most = model_.pair_max.at(pattern, item, slot);
      reach += most;
      if (most < max) cap[pair] = most;
      ridge[pair] = model_.curvature.at(pattern, item, slot);
      weights(pair, order.entry_of_item) = 1;
      for (std::size_t f = 0; f < model_.families.size(); ++f) {
        const double weight = model_.families[f].weights.at(pattern, item, slot);
        weights(pair, order.entry_of_family[f]) = std::clamp(weight, -kLargestInput, kLargestInput);
      }
    }
    if (min > 0 && model_.penalty_of(item) < kInfinity) {
      weights(add_column(item, 0, -1, model_.penalty_of(item), 0), order.entry_of_item) = 1;
      reach += min;
    }
    low[order.first_item + item] = min > 0 ? min : -kInfinity;
    high[order.first_item + item] = std::max(std::min(max, reach), min);
    starts.push_back(pairs_);
  }

  void add_soft_limits(std::size_t f) {
    const Family& family = model_.families[f];
    for (Index n = 0, k = family.first; n < family.count; ++n, ++k) {
      for (const double side : {1, -1}) {
        if (!model_.soft(k) || std::isinf(side > 0 ? model_.low[k] : model_.high[k])) continue;
        const Index pair = add_column(0, family.owner_of(n).value_or(0), -1, model_.penalty[k], 0);
        rows(pair, order.entry_of_family[f]) = static_cast<int>(order.of_total[k]);
        weights(pair, order.entry_of_family[f]) = side;
      }
    }
  }

  const Model& model_;
  Index pairs_ = 0;
};

}  // namespace badmm::detail
