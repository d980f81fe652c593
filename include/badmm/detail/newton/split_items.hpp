#pragma once

#include <bit>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/newton/smoothing.hpp"

namespace badmm::detail {

/// Items that are not at a vertex, which alone make the dual's curvature. Each has a run of loose pairs, and each pair
/// has one entry for each family.
struct alignas(64) SplitItems {
  struct Item {
    std::int32_t pairs;
    bool binds;
    double count;      ///< The items that it stands for in a sample.
    double stiffness;  ///< count / (step * scale)
  };
  struct Entry {
    std::int32_t total;
    double weight;
  };
  struct Pair {
    std::int32_t owner;
    double lean;  ///< x less the mean of the item's loose pairs, if their sum is bound; else x.
  };
  std::vector<Item> items;
  std::vector<Pair> pairs;  ///< These two have room to spare,
  std::vector<Entry> entries;
  std::size_t used = 0;  ///< beyond this many pairs.

  void clear() {
    items.clear();
    used = 0;
  }
};

/// Picks the split items that go into the Hessian. When most items are tied, taking all would cost many sweeps, and a
/// sample serves as well. Heavy items, and those of owners and groups with few split pairs, are likelier to be picked.
class SplitSampler {
 public:
  SplitSampler(const Model& model, double pairs) : families_(model.families) {
    const auto owners = static_cast<double>(model.pattern.owners);
    const Index groups = model.curve ? model.families[0].group_count : 1;
    const auto width = static_cast<double>(std::max<std::size_t>(families_.size(), 1));
    const double pairs_per_total = std::max(100.0, 600 / (width * width));
    constexpr double kShareOfPairs = 1.0 / 400;
    quota_ = std::max(pairs_per_total * static_cast<double>(model.totals()), kShareOfPairs * pairs);
    // Until a sweep has shown better, assume that a tenth of all pairs are loose.
    rates_ = Vector::Constant(model.pattern.owners + groups, rate_for(quota_ / owners, 0.1 * pairs / owners));
    owners_ = model.pattern.owners;
    complete_ = rates_[0] == kAlways;
  }

  /// Whether the sample is all split items.
  [[nodiscard]] bool complete() const { return complete_; }

  void enlarge() { quota_ *= enlargements_++ < 4 ? 2 : 1; }

  void collect(const Workspace& work, const Smoothed& row, double step, SplitItems& out) const {
    const Tile& tile = work.tile;
    const double offset = uniform(0, tile.first);
    const Lanes draw = gather([&](Index lane) { return static_cast<double>(lane) / kLanes; }) + offset;
    const Lanes chance =
        if_less(row.binds, row.loose, complete_ ? Lanes(1.0) : lesser(rate_of(work) * row.scale, 1.0), 0.0);
    const Lanes wrapped = if_less(draw, 1.0, draw, draw - 1.0);
    if (!any_less(wrapped, chance)) return;
    const Lanes marks = mark_loose(work);
    for (Index lane = 0; lane < tile.count; ++lane) {
      if (wrapped[lane] >= chance[lane]) continue;
      const auto pairs = static_cast<std::int32_t>(append_pairs(work, lane, marks[lane], row.binds[lane] > 0, out));
      out.items.push_back({pairs, row.binds[lane] > 0, 1 / chance[lane], 1 / (chance[lane] * step * row.scale[lane])});
    }
  }

  /// Sets the rates of the next sweep from the sample of the last. Collective.
  void adapt(const std::vector<SplitItems>& shards, Ranks& ranks) {
    const Index groups = rates_.size() - owners_;
    Vector loose = Vector::Zero(rates_.size());
    for (const SplitItems& shard : shards) {
      std::size_t pair = 0;
      for (const SplitItems::Item& item : shard.items) {
        if (groups > 1 && item.pairs > 0) {
          loose[owners_ + shard.entries[pair * families_.size()].total % groups] += item.count * item.pairs;
        }
        for (std::int32_t n = 0; n < item.pairs; ++n) loose[shard.pairs[pair++].owner] += item.count;
      }
    }
    ranks.sum(loose);
    for (Index n = 0; n < rates_.size(); ++n) {
      const double quota = quota_ / static_cast<double>(n < owners_ ? owners_ : groups);
      rates_[n] = rate_for(quota, std::max(loose[n], 2 / rates_[n]));
    }
    // A sample that would hold much of all split items saves too little to be worth its errors.
    complete_ = loose.head(owners_).sum() <= 2 * quota_ && (complete_ || rates_.head(owners_).minCoeff() > 0.01);
  }

 private:
  static constexpr double kAlways = 1e9;
  static constexpr Index kMarkedSlots = 52;  ///< The bits that a double holds.

  static double rate_for(double quota, double loose) { return loose <= 2 * quota ? kAlways : quota / loose; }

  /// For each lane, the sum of 2^j over its loose slots j below `kMarkedSlots`.
  static Lanes mark_loose(const Workspace& work) {
    Lanes marks = 0.0;
    for (Index j = std::min(work.tile.slots, kMarkedSlots) - 1; j >= 0; --j) {
      marks = mul_add(marks, 2.0, if_less(0.0, work.x[j], if_less(work.x[j], 1.0, 1.0, 0.0), 0.0));
    }
    return marks;
  }

  Index append_pairs(const Workspace& work, Index lane, double marks, bool binds, SplitItems& out) const {
    const Tile& tile = work.tile;
    const Index slots = tile.slots_of(lane);
    const Index width = std::ssize(families_);
    if (out.pairs.size() <= out.used + slots) {
      out.pairs.resize(2 * (out.used + slots));
      out.entries.resize(out.pairs.size() * width);
    }
    SplitItems::Pair* pairs = out.pairs.data() + out.used;
    Index count = 0;
    // `owner` holds the slot until the entries are written.
    for (auto bits = static_cast<std::uint64_t>(static_cast<std::int64_t>(marks)); bits != 0; bits &= bits - 1) {
      const int j = std::countr_zero(bits);
      pairs[count++] = {j, work.x[j][lane]};
    }
    for (Index j = kMarkedSlots; j < slots; ++j) {
      const double share = work.x[j][lane];
      pairs[count] = {static_cast<std::int32_t>(j), share};
      count += static_cast<Index>(share > 0) & static_cast<Index>(share < 1);
    }
    for (Index f = 0; f < width; ++f) {
      const Tile::Column& weights = tile.weights(f);
      const Index first = tile.total(families_[f], 0, lane);
      const Index step = families_[f].owner_step;
      SplitItems::Entry* entries = out.entries.data() + out.used * width + f;
      for (Index n = 0; n < count; ++n) {
        const Index slot = pairs[n].owner;
        entries[n * width] = {static_cast<std::int32_t>(first + step * tile.owner(slot, lane)), weights[slot][lane]};
      }
    }
    double mean = 0;
    for (Index n = 0; binds && n < count; ++n) mean += pairs[n].lean;
    mean /= static_cast<double>(std::max<Index>(count, 1));
    for (Index n = 0; n < count; ++n) {
      pairs[n] = {static_cast<std::int32_t>(tile.owner(pairs[n].owner, lane)), pairs[n].lean - mean};
    }
    out.used += count;
    return count;
  }

  [[nodiscard]] Lanes rate_of(const Workspace& work) const {
    const Tile& tile = work.tile;
    Lanes rate = 0.0;
    if (rates_.size() > owners_ + 1) rate = gather([&](Index lane) { return rates_[owners_ + tile.group(lane)]; });
    if (!tile.model().pattern.sparse) {
      for (Index j = 0; j < tile.slots; ++j) rate = greater(if_less(0.0, work.x[j], rates_[j], 0.0), rate);
      return rate;
    }
    const double* shares = numbers(work.x.data());
    tile.for_each_pair(by_owner_, [&](Index place, Index owner) {
      double& most = rate[place % kLanes];
      most = std::max(most, std::min(rates_[owner], shares[place] * kForbidden));
    });
    return rate;
  }

  const std::vector<Family>& families_;
  Family by_owner_;
  Index owners_ = 0;
  double quota_ = 0;  ///< The pairs wanted in the sample.
  int enlargements_ = 0;
  bool complete_ = false;
  Vector rates_;  ///< For each owner, then each group.
};

}  // namespace badmm::detail
