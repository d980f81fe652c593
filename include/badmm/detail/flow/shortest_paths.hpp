#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <vector>

#include "badmm/detail/flow/pseudoflow.hpp"
#include "badmm/detail/flow/tuning.hpp"

namespace badmm::detail::flow {

/// Clears a pseudoflow's excess along shortest paths, by Dijkstra's search over the owners. An arc moves a seat to
/// another node, or changes an owner's target by way of the hub; its length is its cost less the potentials.
///
/// Think of the settled nodes' potentials as rising with the distance. A seat is looked at only when that reaches its
/// key, and an item's whole row only when it passes the end of its shortlist. The search goes on after each path that
/// it finds, for as long as that pays.
class ShortestPaths {
 public:
  explicit ShortestPaths(Pseudoflow& flow) : flow_(flow), hub_(flow.hub), nodes_(hub_ + 1), tree_(hub_ + 1) {}

  /// The pairs read so far.
  [[nodiscard]] double work() const { return work_; }

  /// Sends some of the source's excess to nodes that lack items. From an owner, the hub takes any amount. Returns false
  /// if no such node can be reached.
  bool drain(int source) {
    begin(source);
    const double work_before = work_;
    double useful_work = 0;
    double reach = kInfinity;
    bool found = false;
    double rise = 0;
    while (!events_.empty() && flow_.excess[source] > 0 && events_.front().distance <= reach) {
      if (reach < kInfinity && work_ - work_before > kPatience * useful_work) break;
      const Outcome outcome = handle(next_event());
      if (outcome == Outcome::sent) {
        found = true;
        rise = now_;
        useful_work = work_ - work_before;
      } else if (outcome == Outcome::blocked) {
        // Going far beyond a path that is only blocked could use a huge cost needlessly, and lose the potentials'
        // digits.
        reach = std::min(reach, kReach * now_);
      } else if (outcome == Outcome::blocked_at_hub) {
        break;
      }
    }
    end(rise);
    return found;
  }

  /// After a `drain` that failed: whether it could reach a node.
  [[nodiscard]] bool reached(int node) const { return nodes_[node].settled; }

 private:
  enum class Outcome : std::uint8_t { nothing, sent, blocked, blocked_at_hub };
  enum class Kind : std::uint8_t {
    arrive,   ///< An arc reaches a sink.
    settle,   ///< A node's label is due.
    release,  ///< A settled node's next seat may tie.
    refresh,  ///< A seat has reached the end of its item's shortlist.
  };

  /// With an item of -1, it changes a target; `to.cost` is then the slope at which it does.
  struct Arc {
    int from;
    Seat seat;
    Option to;
  };
  struct Event {
    double distance;
    std::uint32_t order;  ///< Among equal distances: arrivals first, then breadth first, and whole rows last.
    std::int32_t index;   ///< Of a node, or of one of `arcs_`.

    [[nodiscard]] Kind kind() const { return static_cast<Kind>(order % 4); }
  };
  struct Node {
    double distance = kInfinity;
    bool settled = false;
  };
  struct Released {
    int node;
    SeatHeap::Entry entry;
  };
  struct Later {
    bool operator()(const Event& a, const Event& b) const {
      return a.distance > b.distance || (a.distance == b.distance && a.order > b.order);
    }
  };

  void begin(int source) {
    for (const int node : labelled_) nodes_[node].distance = kInfinity, nodes_[node].settled = false;
    labelled_.clear();
    events_.clear();
    arcs_.clear();
    source_ = source;
    order_ = 0;
    now_ = 0;
    horizon_ = kInfinity;
    one_path_ = flow_.excess[source] == 1;
    settle(source, {});
  }

  void end(double rise) {
    for (const int node : labelled_) {
      if (nodes_[node].settled) flow_.potentials[node] += std::max(rise - nodes_[node].distance, 0.0);
    }
    for (const auto& [node, entry] : released_) {
      if (flow_.held(entry.seat).owner == node) flow_.heaps[node].push(entry);
    }
    released_.clear();
  }

  void schedule(double distance, Kind kind, Index index) {
    constexpr std::uint32_t kLast = 1U << 31U;
    if (distance > horizon_ || distance == kInfinity) return;
    if (kind == Kind::arrive && one_path_) horizon_ = distance;
    const std::uint32_t order = kind == Kind::arrive ? 0 : (order_ += 4) % kLast + (kind == Kind::refresh ? kLast : 0);
    events_.push_back(
        {std::max(distance, now_), order + static_cast<std::uint32_t>(kind), static_cast<std::int32_t>(index)});
    std::push_heap(events_.begin(), events_.end(), Later{});
  }
  void schedule(double distance, Kind kind, const Arc& arc) {
    if (distance > horizon_ || distance == kInfinity) return;
    arcs_.push_back(arc);
    schedule(distance, kind, std::ssize(arcs_) - 1);
  }

  Event next_event() {
    std::pop_heap(events_.begin(), events_.end(), Later{});
    const Event event = events_.back();
    events_.pop_back();
    now_ = event.distance;
    work_ += kEventWork;
    return event;
  }

  Outcome handle(const Event& event) {
    if (event.kind() == Kind::arrive) return arrive(Arc(arcs_[event.index]));
    if (event.kind() == Kind::release) release(event.index);
    if (event.kind() == Kind::refresh) refresh(Arc(arcs_[event.index]));
    if (event.kind() == Kind::settle && !nodes_[event.index].settled) settle(event.index, tree_[event.index]);
    return Outcome::nothing;
  }

  /// Whether an owner can take one more item at no cost, which saves the search the way through it to the hub.
  [[nodiscard]] bool has_free_room(int owner) const {
    return source_ != hub_ && flow_.potentials[owner] == flow_.potentials[hub_] &&
           flow_.quotas[owner].slope_up(flow_.targets[owner]) == 0;
  }
  [[nodiscard]] bool is_sink(int node) const {
    return !nodes_[node].settled && (node == hub_ || flow_.excess[node] < 0 || has_free_room(node));
  }

  void settle(int node, const Arc& arc) {
    if (nodes_[node].distance == kInfinity) labelled_.push_back(node);
    nodes_[node] = {now_, true};
    tree_[node] = arc;
    if (node != hub_) offer_target(node, hub_);
    for (int owner = 0; node == hub_ && owner < hub_; ++owner) offer_target(hub_, owner);
    // An only seat is not worth an event of its own.
    flow_.heaps[node].entries().size() == 1 ? release(node) : schedule_release(node);
  }

  void label(double distance, const Arc& arc) {
    Node& node = nodes_[arc.to.owner];
    if (node.distance == kInfinity) labelled_.push_back(arc.to.owner);
    node.distance = distance;
    tree_[arc.to.owner] = arc;
    schedule(distance, Kind::settle, arc.to.owner);
  }

  [[nodiscard]] double slope_of_target(int from, int to) const {
    return to == hub_ ? flow_.quotas[from].slope_up(flow_.targets[from])
                      : -flow_.quotas[to].slope_down(flow_.targets[to]);
  }

  void offer_target(int from, int to) {
    ++work_;
    if (nodes_[to].settled || slope_of_target(from, to) == kInfinity) return;
    const Arc arc{from, {-1, 0}, {slope_of_target(from, to), to, 0}};
    const double distance = nodes_[from].distance + (arc.to.cost + flow_.potentials[to] - flow_.potentials[from]);
    if (is_sink(to)) {
      schedule(distance, Kind::arrive, arc);
    } else if (distance < nodes_[to].distance) {
      label(distance, arc);
    }
  }

  void schedule_release(int node) {
    schedule(nodes_[node].distance + (flow_.heaps[node].least_key() - flow_.potentials[node]), Kind::release, node);
  }

  void release(int node) {
    const Seat seat = flow_.heaps[node].pop();
    if (flow_.held(seat).owner == node) watch(node, seat);
    schedule_release(node);
  }

  /// Follows the arcs of a seat at a settled node, until the search ends.
  void watch(int node, Seat seat) { released_.push_back({node, {scan(node, seat, {}, false), seat}}); }

  void refresh(const Arc& arc) {
    if (flow_.held(arc.seat).owner != arc.from) return;
    flow_.lists.refresh(arc.seat.item);
    work_ += flow_.lists.row_work();
    const double most = horizon_ - nodes_[arc.from].distance + flow_.lists.value(flow_.held(arc.seat));
    scan(arc.from, arc.seat, flow_.lists.pairs_up_to(arc.seat.item, most), true);
  }

  /// Labels the nodes that a seat reaches before its nearest sink, or before the end of its shortlist unless the rest
  /// of the row is given. Returns its key.
  double scan(int from, Seat seat, std::span<const Option> unlisted, bool whole_row) {
    const Option& held = flow_.held(seat);
    const double start = nodes_[from].distance;
    const double own = flow_.lists.value(held);
    double best = flow_.lists[seat.item].beyond;
    double cut = whole_row ? kInfinity : start + (best - own);
    const Option* arrival = nullptr;
    for (const std::span<const Option> options :
         {std::span<const Option>(flow_.lists.alternatives(seat.item)), unlisted}) {
      work_ += static_cast<double>(options.size());
      for (const Option& other : options) {
        const double value = flow_.lists.value(other);
        const double distance = start + (value - own);
        if (other.owner != from) best = std::min(best, value);
        if (distance > cut || distance > horizon_ || nodes_[other.owner].settled) continue;
        if (is_sink(other.owner)) {
          if (arrival == nullptr || distance < cut) arrival = &other, cut = distance;
        } else if (distance < nodes_[other.owner].distance) {
          label(distance, {from, seat, other});
        }
      }
    }
    schedule(cut, arrival != nullptr ? Kind::arrive : Kind::refresh,
             {from, seat, arrival != nullptr ? *arrival : held});
    return best - held.cost;
  }

  /// Whether no earlier path of this search has used the arc up.
  [[nodiscard]] bool is_open(const Arc& arc) const {
    if (arc.seat.item < 0) return slope_of_target(arc.from, arc.to.owner) == arc.to.cost;
    return flow_.held(arc.seat).owner == arc.from && !flow_.lists.holds(arc.seat.item, arc.to.slot);
  }

  Outcome arrive(const Arc& last) {
    const int sink = last.to.owner;
    Outcome outcome = Outcome::nothing;
    if (is_sink(sink) && is_open(last)) {
      bool open = true;
      for (int node = last.from; open && node != source_; node = tree_[node].from) open = is_open(tree_[node]);
      if (!open && sink == hub_) return Outcome::blocked_at_hub;
      outcome = open ? Outcome::sent : Outcome::blocked;
      open ? send(last) : settle(sink, last);
      if (flow_.excess[source_] == 0) return outcome;
    }
    // The arcs behind this one were not followed.
    if (last.seat.item < 0) {
      offer_target(last.from, sink);
    } else if (flow_.held(last.seat).owner == last.from) {
      scan(last.from, last.seat, {}, false);
    }
    return outcome;
  }

  void send(const Arc& last) {
    const int sink = last.to.owner;
    const auto for_each_arc = [&](const auto& use) {
      use(last);
      for (int node = last.from; node != source_; node = tree_[node].from) use(tree_[node]);
    };
    const bool lacks = flow_.excess[sink] < 0 && sink != hub_;
    Index amount = std::min(flow_.excess[source_], lacks ? -flow_.excess[sink] : kUnlimited);
    for_each_arc([&](const Arc& arc) {
      const int to = arc.to.owner;
      amount = std::min(amount, arc.seat.item >= 0 ? 1
                                : to == hub_       ? flow_.quotas[arc.from].room_up(flow_.targets[arc.from])
                                                   : flow_.quotas[to].room_down(flow_.targets[to]));
    });
    assert(amount > 0);
    flow_.excess[source_] -= amount;
    flow_.excess[lacks ? sink : hub_] += amount;
    if (!lacks && sink != hub_) flow_.targets[sink] += amount;
    for_each_arc([&](const Arc& arc) {
      if (arc.seat.item >= 0) {
        flow_.lists.move(arc.seat.item, arc.seat.number, arc.to);
      } else {
        arc.to.owner == hub_ ? flow_.targets[arc.from] += amount : flow_.targets[arc.to.owner] -= amount;
      }
    });
    const bool going_on = flow_.excess[source_] > 0;
    for_each_arc([&](const Arc& arc) {
      if (arc.seat.item < 0) return;
      if (going_on && nodes_[arc.to.owner].settled) return watch(arc.to.owner, arc.seat);
      flow_.heaps[arc.to.owner].push({flow_.lists.leaving_potential(arc.seat.item, arc.seat.number), arc.seat});
    });
  }

  Pseudoflow& flow_;
  int hub_;
  std::vector<Node> nodes_;
  std::vector<Arc> tree_;  ///< The arc that gave each node its label.
  std::vector<int> labelled_;
  std::vector<Event> events_;  ///< A heap.
  std::vector<Arc> arcs_;
  std::vector<Released> released_;  ///< The seats that are out of their heaps.
  int source_ = 0;
  std::uint32_t order_ = 0;
  double now_ = 0;
  bool one_path_ = false;       ///< Whether the first path ends the search,
  double horizon_ = kInfinity;  ///< so that nothing beyond the nearest sink matters.
  double work_ = 0;
};

}  // namespace badmm::detail::flow
