#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "badmm/detail/flow/pseudoflow.hpp"

// The steps of an auction (Bertsekas), which here is also the push-relabel method. A seat may be up to epsilon worse
// than its best alternative, so prices move in strides and no search is needed.

namespace badmm::detail::flow {

/// The nodes that wait for a visit, each at most once, in rounds.
class NodeQueue {
 public:
  explicit NodeQueue(int nodes) : waiting_(nodes) {}

  void add(int node) {
    if (std::exchange(waiting_[node], 1) == 0) next_.push_back(node);
  }

  /// Visits nodes until none waits, or `go_on()` says no. Returns whether none waits, and leaves it so.
  template <std::invocable<int> Visit, std::predicate GoOn>
  bool run(const Visit& visit, const GoOn& go_on) {
    while (!next_.empty() && go_on()) {
      round_.swap(next_);
      next_.clear();
      for (const int node : round_) {
        waiting_[node] = 0;
        visit(node);
      }
    }
    const bool done = next_.empty();
    for (const int node : std::exchange(next_, {})) waiting_[node] = 0;
    return done;
  }

 private:
  std::vector<int> next_;
  std::vector<int> round_;
  std::vector<std::uint8_t> waiting_;
};

/// What the steps share.
struct Bidding {
  Bidding(Pseudoflow& given, double given_spread)
      : flow(given), lists(given.lists), spread(given_spread), queue(given.hub + 1) {}

  Pseudoflow& flow;
  Shortlists& lists;
  double spread;  ///< A typical difference between an item's costs.
  NodeQueue queue;
  double epsilon = 0;
  double work = 0;
  double bids = 0;

  [[nodiscard]] double noise(int node) const { return 1e-15 * std::max(std::abs(flow.potentials[node]), spread); }
};

/// Steps that raise prices. They clear the owners' excess, and leave no owner short that was not.
class ForwardBids {
 public:
  explicit ForwardBids(Bidding& bidding) : at_(bidding), flow_(bidding.flow), lists_(bidding.lists) {}

  /// Moves each seat that is over epsilon worse than an alternative.
  void reseat_all() {
    for (int node = 0; node <= flow_.hub; ++node) {
      for_each_misplaced(node, [&](const Bid& bid) {
        move(node, bid);
        return false;
      });
    }
    at_.work += flow_.hub;
  }

  /// Lets the cheapest seats go, or raises the target, and then raises the price as far as the other seats allow. The
  /// hub takes any amount.
  void drain(int owner) {
    if (owner == flow_.hub) return;
    const Quota& quota = flow_.quotas[owner];
    SeatHeap& heap = flow_.heaps[owner];
    double& potential = flow_.potentials[owner];
    const auto ceiling = [&] { return flow_.potentials[flow_.hub] + quota.slope_up(flow_.targets[owner]); };
    const double furthest = potential + kFurthestBid * at_.spread;
    bool evicted = false;
    while (flow_.excess[owner] > 0) {
      if (!(std::min(heap.least_key(), ceiling()) < furthest)) return;
      if (ceiling() <= heap.least_key() + at_.epsilon) {
        potential = std::max(potential, ceiling());
        flow_.raise_target(owner, std::min(flow_.excess[owner], quota.room_up(flow_.targets[owner])));
        continue;
      }
      const Bid bid = take_next(owner);
      if (bid.key > std::min({std::max(heap.least_key() + at_.epsilon / 2, potential), ceiling(), furthest})) {
        put_back(owner, bid);
        continue;
      }
      potential = std::max(potential, bid.key);
      move(owner, bid);
      evicted = true;
    }
    if (!evicted) return;
    const double stride = std::max(at_.spread, at_.epsilon);
    potential = std::max(potential, std::min({heap.least_key() + at_.epsilon, potential + stride, ceiling()}));
  }

  /// A step of Bellman and Ford's method, which keeps the assignment: raises the other nodes until this one's seats and
  /// target are exactly best.
  void refine(int node) {
    const auto raise = [&](int other, double potential) {
      if (potential <= flow_.potentials[other] + at_.noise(other)) return;
      flow_.potentials[other] = potential;
      at_.queue.add(other);
    };
    for_each_misplaced(node, [&](const Bid& bid) {
      const double own = lists_.value(flow_.held(bid.seat));
      for (const Option& other : lists_.alternatives(bid.seat.item)) {
        if (other.owner != node) raise(other.owner, own - other.cost);
      }
      if (lists_[bid.seat.item].beyond < own - at_.noise(node)) at_.queue.add(node);
      return true;
    });
    const int hub = flow_.hub;
    if (node != hub) return raise(hub, flow_.potentials[node] - flow_.quotas[node].slope_up(flow_.targets[node]));
    for (int owner = 0; owner < hub; ++owner) {
      raise(owner, flow_.potentials[hub] + flow_.quotas[owner].slope_down(flow_.targets[owner]));
    }
    at_.work += hub;
  }

 private:
  /// A seat that is out of its heap, with its best alternative at another node.
  struct Bid {
    Seat seat;
    const Option* best;  ///< Null if there is none.
    double key;
  };

  Bid take_next(int node) {
    const Seat seat = flow_.heaps[node].pop();
    if (flow_.held(seat).owner != node) return {seat, nullptr, kInfinity};
    for (bool fresh = false;; fresh = true) {
      const Option* best = nullptr;
      double least = kInfinity;
      for (const Option& other : lists_.alternatives(seat.item)) {
        const double value = other.owner != node ? lists_.value(other) : kInfinity;
        best = value < least ? &other : best;
        least = std::min(value, least);
      }
      at_.work += kSeatWork;
      if (fresh || least <= lists_[seat.item].beyond) return {seat, best, least - flow_.held(seat).cost};
      lists_.refresh(seat.item);
      at_.work += lists_.row_work();
    }
  }

  void put_back(int node, const Bid& bid) {
    if (flow_.held(bid.seat).owner == node) flow_.heaps[node].push({bid.key, bid.seat});
  }

  void move(int from, const Bid& bid) {
    const Option to = *bid.best;
    lists_.move(bid.seat.item, bid.seat.number, to);
    flow_.heaps[to.owner].push({lists_.leaving_potential(bid.seat.item, bid.seat.number), bid.seat});
    --flow_.excess[from];
    if (++flow_.excess[to.owner] > 0) at_.queue.add(to.owner);
    ++at_.bids;
  }

  /// Calls `use(bid)` for each seat of a node that is over epsilon worse than an alternative. `use` returns whether the
  /// seat stays.
  template <std::predicate<const Bid&> Use>
  void for_each_misplaced(int node, const Use& use) {
    const double most = flow_.potentials[node] - at_.epsilon - at_.noise(node);
    staying_.clear();
    while (flow_.heaps[node].least_key() < most) {
      const Bid bid = take_next(node);
      if (!(bid.key < most) || use(bid)) staying_.push_back(bid);
    }
    for (const Bid& bid : staying_) put_back(node, bid);
  }

  Bidding& at_;
  Pseudoflow& flow_;
  Shortlists& lists_;
  std::vector<Bid> staying_;
};

/// Steps that lower prices, to fill the owners that lack items. They see only listed pairs, and they leave the seats'
/// keys and the shortlists' bounds too high.
class ReverseBids {
 public:
  /// An owner for which no item is in sight lowers its price by `blind_step`.
  ReverseBids(Bidding& bidding, double blind_step)
      : at_(bidding),
        flow_(bidding.flow),
        lists_(bidding.lists),
        blind_step_(blind_step),
        before_(flow_.potentials),
        suitors_(flow_.hub + 1) {
    double depth = 0;
    for (Index item = 0; item < lists_.count(); ++item) {
      if (lists_[item].seats == 0) continue;
      const double held = lists_.value(lists_.seats(item)[lists_.worst_seat(item)]);
      depth += std::min(lists_[item].beyond - held, kDeepestList * at_.spread);
      for (const Option& other : lists_.alternatives(item)) {
        if (lists_.value(other) - held < blind_step_ || flow_.excess[other.owner] < 0) add_suitor(item, other, held);
      }
      at_.work += static_cast<double>(lists_[item].size) / 4;
    }
    most_fall_ = std::max(blind_step, depth / static_cast<double>(lists_.count()));
  }

  /// The mirror image of `ForwardBids::drain`.
  void fill(int owner) {
    if (owner == flow_.hub) return;
    const Quota& quota = flow_.quotas[owner];
    SeatHeap& heap = suitors_[owner];
    double& potential = flow_.potentials[owner];
    const auto floor = [&] { return flow_.potentials[flow_.hub] + quota.slope_down(flow_.targets[owner]); };
    const double furthest = before_[owner] - most_fall_;
    bool attracted = false;
    while (flow_.excess[owner] < 0) {
      const double next =
          -heap.least_key() > furthest ? -heap.least_key() : std::max(potential - blind_step_, furthest);
      if (floor() >= next - at_.epsilon) {
        potential = std::min(potential, floor());
        flow_.raise_target(owner, -std::min(-flow_.excess[owner], quota.room_down(flow_.targets[owner])));
      } else if (-heap.least_key() > furthest) {
        attracted = attract_next(owner, floor()) || attracted;
      } else {
        potential = std::min(potential, next);
        return;
      }
    }
    if (attracted)
      potential =
          std::min(potential, std::max({-heap.least_key() - at_.epsilon, potential - blind_step_, furthest, floor()}));
  }

 private:
  /// The heap's key is minus the potential at which the item would come, and its seat number is the pair's slot.
  void add_suitor(Index item, const Option& option, double held) {
    if (option.owner == flow_.hub) return;
    SeatHeap& heap = suitors_[option.owner];
    const Index enough = kMostSuitors - 2 * std::min<Index>(flow_.excess[option.owner], 0);
    if (std::ssize(heap.entries()) >= 2 * enough) heap.keep_least(enough);
    heap.push({option.cost - held, {static_cast<std::int32_t>(item), option.slot}});
  }

  /// Returns whether the first suitor was still the best, and came.
  bool attract_next(int owner, double floor) {
    SeatHeap& heap = suitors_[owner];
    const double key = heap.least_key();
    const auto [item, slot] = heap.pop();
    at_.work += kSeatWork;
    const std::span<Option> listed = lists_.alternatives(item);
    const auto place = find_slot(listed, slot);
    if (place == listed.end()) return false;
    const Option option = *place;
    const std::int32_t seat = lists_.worst_seat(item);
    const Option old = lists_.seats(item)[seat];
    const double entry = lists_.value(old) - option.cost;
    double& potential = flow_.potentials[owner];
    if (entry < floor || (entry < potential && -entry > key + at_.epsilon / 2)) {
      heap.push({std::max(-entry, std::nextafter(key, kInfinity)), {item, slot}});
      return false;
    }
    potential = std::min(potential, entry);
    lists_.move(item, seat, option);
    // The pair that it gave up is now an alternative for its other seats too, but was worse than all of them.
    flow_.heaps[owner].push({lists_.leaving_potential(item, seat), {item, seat}});
    add_suitor(item, old, lists_.value(old));
    ++flow_.excess[owner];
    if (--flow_.excess[old.owner] < 0) at_.queue.add(old.owner);
    ++at_.bids;
    return true;
  }

  Bidding& at_;
  Pseudoflow& flow_;
  Shortlists& lists_;
  double blind_step_;
  Vector before_;
  double most_fall_ = 0;  ///< Beyond about the depth of a shortlist, unlisted pairs would have come first.
  std::vector<SeatHeap> suitors_;
};

}  // namespace badmm::detail::flow
