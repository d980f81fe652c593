#pragma once

#include <algorithm>
#include <cassert>
#include <deque>
#include <numeric>
#include <utility>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/local_search/chains.hpp"

namespace badmm::detail {

/// Local search with strategic oscillation (after Yagiura, Ibaraki and Glover, 2004). It descends until no shift or
/// chain gains. Then it raises the penalties of the rows that are broken, or lowers them all if none is, and so keeps
/// crossing the edge of the feasible region.
///
/// Two stages come before that. In the *warm-up*, penalties and the loss from unused room both start low and rise, so
/// that cheap moves are used up before dear ones pay. In *repair*, chains start only at broken rows.
class LocalSearch {
 public:
  LocalSearch(const Pool& pool, RowLosses rows, std::uint64_t seed)
      : pool_(pool),
        selection_(pool),
        candidates_(pool, selection_),
        rows_(std::move(rows)),
        chains_(pool, selection_, candidates_, rows_),
        random_(seed),
        waiting_(pool.by_owner.size()),
        spans_(pool.by_owner.size(), kSpan) {
    rows_.weigh_room(room_share_);
  }
  LocalSearch(const LocalSearch&) = delete;
  LocalSearch& operator=(const LocalSearch&) = delete;

  /// Goes on from another assignment, which becomes the best so far.
  void start(const Holding& held, const Vector& totals) {
    selection_.assign(held);
    candidates_.reset();
    rows_.set_totals(totals);
    chains_.work += std::ssize(held) / 4;
    regret_ = pool_.regret_of(selection_.choices());
    best_ = held;
    changed_.clear();
    note_best();
    if (stage_ != Stage::warm_up) stage_ = best_score_.broken > 0 ? Stage::repair : Stage::oscillate;
    wake_all();
  }

  /// For assignments that are nearly right. Sets penalties that keep the search near.
  void skip_warm_up() {
    stage_ = Stage::repair;
    rows_.weigh_room(1);
    rows_.stiffen();
  }
  /// As `start`, for such an assignment.
  void take_over(const Holding& held, const Vector& totals) {
    skip_warm_up();
    start(held, totals);
  }

  /// Searches until it has weighed about `work` more options.
  void run(Index work) {
    for (const Index end = chains_.work + work; chains_.work < end;) {
      if (queue_.empty()) {
        adapt();
        continue;
      }
      const int owner = queue_.front();
      queue_.pop_front();
      waiting_[owner] = 0;
      try_shifts(owner);
      try_chains(owner);
    }
  }

  [[nodiscard]] const Holding& best() const { return best_; }
  [[nodiscard]] const Score& best_score() const { return best_score_; }
  [[nodiscard]] bool oscillating() const { return stage_ == Stage::oscillate; }
  [[nodiscard]] Index work() const { return chains_.work; }

 private:
  /// Shifts are tried until this many in a row have failed.
  static constexpr Index kSpan = 128;
  /// The chains that are started in one round of repair, shared among the broken rows.
  static constexpr Index kRootsInRepair = 256;
  /// Penalties rise by about these shares: slowly in oscillation, which should stay near the edge, and else quickly.
  static constexpr double kStep = 0.1;
  static constexpr double kQuickStep = 0.5;
  /// They fall by this factor when no row is broken, which undoes a few slow steps.
  static constexpr double kLoosen = 0.7;
  /// From this share of the loss from unused room, the warm-up takes a dozen quick steps.
  static constexpr double kFirstRoomShare = 0.01;

  enum class Stage : std::uint8_t { warm_up, repair, oscillate };

  void wake(int owner) {
    if (std::exchange(waiting_[owner], 1) == 0) queue_.push_back(owner);
  }
  /// Those of the highest penalized loss come first.
  void wake_all() {
    const std::vector<double> penalized = rows_.penalized_by_owner();
    queue_.resize(waiting_.size());
    std::iota(queue_.begin(), queue_.end(), 0);
    std::stable_sort(queue_.begin(), queue_.end(), [&](int a, int b) { return penalized[a] > penalized[b]; });
    std::fill(waiting_.begin(), waiting_.end(), 1);
  }

  /// Goes through an owner's options by rising margin, for as long as that keeps finding gains.
  void try_shifts(int owner) {
    const std::vector<int>& list = pool_.by_owner[owner];
    ++chains_.work;
    for (Index n = 0, end = spans_[owner]; n < std::min(end, std::ssize(list)); ++n) {
      if (pool_.options[list[n]].margin > chains_.reach) break;
      if (!chains_.shift(list[n])) continue;
      accept(chains_.found());
      end = std::max(end, n + kSpan);
    }
  }

  void try_chains(int owner) {
    const auto mended = [&] { return stage_ == Stage::repair && !rows_.broken_at(owner); };
    if (mended()) return;
    for (const double sign : {1, -1}) {
      if (chains_.from_owner(owner, sign)) accept(chains_.found());
    }
    if (stage_ == Stage::warm_up) return;
    const std::vector<int>& list = candidates_.at(owner);
    const Index size = std::ssize(list);
    Index roots = stage_ == Stage::repair ? 1 + kRootsInRepair / (1 + rows_.score().broken) : size;
    for (Index n = 0, first = random_.below(size); n < size && roots > 0 && !mended(); ++n) {
      const int option = list[(first + n) % size];
      if (!selection_.holds(option)) continue;
      --roots;
      if (chains_.from_option(option)) accept(chains_.found());
    }
  }

  void accept(const std::vector<Move>& moves) {
    assert(!moves.empty());
    rows_.commit();
    for (const Move& move : moves) {
      selection_.trade(move.first, move.second);
      for (const int option : {move.first, move.second}) {
        regret_ += (selection_.holds(option) ? 1 : -1) * pool_.options[option].regret;
        candidates_.note(option);
        wake(pool_.options[option].owner);
        if (changed_.size() <= best_.size()) changed_.push_back(option);
      }
    }
    if (!score().beats(best_score_)) return;
    if (changed_.size() > best_.size()) best_ = selection_.held();
    for (const int option : changed_) best_[option] = selection_.held()[option];
    changed_.clear();
    note_best();
  }

  [[nodiscard]] Score score() const { return rows_.score().with_regret(regret_); }
  void note_best() {
    best_score_ = score();
    // Once all rows are met, no option whose margin is above the loss can be part of a better assignment.
    chains_.reach = best_score_.broken + best_score_.inexact > 0 ? kInfinity : best_score_.loss;
  }

  void adapt() {
    chains_.work += 16 + rows_.size() + std::ssize(selection_.choices()) / 16;
    regret_ = pool_.regret_of(selection_.choices());
    if (perturbed_ >= 0) chains_.lock(std::exchange(perturbed_, -1), false);
    const Score score = rows_.score();
    const double step = stage_ == Stage::oscillate && score.broken > 0 ? kStep : kQuickStep;
    rows_.tighten(
        stage_ == Stage::oscillate, [&] { return 1 + step * (0.5 + random_.real()); },
        [&](int owner) { press(owner); });
    if (stage_ == Stage::warm_up) {
      room_share_ = std::min(1.0, room_share_ * (1 + kQuickStep));
      rows_.weigh_room(room_share_);
      if (room_share_ == 1) stage_ = Stage::repair;
      wake_all();
    } else if (score.broken == 0) {
      if (stage_ == Stage::oscillate) perturb();
      if (stage_ == Stage::oscillate && score.inexact == 0) rows_.loosen(kLoosen);
      stage_ = Stage::oscillate;
      wake_all();
    }
  }

  /// A row of this owner, or of all (-1), is off. Until the search oscillates, its shifts look further each time.
  void press(int owner) {
    for (int j = std::max(owner, 0); j < (owner < 0 ? std::ssize(spans_) : owner + 1); ++j) {
      if (stage_ != Stage::oscillate && rows_.broken_at(j)) {
        spans_[j] = std::min(spans_[j] + spans_[j] / 8, std::ssize(best_));
      }
      wake(j);
    }
  }

  /// Forces a random move, which stays until the next descent has ended.
  void perturb() {
    const std::span<const int> choices = selection_.choices();
    const int out = choices[random_.below(std::ssize(choices))];
    int in = -1;
    Index seen = 0;
    selection_.for_each_trade(out, chains_.reach, [&](int other, double /*rise*/) {
      if (random_.below(++seen) == 0) in = other;
    });
    if (in < 0) return;
    rows_.flip(pool_.terms_of(out), -1);
    rows_.flip(pool_.terms_of(in), 1);
    accept({{out, in}});
    perturbed_ = pool_.options[out].item;
    chains_.lock(perturbed_, true);
  }

  const Pool& pool_;
  Selection selection_;
  CandidateLists candidates_;
  RowLosses rows_;
  Chains chains_;
  RandomStream random_;
  double regret_ = 0;      ///< Of the options held, above the least possible.
  std::deque<int> queue_;  ///< The owners at which a move may gain.
  std::vector<std::uint8_t> waiting_;
  std::vector<Index> spans_;  ///< For each owner, how many options are tried for a shift.
  Stage stage_ = Stage::warm_up;
  double room_share_ = kFirstRoomShare;  ///< Of the loss from unused room, during the warm-up.
  int perturbed_ = -1;
  Holding best_;
  Score best_score_;
  std::vector<int> changed_;  ///< The options at which the selection may differ from `best_`, unless they are too many.
};

}  // namespace badmm::detail
