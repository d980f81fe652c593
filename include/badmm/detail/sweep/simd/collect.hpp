#pragma once

#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/sweep/simd/smoothing.hpp"
#include "badmm/detail/sweep/simd/worker.hpp"
#include "badmm/detail/sweep/sweeper.hpp"

namespace badmm::detail {

/// Copies a few pairs out of each tile, for one thread: the split items, a screen's, or a shortlist's.
class Collector {
 public:
  /// Before each sweep.
  void forget_rates() { rates_known_ = false; }

  void add_split(Worker& work, const Smoothed& row, const SplitSampler& sampler, SplitItems& out) {
    const Tile& tile = work.tile;
    const Lanes draw = gather([&](Index lane) { return static_cast<double>(lane) / kLanes; }) + uniform(0, tile.first);
    const Lanes wrapped = if_less(draw, 1.0, draw, draw - 1.0);
    const Lanes rate = sampler.complete() ? Lanes(1.0) : lesser(rate_of(work, sampler.rates()) / row.scale, 1.0);
    const Lanes chance = if_less(row.binds, row.loose, rate, 0.0);
    if (!any_less(wrapped, chance)) return;
    const Tile::Column* caps = tile.caps();
    marks_.set(tile.slots, [&](Index j) {
      return if_less(0.0, work.x[j], if_less(work.x[j], caps != nullptr ? (*caps)[j] : 1.0, 1.0, 0.0), 0.0);
    });
    for (Index lane = 0; lane < tile.count; ++lane) {
      if (wrapped[lane] < chance[lane]) add_item(work, row, lane, 1 / chance[lane], out);
    }
  }

  void add_screened(const Workspace& work, const Smoothed& row, const Screen& screen, Screen::Shard& out) {
    const Tile& tile = work.tile;
    const Lanes margin = margin_of(work, row);
    const Lanes least_margin = row.scale * screen.margin;
    if (!any_less(margin, least_margin)) return;
    if (screen.pairs) mark_up_to(work, entry_of(work, row) + least_margin);
    for (Index lane = 0; lane < tile.count; ++lane) {
      if (!(margin[lane] < least_margin[lane])) continue;
      out.items.push_back(tile.first + lane);
      if (!screen.pairs) continue;
      out.scales.push_back(row.scale[lane]);
      const std::size_t before = out.slots.size();
      marks_.for_each(lane, [&](Index j) { out.slots.push_back(static_cast<std::int32_t>(j)); });
      out.counts.push_back(static_cast<std::int32_t>(out.slots.size() - before));
    }
  }

  /// The reduced costs must be set. It overwrites x.
  void hand_over_shortlists(Workspace& work, Index extra, const TakeShortlist& take) {
    const Tile& tile = work.tile;
    const Lanes beyond = cutoff(work, static_cast<Index>(largest_of(tile.limits.max)) + extra);
    mark_up_to(work, beyond);
    for (Index lane = 0; lane < tile.count; ++lane) {
      listed_.clear();
      marks_.for_each(lane, [&](Index j) {
        listed_.push_back(
            {tile.cost()[j][lane], static_cast<std::int32_t>(tile.owner(j, lane)), static_cast<std::int32_t>(j)});
      });
      take(tile.first + lane, listed_, beyond[lane] < kForbidden / 2 ? beyond[lane] : kInfinity);
    }
  }

 private:
  /// Marks the allowed pairs whose reduced cost is at most `most`.
  void mark_up_to(const Workspace& work, const Lanes& most) {
    const Lanes limit = lesser(most, kForbidden / 2);
    marks_.set(work.tile.slots, [&](Index j) { return if_less(limit, work.reduced[j], 0.0, 1.0); });
  }

  /// A reduced cost that at least `count` pairs do not exceed, and few more: the count-th least of the minima of some
  /// classes of slots, which takes one pass where the true count-th least would take `count`.
  static Lanes cutoff(Workspace& work, Index count) {
    constexpr Index kClassesPerPair = 4;  // Then about one of the least in eight shares a class with a lesser one.
    const Index slots = work.tile.slots;
    const Index classes = std::min(kClassesPerPair * count, slots);
    if (count > kMostSelected || count >= slots) return kFar;
    Lanes* minima = work.x.data();
    const Lanes* reduced = work.reduced.data();
    std::copy_n(reduced, classes, minima);
    for (Index first = classes; first < slots; first += classes) {
      for (Index n = 0, end = std::min(classes, slots - first); n < end; ++n)
        minima[n] = lesser(reduced[first + n], minima[n]);
    }
    std::array<Lanes, kMostSelected> least;
    select_least(minima, classes, count, least.data());
    return least[count - 1];
  }

  void add_item(const Workspace& work, const Smoothed& row, Index lane, double count, SplitItems& out) const {
    const Tile& tile = work.tile;
    const double smoothing = row.curvature[lane];
    const std::size_t first_pair = out.pairs.size();
    const std::size_t first_entry = out.entries.size();
    const double plain = count / smoothing;
    double stiffness = 0;
    double mean = 0;
    marks_.for_each(lane, [&](Index j) {
      const std::size_t before = out.entries.size();
      for (std::size_t f = 0; f < tile.model().families.size(); ++f) {
        const double weight = tile.weights(f)[j][lane];
        if (weight != 0) out.entries.push_back({static_cast<std::int32_t>(tile.total(f, j, lane)), weight});
      }
      const double own = tile.curvature() != nullptr ? count / (smoothing + (*tile.curvature())[j][lane]) : plain;
      out.pairs.push_back({static_cast<std::int32_t>(tile.owner(j, lane)),
                           static_cast<std::int32_t>(out.entries.size() - before), own, work.x[j][lane]});
      stiffness += own;
      mean += own * work.x[j][lane];
      out.smoothed_stiffness += own * own / plain;
    });
    if (out.pairs.size() == first_pair) return;
    const double coupling = row.binds[lane] > 0 ? 1 / stiffness : 0;
    for (SplitItems::Pair& pair : std::span(out.pairs).subspan(first_pair)) {
      pair.drift = pair.stiffness * smoothing * (pair.drift - mean * coupling);
    }
    out.stiffness += stiffness;
    out.items.push_back({static_cast<std::int32_t>(out.pairs.size() - first_pair),
                         static_cast<std::int32_t>(out.entries.size() - first_entry), coupling,
                         count / row.scale[lane]});
  }

  /// The largest of rate x squared weight, over the pairs with an x above 0 and their totals. It overwrites scratch.
  Lanes rate_of(Worker& work, const Vector& rates) {
    const Tile& tile = work.tile;
    if (!std::exchange(rates_known_, true)) {
      tables_.clear();
      for (std::size_t f = 0; f < tile.model().families.size(); ++f) {
        if (!GroupTable<PackCell>::suits(tile, f)) continue;
        tables_.emplace_back(tile, f).for_each_total([&](Index k, PackCell& cell, Index n) { cell.all[n] = rates[k]; });
      }
    }
    Lanes most = 0.0;
    const auto note = [&](Index j, const Lanes& weight, const Lanes& rate) {
      most = greater(if_less(0.0, work.x[j], weight * weight * rate, 0.0), most);
    };
    for (GroupTable<PackCell>& table : tables_) {
      const Tile::Column& weights = tile.weights(table.family());
      table.gather([&](Index j, const Lanes& rate) { note(j, weights[j], rate); });
    }
    for (std::size_t f = 0; f < tile.model().families.size(); ++f) {
      if (GroupTable<PackCell>::suits(tile, f)) continue;
      const double* own = rates.data() + tile.family(f).first;
      const Tile::Column& weights = tile.weights(f);
      if (tile.uniform(f)) {
        for (Index j = 0; j < tile.slots; ++j) note(j, weights[j], own[tile.offsets(f)[j]]);
        continue;
      }
      Lanes* spread = work.scratch();
      tile.for_each_pair(f, [=](Index place, Index n) { numbers(spread)[place] = own[n]; });
      for (Index j = 0; j < tile.slots; ++j) note(j, weights[j], spread[j]);
    }
    return most;
  }

  Marks marks_;
  std::vector<GroupTable<PackCell>> tables_;  ///< Of the sampler's rates.
  bool rates_known_ = false;
  std::vector<ListedPair> listed_;
};

}  // namespace badmm::detail
