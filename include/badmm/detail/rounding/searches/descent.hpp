#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/searches/chain.hpp"

namespace badmm::detail {

/// Descent with weights on the rows. In each *round* it visits the rows that are broken or have changed, and makes a
/// chain from each if that lowers the loss and the weighted excess. A row that stays broken gets more weight (the
/// breakout method: Morris, 1993). While any is broken, excess counts for more in each round, so cheap moves are used
/// up before dear ones pay.
class Descent {
 public:
  Descent(const Pool& pool, const Rules& rules, RandomStream& random)
      : evaluator(pool, rules),
        chain(pool, rules, evaluator, random),
        pool_(pool),
        rules_(rules),
        random_(random),
        listed_(pool.rows.size()) {}

  Evaluator evaluator;
  Chain chain;
  double stiffness = 1;      ///< How many times the weighted excess counts.
  bool only_broken = false;  ///< Whether to leave alone the rows that hold, as a quick repair does.

  /// Has a row visited in the next round.
  void list(int row) {
    if (only_broken && !evaluator.broken(row)) return;
    if (std::exchange(listed_[row], 1) == 0) next_round_.push_back(row);
  }
  [[nodiscard]] bool between_rounds() const { return round_.empty(); }
  /// The rows of the next round.
  [[nodiscard]] Index waiting() const { return std::ssize(next_round_); }

  /// Visits the next row, and first begins a round if it must. Some row must be listed.
  void visit_next() {
    if (round_.empty()) {
      const double share =
          std::min(2 * static_cast<double>(next_round_.size()) / static_cast<double>(listed_.size()), 1.0);
      if (evaluator.score().broken > 0) stiffness = std::min(stiffness * std::pow(kStiffening, share), kMostWeight);
      round_.swap(next_round_);
    }
    const int row = round_.back();
    round_.pop_back();
    listed_[row] = 0;
    if (mend(row)) return;
    if (evaluator.harden(row, 1 + 2 * random_.real())) list(row);
    if (!evaluator.broken(row)) return;
    const double weight = evaluator.weight(row);
    evaluator.set_weight(
        row, std::min(weight + std::max(1.0, kWeightGrowth * weight) * (0.5 + random_.real()), kMostWeight));
    list(row);
  }

  /// Rows show where room is wasted, but not where items pay more than they must. So this starts up to `count` chains
  /// by moving an item to an option of less regret. Those that pay most come first.
  void send_back(Index count) {
    if (displaced_.empty() && chain.work >= next_look_) find_displaced();
    for (; count > 0 && !displaced_.empty(); --count, displaced_.pop_back()) {
      Move chosen;
      Index seen = 0;
      if (!evaluator.holds(displaced_.back().second)) continue;
      evaluator.for_each_move(displaced_.back().second, 0, [&](Move move, double /*rise*/) {
        if (random_.below(++seen) == 0) chosen = move;
      });
      if (seen == 0) continue;
      chain.begin(stiffness);
      chain.make(chosen);
      follow(0);
    }
  }

 private:
  /// The stiffness rises by this factor in a round that visits half of the rows, and by less in a shorter one. A slower
  /// rise did no better for its work.
  static constexpr double kStiffening = 1.2;
  /// A weight rises by about its first value, which keeps old lessons, or by this share, which outgrows any other
  /// row's.
  static constexpr double kWeightGrowth = 0.03;
  static constexpr double kMostWeight = 1e40;  ///< Far above any cost that is meant, and far from overflow.
  static constexpr int kLongestChain = 4;      ///< Longer ones are seldom the first to gain.
  static constexpr double kLeastGain = 1e-9;   ///< Of a typical loss and the row's value. Less may be a rounding error.

  /// It looks again only after other work of a few times its own.
  void find_displaced() {
    constexpr double kWorkBetweenLooks = 5;
    for (const int option : evaluator.choices()) {
      if (pool_.regrets[option] > 0) displaced_.emplace_back(pool_.regrets[option] * random_.real(), option);
    }
    std::sort(displaced_.begin(), displaced_.end());
    const auto work = static_cast<double>(4 * evaluator.choices().size() + 100 * displaced_.size());
    chain.work += work;
    next_look_ = chain.work + kWorkBetweenLooks * work;
  }

  /// Makes a chain from a row if one gains, and returns whether it did.
  bool mend(int row) {
    chain.work += Chain::kVisitWork;
    const double value = evaluator.value(row).at(stiffness);
    if (!(value > 0)) return false;
    chain.begin(stiffness);
    if (chain.extend(row) && follow(value)) return true;
    chain.begin(stiffness);
    return chain.swap(row) && follow(value);
  }

  /// Goes on with a chain for as long as it could still gain. Keeps it if it does, and else takes it back.
  bool follow(double value) {
    while (chain.change() >= -kLeastGain * (rules_.typical + value)) {
      if (evaluator.moves() < kLongestChain && chain.could_gain() && chain.extend(chain.worst_row())) continue;
      evaluator.undo();
      return false;
    }
    for (const auto& [row, before] : evaluator.touched()) list(row);
    evaluator.commit();
    return true;
  }

  const Pool& pool_;
  const Rules& rules_;
  RandomStream& random_;
  std::vector<int> round_, next_round_;            ///< The rows that are still to be visited.
  std::vector<std::uint8_t> listed_;               ///< For each row: whether it is in one of those.
  std::vector<std::pair<double, int>> displaced_;  ///< Held options of some regret, the next to try last.
  double next_look_ = 0;
};

}  // namespace badmm::detail
