#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/searches/chain.hpp"
#include "badmm/detail/rounding/searches/search.hpp"

namespace badmm::detail {

/// Local search with weights on the rows, which both repairs and improves. In each *round* it visits the rows that are
/// broken or have changed, and makes a chain from each if that lowers the loss and the weighted excess. A row that
/// stays broken gets more weight (the breakout method: Morris, 1993).
///
/// While any row is broken, excess counts for more in each round, so cheap moves are used up before dear ones pay. Once
/// none is and no chain gains, it counts for far less again. So the search keeps crossing the edge of the feasible
/// region (strategic oscillation: Yagiura, Ibaraki and Glover, 2004).
class LocalSearch final : public Search {
 public:
  LocalSearch(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : Search(pool, rules, seed),
        evaluator_(pool, rules),
        chain_(pool, rules, evaluator_, random_),
        listed_(pool.rows.size()) {}

  [[nodiscard]] bool ready(const Best& /*best*/) const override { return true; }
  /// It serves every problem, and goes on from what the others find.
  [[nodiscard]] double promise() const override { return 0.5; }

  double step(Best& best, double work) override {
    const double before = chain_.work;
    if (overtaken(best)) load(best);
    record_score_ = best.score;
    record_.clear();
    while (chain_.work < before + work) {
      if (round_.empty()) begin_round();
      if (!round_.empty()) visit(round_.back());
    }
    note_record();
    if (!record_.empty()) {
      chain_.work += pass_work();
      // Running sums can end on the other side of a limit from fresh ones.
      if (!offer(best, std::move(record_)) || (record_score_.broken == 0 && best.score.broken > 0)) load(best);
    }
    return chain_.work - before;
  }

 private:
  /// At this stiffness, a typical weight of excess costs less than a typical move.
  static constexpr double kFirstStiffness = 0.3;
  /// It rises by this share in a round, and falls by this factor to begin again. Slower changes did no better for their
  /// work.
  static constexpr double kStiffening = 0.2;
  static constexpr double kLoosening = 0.1;
  static constexpr double kLeastStiffness = 1e-6;
  /// A weight rises by about its first value, which keeps old lessons, or by this share, which outgrows any other
  /// row's.
  static constexpr double kWeightGrowth = 0.01;
  static constexpr double kMostWeight = 1e40;  ///< Far above any cost that is meant, and far from overflow.
  static constexpr int kLongestChain = 4;      ///< Longer ones are seldom the first to gain.
  static constexpr double kLeastGain = 1e-9;   ///< Of a typical loss and the row's value. Less may be a rounding error.
  /// The items that are drawn in search of one that has given up a better option.
  static constexpr int kMostDraws = 16;

  void load(const Solution& solution) {
    evaluator_.load(solution);
    stiffness_ = settled_stiffness_;
    list_all();
    chain_.work += pass_work();
  }

  void list(int row) {
    if (std::exchange(listed_[row], 1) == 0) next_round_.push_back(row);
  }

  void list_all() {
    for (int row = 0; row < pool_.row_count(); ++row) list(row);
  }

  void note_record() {
    if (!evaluator_.score().beats(record_score_)) return;
    record_score_ = evaluator_.score();
    record_ = evaluator_.held();
    chain_.work += pool_.option_count() / 4.0;
  }

  void begin_round() {
    if (evaluator_.score().broken > 0) {
      stiffness_ = std::min(stiffness_ * (1 + kStiffening), kMostWeight);
    } else {
      note_record();
    }
    if (next_round_.empty()) {
      settled_stiffness_ = stiffness_;
      stiffness_ = std::max(kLoosening * stiffness_, kLeastStiffness);
      list_all();
    }
    for (std::size_t n = next_round_.size() + 1; n > 0; --n) send_one_back();
    round_.swap(next_round_);
  }

  /// Rows show where room is wasted, but not where items pay more than they must. So this starts a chain by moving
  /// some item to an option of less regret.
  void send_one_back() {
    const std::span<const int> choices = evaluator_.choices();
    Move chosen;
    Index seen = 0;
    for (int draw = 0; draw < kMostDraws && seen == 0; ++draw) {
      evaluator_.for_each_move(choices[random_.below(std::ssize(choices))], 0, [&](Move move, double /*rise*/) {
        if (random_.below(++seen) == 0) chosen = move;
      });
      chain_.work += Chain::kVisitWork;
    }
    if (seen == 0) return;
    chain_.begin(stiffness_);
    chain_.make(chosen);
    follow(kLeastGain * rules_.typical);
  }

  void visit(int row) {
    round_.pop_back();
    listed_[row] = 0;
    chain_.work += Chain::kVisitWork;
    const double value = evaluator_.value(row).at(stiffness_);
    if (!(value > 0)) return;
    const double least_gain = kLeastGain * (rules_.typical + value);
    chain_.begin(stiffness_);
    if (chain_.extend(row) && follow(least_gain)) return;
    chain_.begin(stiffness_);
    if (chain_.swap(row) && follow(least_gain)) return;
    if (!evaluator_.broken(row)) return;
    const double weight = evaluator_.weight(row);
    evaluator_.set_weight(
        row, std::min(weight + std::max(1.0, kWeightGrowth * weight) * (0.5 + random_.real()), kMostWeight));
    list(row);
  }

  /// Goes on with a chain for as long as it could still gain. Keeps it if it does, and else takes it back.
  bool follow(double least_gain) {
    while (chain_.change() >= -least_gain) {
      if (evaluator_.moves() < kLongestChain && chain_.could_gain() && chain_.extend(chain_.worst_row())) continue;
      evaluator_.undo();
      return false;
    }
    for (const auto& [row, before] : evaluator_.touched()) list(row);
    evaluator_.commit();
    return true;
  }

  Evaluator evaluator_;
  Chain chain_;
  std::vector<int> round_, next_round_;  ///< The rows that are still to be visited.
  std::vector<std::uint8_t> listed_;     ///< For each row: whether it is in one of those.
  double stiffness_ = kFirstStiffness;
  double settled_stiffness_ = kFirstStiffness;  ///< When no chain last gained.
  Holding record_;                              ///< The best of this step; empty unless it beats the best before.
  Score record_score_;
};

/// Lets the local search repair and improve an assignment that is not yet the best, for the searches that make one from
/// scratch.
class Polisher {
 public:
  Polisher(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : pool_(pool), rules_(rules), search_(pool, rules, seed) {}

  /// It is to get so much work in all.
  void start(Holding held, double work) {
    own_.take(Solution::of(pool_, rules_, std::move(held)));
    left_ = work;
  }

  [[nodiscard]] bool busy() const { return left_ > 0; }
  [[nodiscard]] const Solution& result() const { return own_; }

  /// Returns the work that it did.
  double step(double work) {
    const double done = search_.step(own_, std::min(work, left_));
    left_ -= done;
    return done;
  }

 private:
  const Pool& pool_;
  const Rules& rules_;
  LocalSearch search_;
  Best own_;
  double left_ = 0;
};

}  // namespace badmm::detail
