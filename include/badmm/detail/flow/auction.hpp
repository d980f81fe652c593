#pragma once

#include <algorithm>
#include <functional>
#include <utility>

#include "badmm/detail/flow/bids.hpp"

namespace badmm::detail::flow {

/// Brings a pseudoflow near to the optimum where shortest paths would be long, by auctions with an ever smaller
/// epsilon. It proves nothing, and may give up at any point.
class Auction {
 public:
  /// `spread` is a typical difference between an item's costs. `go_on(work so far)` is called now and then.
  Auction(Pseudoflow& flow, double spread, std::function<bool(double)> go_on)
      : flow_(flow), at_(flow, spread), forward_(at_), go_on_(std::move(go_on)) {}

  /// For a sample, whose prices are all that is wanted. Both epsilons are shares of the spread. Returns whether it got
  /// there.
  bool approach(double first, double last) {
    bool ended = find_epsilon(first);
    while (ended && at_.epsilon > last * at_.spread) ended = next_phase();
    return ended;
  }

  /// Leaves every item at its best options again, with what excess is left: often none.
  void solve(double first) {
    for (bool ended = find_epsilon(first); ended; ended = next_phase()) {
      const bool last = at_.epsilon < kLastEpsilon * at_.spread;
      const bool tied = at_.epsilon < kSmallEpsilon * at_.spread && phase_bids_ > kTiedBids * earlier_bids_;
      if ((last || tied) && (refine_prices(last) || last)) break;
    }
    at_.epsilon = 0;
    fit_prices_to_targets();
    forward_.reseat_all();
  }

 private:
  /// Runs the first phase. While it takes too many bids, prices have further to go than epsilon suits.
  bool find_epsilon(double first) {
    for (at_.epsilon = first * at_.spread; at_.epsilon < kFurthestBid * at_.spread && !stopped_;
         at_.epsilon *= kEpsilonRatio) {
      if (run_phase(kFirstBids)) return true;
    }
    return false;
  }

  bool next_phase() {
    at_.epsilon /= kEpsilonRatio;
    const double before = at_.bids;
    const bool ended = run_phase(kMostBids);
    earlier_bids_ = std::exchange(phase_bids_, at_.bids - before);
    return ended;
  }

  /// Returns whether it ended within so many bids for each node and each item of excess.
  bool run_phase(double patience) {
    phase_began_ = at_.work;
    const double bids_before = at_.bids;
    double most_bids = 0;
    const auto go_on = [&] { return !must_stop() && at_.bids < most_bids; };
    double blind_step = std::min(kBlindEpsilons * at_.epsilon, std::max(at_.spread, at_.epsilon));
    for (int round = 0; round < kMostRounds; ++round, blind_step *= kBlindGrowth) {
      forward_.reseat_all();
      if (round == 0) most_bids = bids_before + patience * (flow_.imbalance() + flow_.hub);
      wake_owners(1);
      if (!at_.queue.run([&](int node) { forward_.drain(node); }, go_on)) return false;
      const double stragglers = kStragglers * flow_.hub;
      if (at_.epsilon < kSmallEpsilon * at_.spread && flow_.imbalance() <= stragglers) break;
      if (!wake_owners(-1)) break;
      const Vector before = flow_.potentials;
      ReverseBids reverse(at_, blind_step);
      const bool ended = at_.queue.run([&](int node) { reverse.fill(node); }, go_on);
      catch_up((before - flow_.potentials).maxCoeff());
      if (!ended) return false;
      if (flow_.imbalance() <= stragglers) break;
    }
    return true;
  }

  bool must_stop() { return stopped_ = stopped_ || !go_on_(at_.work); }

  /// Queues the owners whose excess has this sign, and returns whether there are any.
  bool wake_owners(int sign) {
    bool any = false;
    for (int owner = 0; owner < flow_.hub; ++owner) {
      if (sign * flow_.excess[owner] <= 0) continue;
      at_.queue.add(owner);
      any = true;
    }
    return any;
  }

  /// After reverse bids. Where many rows would have to be read again, one sweep reads them all.
  void catch_up(double fall) {
    Shortlists& lists = flow_.lists;
    const bool restart = static_cast<double>(lists.allow_for_fall(fall)) * lists.row_work() > lists.sweep_work() &&
                         fall > kRestartFall * at_.epsilon;
    if (restart) {
      flow_.restart(flow_.potentials.head(flow_.hub).array() - flow_.potentials[flow_.hub]);
    } else if (fall > kSlightFall * at_.spread) {
      flow_.rebuild_heaps();
    } else {
      for (SeatHeap& heap : flow_.heaps) heap.lower_keys(fall);
    }
    at_.work += restart ? lists.sweep_work() : static_cast<double>(lists.count());
  }

  /// Tries to make the assignment exactly best by raising potentials alone, and returns whether it did. That ends only
  /// if no cycle of moves gains, so it gets about as much work as the last phase took, or more if it is the `last`
  /// chance.
  bool refine_prices(bool last) {
    const double epsilon = std::exchange(at_.epsilon, 0);
    const double end =
        at_.work + std::max(at_.work - phase_began_, (last ? kLastRefiningWork : kRefiningWork) * flow_.hub);
    for (int node = 0; node <= flow_.hub; ++node) at_.queue.add(node);
    const bool refined =
        at_.queue.run([&](int node) { forward_.refine(node); }, [&] { return !must_stop() && at_.work < end; });
    fit_prices_to_targets();
    at_.epsilon = epsilon;
    return refined;
  }

  /// Raises potentials until every target is best at its price.
  void fit_prices_to_targets() {
    Vector& potentials = flow_.potentials;
    const int hub = flow_.hub;
    for (int owner = 0; owner < hub; ++owner) {
      potentials[hub] =
          std::max(potentials[hub], potentials[owner] - flow_.quotas[owner].slope_up(flow_.targets[owner]));
    }
    for (int owner = 0; owner < hub; ++owner) {
      potentials[owner] =
          std::max(potentials[owner], potentials[hub] + flow_.quotas[owner].slope_down(flow_.targets[owner]));
    }
  }

  Pseudoflow& flow_;
  Bidding at_;
  ForwardBids forward_;
  std::function<bool(double)> go_on_;
  double phase_began_ = 0;
  double phase_bids_ = kInfinity;
  double earlier_bids_ = kInfinity;
  bool stopped_ = false;
};

}  // namespace badmm::detail::flow
