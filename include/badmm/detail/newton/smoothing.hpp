#pragma once

#include <utility>

#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/sweep/workspace.hpp"

// The Newton method's answer at given prices: x_i = argmin (reduced costs) . x + step * scale_i / 2 * |x|^2. It depends
// on the prices and one number alone, so no X is stored.

namespace badmm::detail {

/// Each item's weight beside an average item's. Smoothing in proportion to it makes a heavy item and a light one react
/// alike to a change of prices.
class ItemScale {
 public:
  /// `typical` holds each family's typical item weight, or 0 to leave the family out.
  explicit ItemScale(Vector typical) : typical_(std::move(typical)) {
    const auto families = static_cast<double>((typical_.array() > 0).count());
    factors_ = (typical_.array() > 0).select(1 / (families * typical_.array()), 0);
    least_ = families > 0 ? 1e-4 : 1;
  }

  [[nodiscard]] const Vector& typical() const { return typical_; }

  [[nodiscard]] Lanes operator()(const Tile& tile) const {
    Lanes scale = 0.0;
    for (Index f = 0; f < factors_.size() && tile.slots > 0; ++f) {
      const Tile::Column& column = tile.weights(f);
      const Lanes* weights = column.lanes.data();
      Lanes most = weights[0];
      Lanes least = most;
      for (Index j = 1, end = column.step != 0 ? tile.slots : 1; j < end; ++j) {
        most = greater(weights[j], most);
        least = lesser(weights[j], least);
      }
      const Lanes largest = column.step != 0 ? greater(most, Lanes(0.0) - least) : magnitude(most);
      scale = mul_add(largest, factors_[f], scale);
    }
    return greater(scale, least_);
  }

 private:
  Vector typical_;
  Vector factors_;
  double least_;
};

struct Smoothed : RowOutcome {
  Lanes scale;
  bool whole;     ///< Whether `vertex` is the answer for every item of the tile, as it is for most tiles near the end.
  Vertex vertex;  ///< Set where the workspace is `vectorised`.
};

/// Sets the reduced costs of the loaded tile, and its x unless it is `whole`. Not inlined, so that every caller gets
/// the same bits.
EIGEN_DONT_INLINE inline Smoothed smooth(Workspace& work, const Vector& prices, double step,
                                         const ItemScale& scale_of) {
  const Tile& tile = work.tile;
  Smoothed out;
  RowOutcome& outcome = out;
  out.scale = scale_of(tile);
  work.price(prices);
  out.whole = false;
  const Lanes steps = out.scale * step;
  if (!work.vectorised) {
    outcome = work.solve_rows(steps);
    return out;
  }
  out.vertex = best_vertex(work.reduced.data(), tile.slots, tile.limits);
  out.whole = out.vertex.holds_at(steps);
  if (out.whole) {
    outcome = {out.vertex.taken * out.vertex.least, 0.0, 0.0};
  } else {
    outcome = solve_simplex(work.reduced.data(), out.vertex.least, steps, tile.slots, tile.limits, work.x.data());
  }
  return out;
}

/// For an item at a vertex: by how much its reduced costs must move before another vertex is better.
inline Lanes margin_of(const Workspace& work, const Smoothed& row) {
  if (work.vectorised) return row.vertex.margin;
  Lanes best_out = kForbidden;
  Lanes worst_in = -kForbidden;
  Lanes sum = 0.0;
  for (Index j = 0; j < work.tile.slots; ++j) {
    best_out = lesser(if_less(0.0, work.x[j], kForbidden, work.reduced[j]), best_out);
    worst_in = greater(if_less(0.0, work.x[j], work.reduced[j], -kForbidden), worst_in);
    sum += work.x[j];
  }
  const SumLimits& limits = work.tile.limits;
  const Lanes to_add = if_less(sum, limits.max, best_out, kForbidden);
  const Lanes to_drop = if_less(limits.min, sum, Lanes(0.0) - worst_in, kForbidden);
  return lesser(best_out - worst_in, lesser(to_add, to_drop));
}

/// Appends the tile's fractions above 0.
inline void append_shares(const Workspace& work, const Smoothed& row, Shares& out) {
  const Tile& tile = work.tile;
  Lanes count = row.whole ? row.vertex.taken : 0.0;
  Lanes last = 0.0;
  for (Index j = 0; j < tile.slots && !row.whole; ++j) {
    count += if_less(0.0, work.x[j], 1.0, 0.0);
    last = if_less(0.0, work.x[j], static_cast<double>(j), last);
  }
  auto n = static_cast<Index>(out.starts.back());
  const auto room = static_cast<std::size_t>(n + static_cast<Index>(sum_of(count)) + 1);
  if (out.slots.size() < room) {
    out.slots.resize(2 * room);
    out.values.resize(2 * room);
  }
  for (Index lane = 0; lane < tile.count && row.whole; ++lane) {
    out.slots[n] = static_cast<std::int32_t>(row.vertex.slot[lane]);
    out.values[n] = 1;
    out.starts.push_back(n += static_cast<Index>(count[lane]));
  }
  for (Index lane = 0; lane < tile.count && !row.whole; ++lane) {
    const auto end = static_cast<Index>(last[lane]);
    for (Index j = count[lane] > 1 ? 0 : end; j <= end && j < tile.slots; ++j) {
      out.slots[n] = static_cast<std::int32_t>(j);
      out.values[n] = work.x[j][lane];
      n += work.x[j][lane] > 0 ? 1 : 0;
    }
    out.starts.push_back(n);
  }
}

class SmoothedFractions final : public Fractions {
 public:
  SmoothedFractions(const Model& model, const Statistics& stats, Vector prices, double step, ItemScale scale)
      : model_(model), stats_(stats), prices_(std::move(prices)), step_(step), scale_(std::move(scale)) {}

  void read(Index begin, Index end, Shares& out) const override {
    Workspace work(model_, stats_);
    out.starts.assign(1, 0);
    for (Index item = begin; item < end; item += kLanes) {
      work.tile.load(item, std::min(kLanes, end - item));
      append_shares(work, smooth(work, prices_, step_, scale_), out);
    }
    out.slots.resize(out.starts.back());
    out.values.resize(out.starts.back());
  }

 private:
  const Model& model_;
  const Statistics& stats_;
  Vector prices_;
  double step_;
  ItemScale scale_;
};

}  // namespace badmm::detail
