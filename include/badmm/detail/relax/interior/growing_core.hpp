#pragma once

#include <algorithm>
#include <cassert>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/core/listing.hpp"
#include "badmm/detail/model/scales.hpp"
#include "badmm/detail/relax/methods.hpp"

namespace badmm::detail {

/// Chooses the pairs of a core by their reduced costs. An item that is far from changing its owners stays *frozen* at
/// them. Nothing that was listed ever leaves, so the core grows towards the whole problem.
class GrowingCore {
 public:
  GrowingCore(const Model& model, const Statistics& stats) : model_(model), stats_(stats), known_(stats.most_slots) {}

  [[nodiscard]] const Listing& listing() const { return listing_; }
  /// Of all items; a listed one has none.
  [[nodiscard]] const Shares& frozen() const { return frozen_; }
  /// A share for each listed pair: the smoothed one, or that at which its item was frozen until now.
  [[nodiscard]] const std::vector<double>& guesses() const { return guesses_; }
  /// How far the pairs that came last typically were from being used, in reduced cost over their items' scales.
  [[nodiscard]] double distance() const { return distance_; }

  /// Lists the pairs that the smoothed answer at `at` uses or nearly uses, and the next nearest until about `wanted`
  /// are new. Where an item has many such pairs it takes only a few, by lot, so that tied items bring different owners.
  /// Returns whether anything is new.
  bool grow(const Smoothing& at, double wanted) {
    const double items = std::max(static_cast<double>(model_.items()), 1.0);
    // Ridges and caps spread an item over more owners than can be told beforehand.
    width_ = model_.curved() || model_.capped() ? kInfinity : std::max(kCoreWidth, wanted / items);
    ++round_;
    const double reach = choose_reach(at, wanted);
    Listing listing;
    Shares frozen{{0}, {}, {}};
    block_begin_ = -1;
    guesses_.clear();
    kernels().probe(model_, stats_, at, model_.items(), [&](const ProbedItem& row) {
      const Run smoothed = smoothed_run(row.item, at);
      const Run kept = round_ == 1 || is_listed(row.item) ? smoothed : run_of(frozen_, row.item);
      if (!is_listed(row.item) && row.margin > reach * row.scale && kept.is_like(smoothed)) {
        frozen.slots.insert(frozen.slots.end(), kept.slots.begin(), kept.slots.end());
        frozen.values.insert(frozen.values.end(), kept.values.begin(), kept.values.end());
      } else {
        const std::span<const std::int32_t> held = held_slots(row.item);
        listing.slots.insert(listing.slots.end(), held.begin(), held.end());
        for (const auto& [key, slot] : candidates(row, at.amount, reach)) listing.slots.push_back(slot);
        std::sort(listing.slots.begin() + listing.starts.back(), listing.slots.end());
        listing.add_item(row.item);
        add_guesses(listing.slots_of(listing.size() - 1), kept);
        scales_.resize(model_.items());
        scales_[row.item] = row.scale;
      }
      frozen.starts.push_back(std::ssize(frozen.slots));
    });
    assert(std::ssize(frozen.starts) == model_.items() + 1 && listing.slots.size() >= listing_.slots.size());
    const bool grew = listing.slots.size() > listing_.slots.size() || listing.size() > listing_.size();
    listing_ = std::move(listing);
    frozen_ = std::move(frozen);
    places_.assign(model_.items(), -1);
    for (int n = 0; n < listing_.size(); ++n) places_[listing_.items[n]] = n;
    return grew;
  }

  /// The `ItemScale` of each listed item.
  [[nodiscard]] std::vector<double> scales() const {
    std::vector<double> listed;
    listed.reserve(listing_.size());
    for (const Index item : listing_.items) listed.push_back(scales_[item]);
    return listed;
  }

 private:
  using Candidate = std::pair<double, std::int32_t>;

  /// One item's shares.
  struct Run {
    std::span<const std::int32_t> slots;
    std::span<const double> values;

    [[nodiscard]] bool is_like(const Run& other) const {
      const auto close = [](double a, double b) { return std::abs(a - b) < 1e-9; };
      return std::equal(slots.begin(), slots.end(), other.slots.begin(), other.slots.end()) &&
             std::equal(values.begin(), values.end(), other.values.begin(), close);
    }
  };

  static Run run_of(const Shares& shares, Index n) {
    const auto count = static_cast<std::size_t>(shares.starts[n + 1] - shares.starts[n]);
    return {{shares.slots.data() + shares.starts[n], count}, {shares.values.data() + shares.starts[n], count}};
  }

  [[nodiscard]] bool is_listed(Index item) const { return round_ > 1 && places_[item] >= 0; }

  /// The pairs that an item has had so far, listed or frozen.
  [[nodiscard]] std::span<const std::int32_t> held_slots(Index item) const {
    if (round_ == 1) return {};
    return is_listed(item) ? listing_.slots_of(places_[item]) : run_of(frozen_, item).slots;
  }

  Run smoothed_run(Index item, const Smoothing& at) {
    constexpr Index kBlock = 16 * Shards::kAlignment;
    if (const Index begin = item / kBlock * kBlock; begin != block_begin_) {
      kernels().read_shares(model_, stats_, at, block_begin_ = begin, std::min(begin + kBlock, model_.items()), block_);
    }
    return run_of(block_, item - block_begin_);
  }

  /// The shares of pairs that lost the lot go evenly to those that won it.
  void add_guesses(std::span<const std::int32_t> listed, const Run& shares) {
    const std::size_t first = guesses_.size();
    double lost = std::accumulate(shares.values.begin(), shares.values.end(), 0.0);
    double winners = 0;
    for (std::size_t n = 0; const std::int32_t slot : listed) {
      while (n < shares.slots.size() && shares.slots[n] < slot) ++n;
      const bool used = n < shares.slots.size() && shares.slots[n] == slot;
      lost -= guesses_.emplace_back(used ? shares.values[n] : 0);
      winners += used ? 1 : 0;
    }
    for (double& guess : std::span(guesses_).subspan(first)) guess += guess > 0 ? std::max(lost, 0.0) / winners : 0;
  }

  /// An item's best new pairs within `reach`, each with its distance from being used, blurred by the smoothing.
  /// Among those in use, the chance of each follows its share (Duffield, Lund and Thorup's priority sampling).
  const std::vector<Candidate>& candidates(const ProbedItem& row, double smoothing, double reach) {
    const std::span<const std::int32_t> held = held_slots(row.item);
    for (const std::int32_t slot : held) known_[slot] = true;
    const double most = std::min(row.entry + reach * row.scale, kLargestInput);
    const std::uint64_t lot = mix(mix(row.item) + round_);
    candidates_.clear();
    for (std::int32_t slot = 0; slot < std::ssize(row.reduced); ++slot) {
      if (row.reduced[slot] > most || known_[slot]) continue;
      const double draw = static_cast<double>((mix(lot + slot) >> 11U) + 1) * 0x1p-53;
      const double distance = (row.reduced[slot] - row.entry) / row.scale;
      candidates_.emplace_back(distance < 0 ? distance / draw : distance + smoothing * draw, slot);
    }
    for (const std::int32_t slot : held) known_[slot] = false;
    const double room = width_ + (is_listed(row.item) ? 0 : model_.item_max.of_item(row.item));
    if (room < static_cast<double>(candidates_.size())) {
      std::nth_element(candidates_.begin(), candidates_.begin() + static_cast<Index>(room), candidates_.end());
      candidates_.resize(static_cast<std::size_t>(room));
    }
    return candidates_;
  }

  /// The distance within which about `wanted` new pairs lie, by a sample of the items.
  double choose_reach(const Smoothing& at, double wanted) {
    constexpr Index kProbedPairs = 1 << 16;
    constexpr Index kLeastProbedItems = 32;
    std::vector<double> distances;
    double probed = 0;
    const Index items = std::max(kLeastProbedItems, kProbedPairs / std::max<Index>(stats_.most_slots, 1));
    kernels().probe(model_, stats_, at, items, [&](const ProbedItem& row) {
      ++probed;
      const double margin = is_listed(row.item) ? 0 : row.margin / row.scale;
      for (const auto& [key, slot] : candidates(row, at.amount, kInfinity)) distances.push_back(std::max(key, margin));
    });
    const double share = wanted * probed / static_cast<double>(model_.items()) / static_cast<double>(distances.size());
    distance_ = distances.empty() ? at.amount : std::max(quantile_of(distances, std::min(share, 1.0) / 2), at.amount);
    return share < 1 ? std::max(quantile_of(distances, share), at.amount) : kInfinity;
  }

  const Model& model_;
  const Statistics& stats_;
  int round_ = 0;
  double width_ = 0;
  double distance_ = 0;
  Listing listing_;
  Shares frozen_;
  std::vector<double> guesses_;
  std::vector<int> places_;     ///< For each item: its place in the listing, or -1.
  std::vector<double> scales_;  ///< For each item; known once it is listed.
  Shares block_;                ///< The smoothed answer of the items from `block_begin_` on.
  Index block_begin_ = -1;
  std::vector<bool> known_;  ///< For each slot.
  std::vector<Candidate> candidates_;
};

}  // namespace badmm::detail
