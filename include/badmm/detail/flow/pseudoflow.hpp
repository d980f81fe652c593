#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include "badmm/detail/flow/network.hpp"
#include "badmm/detail/flow/shortlists.hpp"

namespace badmm::detail::flow {

/// One of an item's seats.
struct Seat {
  std::int32_t item;
  std::int32_t number;
};

/// A node's seats, in a heap by the potential at which each would leave. Keys may be too low, but never too high. A
/// seat that reverse bids have moved leaves an entry behind, which whoever pops it must drop.
class SeatHeap {
 public:
  struct Entry {
    double key;
    Seat seat;
  };

  void push(const Entry& entry) {
    entries_.push_back(entry);
    if (ordered_) std::push_heap(entries_.begin(), entries_.end(), kLater);
  }
  /// Infinite if there is none. Many nodes are never asked, so the heap is built on demand.
  double least_key() {
    if (!std::exchange(ordered_, true)) std::make_heap(entries_.begin(), entries_.end(), kLater);
    return entries_.empty() ? kInfinity : entries_.front().key;
  }
  Seat pop() {
    least_key();
    std::pop_heap(entries_.begin(), entries_.end(), kLater);
    const Seat seat = entries_.back().seat;
    entries_.pop_back();
    return seat;
  }
  void clear() {
    entries_.clear();
    ordered_ = false;
  }
  /// Drops all but the `count` entries of least key.
  void keep_least(Index count) {
    std::nth_element(entries_.begin(), entries_.begin() + count, entries_.end(),
                     [](const Entry& a, const Entry& b) { return a.key < b.key; });
    entries_.resize(count);
    ordered_ = false;
  }
  void lower_keys(double fall) {
    for (Entry& entry : entries_) entry.key -= fall;
  }
  void reserve(Index count) { entries_.reserve(count); }
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

 private:
  static constexpr auto kLater = [](const Entry& a, const Entry& b) { return a.key > b.key; };

  std::vector<Entry> entries_;
  bool ordered_ = false;
};

/// An assignment in which every item holds its best options at the nodes' potentials, though owners may have too many
/// or too few. An owner's price is its potential less the hub's. Its *target* is a load that is best at that price, and
/// its *excess* is its load less that. The hub's excess makes them all add up to 0. With no excess, it is optimal.
struct Pseudoflow {
  /// `sweeper` holds the items of `model`. They may be a sample of the network's, for which `given` scales its quotas.
  Pseudoflow(const Model& model, const Network& network, std::vector<Quota> given, const Vector& prices, Index width,
             Sweeper& sweeper)
      : hub(static_cast<int>(model.pattern.owners)),
        quotas(std::move(given)),
        potentials(Vector::Zero(hub + 1)),
        lists(model, potentials, width),
        heaps(hub + 1),
        targets(hub),
        excess(hub + 1),
        network_(network),
        sweeper_(sweeper) {
    restart(prices);
  }
  Pseudoflow(const Pseudoflow&) = delete;
  Pseudoflow& operator=(const Pseudoflow&) = delete;

  int hub;
  std::vector<Quota> quotas;
  Vector potentials;
  Shortlists lists;
  std::vector<SeatHeap> heaps;
  std::vector<Index> targets;
  std::vector<Index> excess;

  [[nodiscard]] const Option& held(Seat seat) const { return lists.seats(seat.item)[seat.number]; }
  [[nodiscard]] double price(int owner) const { return potentials[owner] - potentials[hub]; }

  /// Without the rounding errors that would put one just outside what its target allows.
  [[nodiscard]] Vector prices() const {
    return Vector::NullaryExpr(hub, [&](Index j) {
      return std::min(std::max(price(static_cast<int>(j)), quotas[j].slope_down(targets[j])),
                      quotas[j].slope_up(targets[j]));
    });
  }

  /// Gives every item its best options at these prices, by one sweep.
  void restart(const Vector& prices) {
    potentials[hub] = 0;
    for (int owner = 0; owner < hub; ++owner) {
      const Quota& quota = quotas[owner];
      potentials[owner] = std::clamp(prices[owner], quota.fewest > -kUnlimited ? -quota.penalty : 0,
                                     quota.most < kUnlimited ? quota.penalty : 0);
    }
    lists.fill(sweeper_, network_.row_prices(potentials.head(hub)));
    std::fill(excess.begin(), excess.end(), 0);
    std::fill(targets.begin(), targets.end(), 0);
    for (Index item = 0; item < lists.count(); ++item) {
      for (const Option& seat : lists.seats(item)) ++excess[seat.owner];
    }
    for (int node = 0; node <= hub; ++node) heaps[node].reserve(excess[node] + excess[node] / 8);
    excess[hub] = -std::accumulate(excess.begin(), excess.end() - 1, Index{0});
    for (int owner = 0; owner < hub; ++owner) set_target(owner, price(owner));
    rebuild_heaps();
  }

  void rebuild_heaps() {
    for (SeatHeap& heap : heaps) heap.clear();
    for (Index item = 0; item < lists.count(); ++item) add_seats(item);
  }

  /// The sum of the excesses above 0.
  [[nodiscard]] double imbalance() const {
    return std::accumulate(excess.begin(), excess.end(), 0.0,
                           [](double sum, Index own) { return sum + static_cast<double>(std::max<Index>(own, 0)); });
  }

  [[nodiscard]] Index load(int owner) const { return targets[owner] + excess[owner]; }

  /// Sets an owner's target as near to its load as a price allows.
  void set_target(int owner, double at) {
    const Quota& quota = quotas[owner];
    const Index low = at <= -quota.penalty ? -kUnlimited : at > 0 ? quota.most : quota.fewest;
    const Index high = at >= quota.penalty ? kUnlimited : at < 0 ? quota.fewest : quota.most;
    raise_target(owner, std::clamp(load(owner), low, high) - targets[owner]);
  }

  void raise_target(int owner, Index amount) {
    targets[owner] += amount;
    excess[owner] -= amount;
    excess[hub] += amount;
  }

 private:
  void add_seats(Index item) {
    const std::span<const Option> seats = lists.seats(item);
    // The best alternative is the same for all seats at owners.
    double best = kInfinity;
    bool known = false;
    for (std::int32_t n = 0; n < std::ssize(seats); ++n) {
      const bool at_hub = seats[n].owner == hub;
      if (!known || at_hub) best = lists.leaving_potential(item, n) + seats[n].cost;
      known = !at_hub;
      heaps[seats[n].owner].push({best - seats[n].cost, {static_cast<std::int32_t>(item), n}});
    }
  }

  const Network& network_;
  Sweeper& sweeper_;
};

}  // namespace badmm::detail::flow
