#pragma once

#include <algorithm>
#include <vector>

#include "badmm/detail/sweep/simd/tile.hpp"

namespace badmm::detail {

/// A pack as the element of a container, which would drop the attributes of a bare one.
struct PackCell {
  Pack all{};
};

/// Something for each total of a family that has one for each owner and group of items. A group's owners lie side by
/// side, a pack in each `Cell`, so that a transposed tile reaches them by vector instructions.
template <class Cell>
class GroupTable {
 public:
  static bool suits(const Tile& tile, std::size_t f) {
    constexpr Index kMostGroups = 256;  // With more, filling the table costs as much as it saves.
    const Family& family = tile.family(f);
    return !tile.sparse() && family.grouped() && family.owner_step != 0 && family.group_count <= kMostGroups &&
           2 * tile.capacity() > kPackSize;
  }

  GroupTable(const Tile& tile, std::size_t f)
      : tile_(&tile),
        family_(f),
        packs_((tile.capacity() + kPackSize - 1) / kPackSize),
        cells_(packs_ * tile.family(f).group_count) {}

  [[nodiscard]] std::size_t family() const { return family_; }
  void clear() { std::fill(cells_.begin(), cells_.end(), Cell{}); }

  /// Calls `use(total, its cell, its place in that)` for each.
  template <std::invocable<Index, Cell&, Index> Use>
  void for_each_total(const Use& use) {
    const Family& totals = tile_->family(family_);
    for (Index owner = 0; owner < tile_->capacity(); ++owner) {
      for (Index group = 0; group < totals.group_count; ++group) {
        use(totals.first + totals.offset(owner) + group, cells_[group * packs_ + owner / kPackSize], owner % kPackSize);
      }
    }
  }

  /// Calls `add(cell, values)` with each item's values for a pack of slots, which `at(slot)` gives.
  template <std::invocable<Index> At, std::invocable<Cell&, Pack> Add>
  EIGEN_ALWAYS_INLINE void scatter(const At& at, const Add& add) {
    for (Index pack = 0, slots = tile_->slots, count = tile_->count; pack < packs_; ++pack) {
      Square low;
      Square high;
#pragma GCC unroll 8
      for (Index n = 0; n < kPackSize; ++n) {
        const Lanes values = pack * kPackSize + n < slots ? at(pack * kPackSize + n) : Lanes(0.0);
        low[n] = values.low;
        high[n] = values.high;
      }
      low = transposed(low);
      high = transposed(high);
#pragma GCC unroll 8
      for (Index n = 0; n < kPackSize; ++n) {
        if (n < count) add(cell(n, pack), low[n]);
        if (n + kPackSize < count) add(cell(n + kPackSize, pack), high[n]);
      }
    }
  }

  /// Calls `use(slot, each item's number there)` for each slot.
  template <std::invocable<Index, Lanes> Use>
  EIGEN_ALWAYS_INLINE void gather(const Use& use) {
    for (Index pack = 0, slots = tile_->slots; pack < packs_; ++pack) {
      Square low;
      Square high;
#pragma GCC unroll 8
      for (Index n = 0; n < kPackSize; ++n) {
        low[n] = cell(n, pack).all;
        high[n] = cell(n + kPackSize, pack).all;
      }
      low = transposed(low);
      high = transposed(high);
#pragma GCC unroll 8
      for (Index n = 0; n < kPackSize; ++n) {
        if (pack * kPackSize + n < slots) use(pack * kPackSize + n, Lanes(low[n], high[n]));
      }
    }
  }

 private:
  EIGEN_ALWAYS_INLINE Cell& cell(Index lane, Index pack) { return cells_[tile_->group(family_, lane) * packs_ + pack]; }

  const Tile* tile_;
  std::size_t family_;
  Index packs_;  ///< For each group.
  std::vector<Cell> cells_;
};

}  // namespace badmm::detail
