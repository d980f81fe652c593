#pragma once

#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/sweep/simd/marks.hpp"
#include "badmm/detail/sweep/simd/workspace.hpp"
#include "badmm/detail/sweep/smoothing.hpp"

// The smoothed answer of one tile.

namespace badmm::detail {

inline Lanes scale_of(const Tile& tile, const ItemScale& scale) {
  if (tile.model().scales.axis == Axis::item) return greater(tile.given_scales(), scale.least);
  Lanes sum = 0.0;
  for (Index f = 0; f < scale.factors.size() && tile.slots > 0; ++f) {
    if (scale.factors[f] == 0) continue;
    const Tile::Column& column = tile.weights(f);
    const Lanes* weights = column.lanes.data();
    Lanes largest = magnitude(weights[0]);
    for (Index j = 1, end = column.step != 0 ? tile.slots : 1; j < end; ++j)
      largest = greater(magnitude(weights[j]), largest);
    sum = mul_add(largest, scale.factors[f], sum);
  }
  return greater(sum, scale.least);
}

struct Smoothed : RowOutcome {
  Lanes scale;
  Lanes curvature;  ///< The smoothing, times the scale.
  bool has_vertex;  ///< Whether `vertex` is set.
  bool whole;       ///< Whether it is the answer for every item of the tile, as it is for most tiles near the end.
  Vertex vertex;
};

/// Sets the reduced costs of the loaded tile, and its x unless it is `whole`. Not inlined, so that every caller gets
/// the same bits.
EIGEN_DONT_INLINE inline Smoothed smooth(Workspace& work, const Smoothing& at, bool with_lowest = false) {
  const Tile& tile = work.tile;
  Smoothed out;
  RowOutcome& outcome = out;
  out.scale = scale_of(tile, at.scale);
  out.curvature = out.scale * at.amount;
  work.price(at.prices);
  out.whole = false;
  out.has_vertex = work.on_simplex() && tile.curvature() == nullptr;
  if (!out.has_vertex) {
    outcome = work.solve_rows(out.curvature, with_lowest);
    return out;
  }
  out.vertex = best_vertex(work.reduced.data(), tile.slots, tile.limits);
  out.whole = out.vertex.holds_at(out.curvature);
  if (out.whole) {
    outcome = {if_less(0.0, out.vertex.taken, out.vertex.least, out.vertex.none), 0.0, 0.0,
               lesser(out.vertex.least + out.curvature, out.vertex.none)};
  } else {
    outcome =
        solve_simplex(work.reduced.data(), out.vertex.least, out.curvature, tile.slots, tile.limits, work.x.data());
  }
  return out;
}

/// A pair comes in when its reduced cost falls below `entry`, and begins to go when its marginal cost rises above
/// `exit`.
struct Thresholds {
  Lanes entry;
  Lanes exit;
  Lanes margin;  ///< For an item at a vertex: by how much the reduced costs must move before another is better.
};

/// x must be set.
inline Thresholds thresholds_of(const Workspace& work, const Lanes& curvature) {
  constexpr double kRoundingError = 1e-9;  // Of an item's sum.
  const Tile& tile = work.tile;
  const SumLimits& limits = tile.limits;
  Lanes worst_in = -kForbidden;
  Lanes best_out = kForbidden;
  Lanes sum = 0.0;
  for (Index j = 0; j < tile.slots; ++j) {
    const Lanes own = tile.curvature() != nullptr ? curvature + (*tile.curvature())[j] : curvature;
    const Lanes marginal = mul_add(own, work.x[j], work.reduced[j]);
    worst_in = greater(if_less(0.0, work.x[j], marginal, -kForbidden), worst_in);
    best_out =
        lesser(if_less(work.x[j], tile.caps() != nullptr ? (*tile.caps())[j] : 1.0, marginal, kForbidden), best_out);
    sum += work.x[j];
  }
  // What one more owner would be worth, and what one fewer would cost.
  const Lanes more = if_less(sum, limits.min - kRoundingError, limits.penalty,
                             if_less(sum, limits.max - kRoundingError, 0.0, -kForbidden));
  const Lanes fewer = if_less(limits.min + kRoundingError, sum, 0.0, limits.penalty);
  const Lanes entry = greater(worst_in, more);
  const Lanes exit = lesser(best_out, fewer);
  return {entry, exit, lesser(best_out - entry, exit - worst_in) + curvature};
}

/// For an item at a vertex: by how much its reduced costs must move before another vertex is better. 0 if it is split.
inline Lanes margin_of(const Workspace& work, const Smoothed& row) {
  return if_less(row.binds, row.loose, 0.0,
                 row.has_vertex ? row.vertex.margin : thresholds_of(work, row.curvature).margin);
}

/// `Thresholds::entry`, for any tile.
inline Lanes entry_of(const Workspace& work, const Smoothed& row) {
  return row.has_vertex ? row.level : thresholds_of(work, row.curvature).entry;
}

/// Appends the tile's fractions above 0.
inline void append_shares(const Workspace& work, const Smoothed& row, Marks& marks, Shares& out) {
  const Tile& tile = work.tile;
  auto n = static_cast<Index>(out.starts.back());
  const auto make_room = [&](Index more) {
    if (std::ssize(out.slots) > n + more) return;
    out.slots.resize(2 * (n + more + 1));
    out.values.resize(out.slots.size());
  };
  if (row.whole) {
    make_room(kLanes);
    for (Index lane = 0; lane < tile.count; ++lane) {
      out.slots[n] = static_cast<std::int32_t>(row.vertex.slot[lane]);
      out.values[n] = 1;
      out.starts.push_back(n += static_cast<Index>(row.vertex.taken[lane]));
    }
    return;
  }
  marks.set(tile.slots, [&](Index j) { return if_less(0.0, work.x[j], 1.0, 0.0); });
  for (Index lane = 0; lane < tile.count; ++lane) {
    make_room(tile.slots);
    marks.for_each(lane, [&](Index j) {
      out.slots[n] = static_cast<std::int32_t>(j);
      out.values[n++] = work.x[j][lane] > kNearlyOne ? 1 : work.x[j][lane];
    });
    out.starts.push_back(n);
  }
}

}  // namespace badmm::detail
