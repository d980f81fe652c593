#pragma once

#include <algorithm>
#include <array>
#include <tuple>
#include <vector>

#include "badmm/detail/rounding/local_search/candidate_lists.hpp"
#include "badmm/detail/rounding/pool/row_losses.hpp"
#include "badmm/detail/rounding/pool/selection.hpp"

namespace badmm::detail {

/// Finds moves that together lower the penalized loss: shifts of one item, and ejection chains, in which each move
/// fills the hole that the one before left at an owner (or relieves the owner that it overfilled). As in Lin and
/// Kernighan's search for tours, a chain goes on only while it is ahead; every gainful cycle has such a starting point.
///
/// When a search succeeds, its moves are `found()` and stand on trial in the `RowLosses`.
class Chains {
 public:
  Chains(const Pool& pool, const Selection& selection, const CandidateLists& candidates, RowLosses& rows)
      : pool_(pool),
        selection_(selection),
        candidates_(candidates),
        rows_(rows),
        least_gain_(kLeastGain * rows.typical()),
        locked_(pool.items.size()),
        closer_at_(pool.by_owner.size(), -1) {}

  Index work = 0;            ///< Options weighed.
  double reach = kInfinity;  ///< Options of a larger margin are passed over.

  [[nodiscard]] const std::vector<Move>& found() const { return moves_; }
  /// A locked item is not moved.
  void lock(int item, bool locked) { locked_[item] = static_cast<std::uint8_t>(locked); }

  /// The best trade of one option.
  bool shift(int option) {
    ++work;
    if (locked_[item_of(option)] != 0) return false;
    const double sign = selection_.holds(option) ? -1 : 1;
    const double best_case = rows_.best_case(pool_.terms_of(option), sign);
    double change = 0;
    double best = -least_gain_;
    moves_.clear();
    // If this end of the move gains nothing, it is left to be found from the other.
    selection_.for_each_trade(option, best_case < 0 ? reach : -best_case, [&](int other, double rise) {
      ++work;
      if (rows_.mark() == 0) change = rows_.flip(pool_.terms_of(option), sign);
      const double total = change + rise + rows_.change(pool_.terms_of(other), -sign);
      if (total >= best) return;
      best = total;
      moves_.assign(1, {option, other});
    });
    if (moves_.empty()) {
      rows_.undo(0);
      return false;
    }
    rows_.flip(pool_.terms_of(moves_[0].second), -sign);
    return true;
  }

  /// A chain that starts by giving an item to an owner (`sign` 1), or by taking one from it (-1).
  bool from_owner(int owner, double sign) {
    moves_.clear();
    root_ = -1;
    sign_ = sign;
    return extend(0, owner, 0);
  }

  /// A chain that starts by giving up or taking an option, and ends with the other half of that item's move.
  bool from_option(int option) {
    if (locked_[item_of(option)] != 0) return false;
    moves_.clear();
    root_ = option;
    sign_ = selection_.holds(option) ? 1 : -1;
    const double change = rows_.flip(pool_.terms_of(option), -sign_);
    double least = kInfinity;
    best_closer_ = -1;
    selection_.for_each_trade(option, reach, [&](int other, double rise) {
      ++work;
      int& closer = closer_at_[owner_of(other)];
      if (closer < 0) closer = other;
      const double total = rise + rows_.change(pool_.terms_of(other), sign_);
      if (total < least) std::tie(least, best_closer_) = std::pair(total, other);
    });
    lock(item_of(option), true);
    const bool found = best_closer_ >= 0 && extend(0, owner_of(option), change);
    lock(item_of(option), false);
    selection_.for_each_trade(option, reach, [&](int other, double /*rise*/) { closer_at_[owner_of(other)] = -1; });
    if (!found) rows_.undo(0);
    return found;
  }

 private:
  /// Of a typical loss. A smaller gain may be a rounding error, and taking it could go round in circles.
  static constexpr double kLeastGain = 1e-9;
  /// Longer chains were hardly ever the first to gain.
  static constexpr int kLongest = 8;
  /// At each step, this many moves are tried as the last; `kBranches` of them, or later one, are followed further.
  static constexpr int kMostLinks = 6;
  static constexpr std::array<int, 2> kBranches{3, 2};

  struct Link {
    double change;  ///< Of the chain so far, without the owner where it now ends.
    double rise;
    Move move;
  };

  [[nodiscard]] int item_of(int option) const { return pool_.options[option].item; }
  [[nodiscard]] int owner_of(int option) const { return pool_.options[option].owner; }

  bool extend(int length, int owner, double change) {
    std::array<Link, kMostLinks> links;
    const int count = best_links(owner, change, links);
    const int branches = length + 1 == kLongest ? 0 : length < std::ssize(kBranches) ? kBranches[length] : 1;
    const std::size_t mark = rows_.mark();
    for (int n = 0; n < count; ++n) {
      if (close(links[n].move, change + apply(links[n]))) return true;
      retract(mark);
    }
    for (int n = 0; n < std::min(count, branches); ++n) {
      const Move move = links[n].move;
      lock(item_of(move.first), true);
      const bool found = extend(length + 1, owner_of(move.second), change + apply(links[n]));
      lock(item_of(move.first), false);
      if (found) return true;
      retract(mark);
    }
    return false;
  }

  /// The moves at an owner that leave the chain furthest ahead, best first. Returns their number.
  int best_links(int owner, double change, std::array<Link, kMostLinks>& links) {
    int count = 0;
    double worst = -least_gain_;
    for (const int option : candidates_.at(owner)) {
      ++work;
      if (selection_.holds(option) == (sign_ > 0) || locked_[item_of(option)] != 0) continue;
      if (sign_ > 0 && pool_.options[option].regret > reach) continue;
      const double best_case = change + rows_.best_case(pool_.terms_of(option), sign_);
      selection_.for_each_trade(option, std::min(reach, worst - best_case), [&](int other, double rise) {
        if (best_case + rise >= worst) return;
        int at = std::min(count, kMostLinks - 1);
        for (; at > 0 && links[at - 1].change > best_case + rise; --at) links[at] = links[at - 1];
        links[at] = {best_case + rise, rise, {option, other}};
        count = std::min(count + 1, kMostLinks);
        if (count == kMostLinks) worst = links.back().change;
      });
    }
    return count;
  }

  double apply(const Link& link) {
    work += 4;
    moves_.push_back(link.move);
    const double change = rows_.flip(pool_.terms_of(link.move.first), sign_);
    return link.rise + change + rows_.flip(pool_.terms_of(link.move.second), -sign_);
  }
  void retract(std::size_t mark) {
    moves_.pop_back();
    rows_.undo(mark);
  }

  /// Ends the chain if that gains. The first item goes where the last move came from, or where it would do best alone.
  bool close(Move last, double change) {
    if (root_ < 0) return change < -least_gain_;
    for (const int closer : {closer_at_[owner_of(last.second)], best_closer_}) {
      if (closer < 0) continue;
      const double rise = sign_ * (pool_.options[closer].regret - pool_.options[root_].regret);
      if (change + rise + rows_.change(pool_.terms_of(closer), sign_) >= -least_gain_) continue;
      rows_.flip(pool_.terms_of(closer), sign_);
      moves_.push_back({root_, closer});
      return true;
    }
    return false;
  }

  const Pool& pool_;
  const Selection& selection_;
  const CandidateLists& candidates_;
  RowLosses& rows_;
  double least_gain_;
  std::vector<std::uint8_t> locked_;
  std::vector<Move> moves_;
  double sign_ = 1;  ///< 1 if each move fills a hole, -1 if each relieves an owner.
  int root_ = -1;
  int best_closer_ = -1;
  std::vector<int> closer_at_;  ///< For each owner, the option there that the root can be traded with.
};

}  // namespace badmm::detail
