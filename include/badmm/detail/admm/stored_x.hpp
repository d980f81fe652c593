#pragma once

#include <algorithm>
#include <memory>

#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/sweep/tile.hpp"

namespace badmm::detail {

/// A number for every pair: the paper's X. Not initialised.
class StoredX final : public Fractions {
 public:
  enum class Layout : std::uint8_t {
    flat,         ///< Doubles, item by item.
    tiled,        ///< Doubles, as a dense sweep reads them: tile by tile, then slot by slot.
    tiled_float,  ///< The same in half the memory.
  };

  StoredX(const Pattern& pattern, Layout layout) : pattern_(pattern), layout_(layout) {
    const Index tiled = (pattern.items + kLanes - 1) / kLanes * kLanes * pattern.owners;
    if (layout == Layout::tiled_float) {
      floats_ = allocate<float>(tiled);
    } else {
      doubles_ = allocate<double>(layout == Layout::flat ? pattern.pairs() : tiled);
    }
  }

  /// For the flat layout.
  [[nodiscard]] Eigen::Map<Vector> flat() const { return {doubles_.get(), pattern_.pairs()}; }

  void load(const Tile& tile, Lanes* x) const {
    if (layout_ == Layout::flat) {
      std::fill_n(x, tile.slots, Lanes(0.0));
      for_each_flat(tile, [&](double& stored, Index slot, Index lane) { x[slot][lane] = stored; });
    } else {
      for_each_slot(tile, [&](auto* stored, Index slot) {
        prefetch(stored, 2048);
        x[slot] = load_lanes(stored);
      });
    }
  }

  /// Leaves `x` rounded as it was stored.
  void store(const Tile& tile, Lanes* x) {
    if (layout_ == Layout::flat) {
      for_each_flat(tile, [&](double& stored, Index slot, Index lane) { stored = x[slot][lane]; });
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
        const Index place = layout_ == Layout::flat
                                ? pattern_.first_pair(item) + slot
                                : (item - item % kLanes) * pattern_.owners + slot * kLanes + item % kLanes;
        const double share = floats_ ? floats_.get()[place] : doubles_.get()[place];
        if (share <= 0) continue;
        out.slots.push_back(static_cast<std::int32_t>(slot));
        out.values.push_back(share > 1 - 1e-15 ? 1 : share);
      }
      out.starts.push_back(std::ssize(out.slots));
    }
  }

 private:
  template <std::invocable<double&, Index, Index> Use>
  void for_each_flat(const Tile& tile, const Use& use) const {
    double* stored = doubles_.get() + pattern_.first_pair(tile.first);
    for (Index lane = 0; lane < tile.count; ++lane) {
      for (Index slot = 0, end = tile.slots_of(lane); slot < end; ++slot) use(*stored++, slot, lane);
    }
  }

  template <std::invocable<double*, Index> Use>
  void for_each_slot(const Tile& tile, const Use& use) const {
    const auto each = [&](auto* all) {
      auto* stored = all + tile.first * pattern_.owners;
      for (Index slot = 0, end = tile.slots; slot < end; ++slot) use(stored + slot * kLanes, slot);
    };
    floats_ ? each(floats_.get()) : each(doubles_.get());
  }

  const Pattern& pattern_;
  Layout layout_;
  std::shared_ptr<float> floats_;
  std::shared_ptr<double> doubles_;
};

}  // namespace badmm::detail
