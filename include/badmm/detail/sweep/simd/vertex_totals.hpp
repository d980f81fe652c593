#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "badmm/detail/sweep/simd/group_table.hpp"

namespace badmm::detail {

/// Adds up the totals of tiles whose items are whole, reading only the chosen pairs. Where each owner has several
/// totals they lie side by side, so that one addition serves a pack of them.
class VertexTotals {
 public:
  explicit VertexTotals(const Tile& tile) : tile_(tile), families_(tile.model().families) {
    const auto packable = [&](const Family& family) {
      return !tile.sparse() && !family.grouped() && family.owner_step == 1;
    };
    const bool worth = std::count_if(families_.begin(), families_.end(), packable) >= std::min(kPackSize, 3);
    for (std::size_t f = 0; f < families_.size(); ++f) {
      if (worth && packable(families_[f])) {
        packed_.push_back({&tile.weights(f), families_[f].first});
      } else {
        single_.push_back(f);
      }
    }
    packs_ = (std::ssize(packed_) + kPackSize - 1) / kPackSize;
    by_owner_.resize(packs_ * tile.model().pattern.owners);
  }

  /// Adds to `totals`, now or in `finish`, and returns each item's cost. The tile must have a slot.
  EIGEN_ALWAYS_INLINE Lanes add(const Vertex& vertex, double* totals) {
    std::array<std::int32_t, kLanes> slots;
    for (Index lane = 0; lane < kLanes; ++lane) slots[lane] = static_cast<std::int32_t>(vertex.slot[lane]);
    const auto chosen = [&](const Lanes* all) { return gather([&](Index lane) { return all[slots[lane]][lane]; }); };
    const auto weights_of = [&](const Tile::Column& column) {
      return vertex.taken * (column.step != 0 ? chosen(column.lanes.data()) : column.lanes[0]);
    };
    for (Index pack = 0; pack < packs_; ++pack) {
      const Index first = pack * kPackSize;
      const Index count = std::ssize(packed_) - first;
      Square low;
      Square high;
#pragma GCC unroll 8
      for (Index n = 0; n < kPackSize; ++n) {
        const Lanes weights = n < count ? weights_of(*packed_[first + n].weights) : 0.0;
        low[n] = weights.low;
        high[n] = weights.high;
      }
      add_items(transposed(low), slots.data(), pack);
      add_items(transposed(high), slots.data() + kPackSize, pack);
    }
    for (const std::size_t f : single_) {
      const Lanes weights = weights_of(tile_.weights(f));
      if (tile_.uniform(f)) {
        double* out = totals + families_[f].first;
        const Index* offsets = tile_.offsets(f);
        for (Index lane = 0; lane < kLanes; ++lane) out[offsets[slots[lane]]] += weights[lane];
        continue;
      }
      for (Index lane = 0; lane < tile_.count; ++lane) {
        if (weights[lane] != 0) totals[tile_.total(f, slots[lane], lane)] += weights[lane];
      }
    }
    return tile_.has_cost() ? vertex.taken * chosen(tile_.cost()) : 0.0;
  }

  void finish(double* totals) {
    const Index owners = tile_.model().pattern.owners;
    for (Index n = 0; n < std::ssize(packed_); ++n) {
      const PackCell* sums = by_owner_.data() + n / kPackSize * owners;
      for (Index owner = 0; owner < owners; ++owner) totals[packed_[n].first + owner] += sums[owner].all[n % kPackSize];
    }
    std::fill(by_owner_.begin(), by_owner_.end(), PackCell{});
  }

 private:
  struct Packed {
    const Tile::Column* weights;
    Index first;
  };

  EIGEN_ALWAYS_INLINE void add_items(const Square& items, const std::int32_t* owners, Index pack) {
    PackCell* sums = by_owner_.data() + pack * tile_.model().pattern.owners;
#pragma GCC unroll 8
    for (Index n = 0; n < kPackSize; ++n) sums[owners[n]].all += items[n];
  }

  const Tile& tile_;
  const std::vector<Family>& families_;
  std::vector<Packed> packed_;
  std::vector<std::size_t> single_;
  Index packs_ = 0;                 ///< For each owner.
  std::vector<PackCell> by_owner_;  ///< Pack by pack, then owner by owner.
};

}  // namespace badmm::detail
