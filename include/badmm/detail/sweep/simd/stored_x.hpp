#pragma once

#include <algorithm>
#include <memory>

#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/sweep/simd/tile.hpp"
#include "badmm/detail/sweep/x_update.hpp"

namespace badmm::detail {

/// Calls `use(pair, slot, lane)` for each of the tile's pairs, where `pair` counts all pairs item by item.
template <std::invocable<Index, Index, Index> Use>
void for_each_flat(const Tile& tile, const Use& use) {
  Index pair = tile.model().pattern.first_pair(tile.first);
  for (Index lane = 0; lane < tile.count; ++lane) {
    for (Index slot = 0, end = tile.slots_of(lane); slot < end; ++slot) use(pair++, slot, lane);
  }
}

/// A number for every pair: the paper's X. Not initialised.
class StoredX final : public Fractions {
 public:
  StoredX(const Pattern& pattern, XStorage layout) : pattern_(pattern), layout_(layout) {
    const Index tiled = (pattern.items + kLanes - 1) / kLanes * kLanes * pattern.owners;
    if (layout == XStorage::tiled_float) {
      floats_ = allocate<float>(tiled);
    } else {
      doubles_ = allocate<double>(layout == XStorage::flat ? pattern.pairs() : tiled);
    }
  }

  void load(const Tile& tile, Lanes* x) const {
    if (layout_ == XStorage::flat) {
      std::fill_n(x, tile.slots, Lanes(0.0));
      for_each_flat(tile, [&](Index pair, Index slot, Index lane) { x[slot][lane] = doubles_.get()[pair]; });
    } else {
      for_each_slot(tile, [&](auto* stored, Index slot) {
        prefetch(stored, 2048);
        x[slot] = load_lanes(stored);
      });
    }
  }

  /// Leaves `x` rounded as it was stored.
  void store(const Tile& tile, Lanes* x) {
    if (layout_ == XStorage::flat) {
      for_each_flat(tile, [&](Index pair, Index slot, Index lane) { doubles_.get()[pair] = x[slot][lane]; });
    } else {
      for_each_slot(tile, [&](auto* stored, Index slot) { x[slot] = store_lanes(x[slot], stored); });
    }
  }

  void read(Index begin, Index end, Shares& out) const override {
    out.starts.assign(1, 0);
    out.slots.clear();
    out.values.clear();
    for (Index item = begin; item < end; ++item) {
      for (Index slot = 0; slot < pattern_.slots(item); ++slot) {
        const Index place = layout_ == XStorage::flat
                                ? pattern_.first_pair(item) + slot
                                : (item - item % kLanes) * pattern_.owners + slot * kLanes + item % kLanes;
        const double share = floats_ ? floats_.get()[place] : doubles_.get()[place];
        if (share <= 0) continue;
        out.slots.push_back(static_cast<std::int32_t>(slot));
        out.values.push_back(share > kNearlyOne ? 1 : share);
      }
      out.starts.push_back(std::ssize(out.slots));
    }
  }

 private:
  template <std::invocable<double*, Index> Use>
  void for_each_slot(const Tile& tile, const Use& use) const {
    const auto each = [&](auto* all) {
      auto* stored = all + tile.first * pattern_.owners;
      for (Index slot = 0, end = tile.slots; slot < end; ++slot) use(stored + slot * kLanes, slot);
    };
    floats_ ? each(floats_.get()) : each(doubles_.get());
  }

  Pattern pattern_;
  XStorage layout_;
  std::shared_ptr<float> floats_;
  std::shared_ptr<double> doubles_;
};

}  // namespace badmm::detail
