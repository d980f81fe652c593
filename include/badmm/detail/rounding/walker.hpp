#pragma once

#include <algorithm>
#include <deque>
#include <numeric>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/chains.hpp"
#include "badmm/detail/rounding/dice.hpp"

namespace badmm::detail {

/// Local search with adaptive penalties. It descends until no shift or chain gains. Then it raises the penalties of the
/// rows that are broken, or lowers them all if none is, and so keeps crossing the edge of the feasible region.
///
/// Two stages come before that roaming. It *eases in*: penalties and the loss from unused room both start low and rise,
/// so that cheap moves are used up before dear ones pay. Then it *repairs*, with chains only at broken rows.
class Walker {
 public:
  Walker(const Pool& pool, Ledger ledger, std::uint64_t seed)
      : pool_(pool),
        seating_(pool),
        focus_(pool, seating_),
        ledger_(std::move(ledger)),
        chains_(pool, seating_, focus_, ledger_),
        dice_(seed),
        waiting_(pool.by_owner.size()),
        spans_(pool.by_owner.size(), kSpan) {
    ledger_.weigh_room(room_share_);
  }
  Walker(const Walker&) = delete;
  Walker& operator=(const Walker&) = delete;

  /// Goes on from another assignment, which becomes the best so far.
  void start(const Holding& held, const Vector& totals) {
    seating_.assign(held);
    focus_.reset();
    ledger_.set_totals(totals);
    chains_.work += std::ssize(held) / 4;
    regret_ = pool_.regret_of(seating_.seats());
    best_ = held;
    changed_.clear();
    note_best();
    if (stage_ != Stage::ease_in) stage_ = best_score_.broken > 0 ? Stage::repair : Stage::roam;
    wake_all();
  }

  /// As `start`, for an assignment that is nearly right. It needs no easing in, and penalties that keep the walk near.
  void take_over(const Holding& held, const Vector& totals) {
    stage_ = Stage::repair;
    ledger_.weigh_room(1);
    ledger_.stiffen();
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
  [[nodiscard]] bool roaming() const { return stage_ == Stage::roam; }
  [[nodiscard]] Index work() const { return chains_.work; }

 private:
  /// Shifts are tried until this many in a row have failed.
  static constexpr Index kSpan = 128;

  enum class Stage : std::uint8_t { ease_in, repair, roam };

  void wake(int owner) {
    if (std::exchange(waiting_[owner], 1) == 0) queue_.push_back(owner);
  }
  /// The most stressed come first.
  void wake_all() {
    const std::vector<double> stress = ledger_.stress_by_owner();
    queue_.resize(waiting_.size());
    std::iota(queue_.begin(), queue_.end(), 0);
    std::stable_sort(queue_.begin(), queue_.end(), [&](int a, int b) { return stress[a] > stress[b]; });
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
    const auto mended = [&] { return stage_ == Stage::repair && !ledger_.broken_at(owner); };
    if (mended()) return;
    for (const double sign : {1, -1}) {
      if (chains_.from_owner(owner, sign)) accept(chains_.found());
    }
    if (stage_ == Stage::ease_in) return;
    constexpr Index kRootsInRepair = 256;  // Shared among the broken rows.
    const std::vector<int>& list = focus_.at(owner);
    const Index size = std::ssize(list);
    Index roots = stage_ == Stage::repair ? 1 + kRootsInRepair / (1 + ledger_.score().broken) : size;
    for (Index n = 0, first = dice_.below(size); n < size && roots > 0 && !mended(); ++n) {
      const int option = list[(first + n) % size];
      if (!seating_.holds(option)) continue;
      --roots;
      if (chains_.from_option(option)) accept(chains_.found());
    }
  }

  void accept(const std::vector<Move>& moves) {
    ledger_.commit();
    for (const Move& move : moves) {
      seating_.trade(move.first, move.second);
      for (const int option : {move.first, move.second}) {
        regret_ += (seating_.holds(option) ? 1 : -1) * pool_.options[option].regret;
        focus_.note(option);
        wake(pool_.options[option].owner);
        if (changed_.size() <= best_.size()) changed_.push_back(option);
      }
    }
    if (!score().beats(best_score_)) return;
    if (changed_.size() > best_.size()) best_ = seating_.held();
    for (const int option : changed_) best_[option] = seating_.held()[option];
    changed_.clear();
    note_best();
  }

  [[nodiscard]] Score score() const { return ledger_.score().with_regret(regret_); }
  void note_best() {
    best_score_ = score();
    // Once all rows are met, no option whose margin is above the loss can be part of a better assignment.
    chains_.reach = best_score_.broken + best_score_.inexact > 0 ? kInfinity : best_score_.loss;
  }

  void adapt() {
    constexpr double kQuickStep = 0.5;
    constexpr double kStep = 0.1;
    constexpr double kLoosen = 0.7;
    chains_.work += 16 + ledger_.size() + std::ssize(seating_.seats()) / 16;
    regret_ = pool_.regret_of(seating_.seats());
    if (kicked_ >= 0) chains_.lock(std::exchange(kicked_, -1), false);
    const Score score = ledger_.score();
    const double step = stage_ == Stage::roam && score.broken > 0 ? kStep : kQuickStep;
    ledger_.tighten(
        stage_ == Stage::roam, [&] { return 1 + step * (0.5 + dice_.real()); }, [&](int owner) { press(owner); });
    if (stage_ == Stage::ease_in) {
      room_share_ = std::min(1.0, room_share_ * (1 + kQuickStep));
      ledger_.weigh_room(room_share_);
      if (room_share_ == 1) stage_ = Stage::repair;
      wake_all();
    } else if (score.broken == 0) {
      if (stage_ == Stage::roam) kick();
      if (stage_ == Stage::roam && score.inexact == 0) ledger_.loosen(kLoosen);
      stage_ = Stage::roam;
      wake_all();
    }
  }

  /// A row of this owner, or of all (-1), is off. Until the walk roams, its shifts look further each time.
  void press(int owner) {
    for (int j = std::max(owner, 0); j < (owner < 0 ? std::ssize(spans_) : owner + 1); ++j) {
      if (stage_ != Stage::roam && ledger_.broken_at(j)) {
        spans_[j] = std::min(spans_[j] + spans_[j] / 8, std::ssize(best_));
      }
      wake(j);
    }
  }

  /// Forces a random move, which stays until the next descent has ended.
  void kick() {
    const std::span<const int> seats = seating_.seats();
    const int out = seats[dice_.below(std::ssize(seats))];
    int in = -1;
    Index seen = 0;
    seating_.for_each_trade(out, chains_.reach, [&](int other, double /*rise*/) {
      if (dice_.below(++seen) == 0) in = other;
    });
    if (in < 0) return;
    ledger_.flip(pool_.terms_of(out), -1);
    ledger_.flip(pool_.terms_of(in), 1);
    accept({{out, in}});
    kicked_ = pool_.options[out].item;
    chains_.lock(kicked_, true);
  }

  const Pool& pool_;
  Seating seating_;
  Focus focus_;
  Ledger ledger_;
  Chains chains_;
  Dice dice_;
  double regret_ = 0;      ///< Of the options held, above the least possible.
  std::deque<int> queue_;  ///< The owners at which a move may gain.
  std::vector<std::uint8_t> waiting_;
  std::vector<Index> spans_;  ///< For each owner, how many options are tried for a shift.
  Stage stage_ = Stage::ease_in;
  double room_share_ = 0.01;  ///< Of the loss from unused room, while easing in.
  int kicked_ = -1;
  Holding best_;
  Score best_score_;
  std::vector<int> changed_;  ///< The options at which the seating may differ from `best_`, unless they are too many.
};

}  // namespace badmm::detail
