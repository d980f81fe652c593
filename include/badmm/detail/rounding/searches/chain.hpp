#pragma once

#include <algorithm>
#include <tuple>
#include <utility>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/evaluator/evaluator.hpp"

namespace badmm::detail {

/// Builds an ejection chain in an evaluator: each move is the best for the row that the moves before it have left
/// worst. No item moves twice.
class Chain {
 public:
  /// The work of a jump to some item or row.
  static constexpr double kVisitWork = 40;

  Chain(const Pool& pool, const Rules& rules, Evaluator& evaluator, RandomStream& random)
      : pool_(pool),
        rules_(rules),
        evaluator_(evaluator),
        random_(random),
        moved_in_(pool.items.size()),
        seen_in_(pool.rows.size()),
        last_arrival_(pool.by_owner.size(), -1),
        shared_(std::any_of(rules.rows.begin(), rules.rows.end(), [](const RowRule& row) { return row.owner < 0; })),
        option_work_(kEntryWork *
                     (1 + (shared_ ? 2 : 1) * static_cast<double>(pool.entries.size()) / pool.option_count())) {}

  double work = 0;

  /// Starts a chain, in which excess counts `stiffness` times. The evaluator must have no moves to take back.
  void begin(double stiffness) {
    assert(evaluator_.moves() == 0);
    stiffness_ = stiffness;
    breadth_ =
        static_cast<Index>(std::min(kLeastBreadth + (evaluator_.score().broken > 0 ? 2 * stiffness : 0), kMostBreadth));
    change_ = open_ = peak_ = 0;
    ++chains_;
  }

  /// Of loss and weighted excess, by the moves so far. The rounding error of large terms that cancel is no gain.
  [[nodiscard]] double change() const { return change_ + 0x1p-48 * peak_; }
  /// Whether it would gain if all the rows that it has touched were put right for nothing.
  [[nodiscard]] bool could_gain() const { return change_ < open_ && worst_row_ >= 0; }
  /// The worst of those rows.
  [[nodiscard]] int worst_row() const { return worst_row_; }

  void make(Move move) {
    change_ += evaluator_.change(move).at(stiffness_);
    peak_ = std::max(peak_, change_);
    evaluator_.make(move);
    moved_in_[pool_.options[move.in].item] = chains_;
    ++looks_;
    open_ = 0;
    worst_row_ = -1;
    double worst = 0;
    for (const auto& [row, before] : evaluator_.touched()) {
      if (std::exchange(seen_in_[row], looks_) == looks_) continue;
      open_ += value(row);
      if (value(row) > worst) std::tie(worst, worst_row_) = std::pair(value(row), row);
    }
    work += 10 * option_work_;
  }

  /// Makes the best move that takes a row's total the way that it should go, even if it loses. Returns whether there
  /// was one.
  bool extend(int row) {
    const std::vector<Pool::Member>& members = pool_.by_row[row];
    const double way = way_of(row);
    // What the far end of a move is thought to gain at most: the chain's other rows, or at first as much as this one.
    const double hope = std::abs(open_ - value(row)) + kHope * rules_.typical;
    Candidate best;
    Index weighed = 0;
    for (Index n = 0; n < std::ssize(members); ++n) {
      work += kMemberWork;
      const auto [weight, option, item] = members[n];
      if ((weight * way > 0) == evaluator_.holds(option) || moved_in_[item] == chains_) continue;
      weigh(option, row, way, hope, best);
      if (++weighed > breadth_) n += skip(n, breadth_);
    }
    if (best.move.in >= 0) make(best.move);
    return best.move.in >= 0;
  }

  /// Makes the best exchange of an item in a row for one that comes from where it goes, among those that do the row
  /// good. It finds the exact fits that two best moves in turn miss. Returns whether there was one.
  bool swap(int row) {
    const double hope = value(row) + open_ + kHope * rules_.typical;
    const double most = value(row) + hope;
    list_arrivals(row, most);
    Candidate best;
    Move second;
    for (const Pool::Member& leaver : leavers_) {
      const double noise = draw_noise();
      work += kVisitWork;
      evaluator_.for_each_move(leaver.option, most, [&](Move move, double rise) {
        work += kMemberWork;
        for (int n = last_arrival_[pool_.options[move.in].owner]; n >= 0; n = arrivals_[n].earlier) {
          const Arrival& arrival = arrivals_[n];
          const double own = evaluator_.change(row, arrival.weight - leaver.weight).at(stiffness_);
          work += kEntryWork;
          if (own >= 0 || arrival.item == leaver.item || own + rise + arrival.rise - hope >= best.change) continue;
          work += 4 * option_work_;
          if (best.offer(move, noise + evaluator_.change(move, arrival.move).at(stiffness_))) second = arrival.move;
        }
      });
    }
    for (const Arrival& arrival : arrivals_) last_arrival_[pool_.options[arrival.move.out].owner] = -1;
    if (best.move.in < 0) return false;
    make(best.move);
    make(second);
    return true;
  }

 private:
  static constexpr double kEntryWork = 16;
  static constexpr double kMemberWork = 6;
  /// A step weighs so many of a row's options of least margin, and ever fewer of the others. It weighs more as a
  /// repair grows stiff, since margins then tell little. A swap needs a match, so it looks at this many times more.
  static constexpr double kLeastBreadth = 20;
  static constexpr double kMostBreadth = 400;
  static constexpr Index kSwapBreadth = 20;
  /// These two are in typical losses: the gain that a move is hoped to find by luck, and the noise that orders ties.
  static constexpr double kHope = 2;
  static constexpr double kNoise = 0.1;

  struct Candidate {
    Move move;
    double change = kInfinity;

    bool offer(Move other, double its_change) {
      const bool better = its_change < change;
      if (better) *this = {other, its_change};
      return better;
    }
  };

  /// A move into the row that a swap is sought for.
  struct Arrival {
    Move move;
    int item;
    double weight;
    double rise;
    int earlier;  ///< The one before it from the same owner, or -1.
  };

  [[nodiscard]] double value(int row) const { return evaluator_.value(row).at(stiffness_); }
  double draw_noise() { return kNoise * rules_.typical * random_.real(); }
  /// Past the first options, each doubling of the position gets about a third of `breadth` more looks.
  Index skip(Index position, Index breadth) { return random_.below(1 + 4 * position / breadth); }

  /// 1 if a row would gain from a larger total, and else -1.
  [[nodiscard]] double way_of(int row) const {
    const RowRule& rule = rules_.rows[row];
    const double total = evaluator_.total(row);
    return total < (total != rule.inside(total) ? rule.low : rule.anchor) ? 1 : -1;
  }

  void weigh(int option, int row, double way, double hope, Candidate& best) {
    const double sign = evaluator_.holds(option) ? -1 : 1;
    const double own = shared_ ? -value(row) : evaluator_.flip(option, sign).at(stiffness_);
    const double noise = draw_noise();
    double most = best.change - (noise + own - hope);
    work += kVisitWork + option_work_;
    evaluator_.for_each_move(option, most, [&](Move move, double rise) {
      work += option_work_;
      const double rows = shared_ ? change_if_it_helps(move, row, way)
                                  : own + evaluator_.flip(sign < 0 ? move.in : move.out, -sign).at(stiffness_);
      if (best.offer(move, noise + rise + rows)) most = best.change - (noise + own - hope);
    });
  }

  /// Both options of a move may be in one row, and cancel there.
  [[nodiscard]] double change_if_it_helps(Move move, int row, double way) const {
    Change sum;
    bool helps = false;
    evaluator_.for_each_row(move, [&](int other, double amount) {
      sum = sum + evaluator_.change(other, amount);
      helps |= other == row && amount * way > 0;
    });
    return helps ? sum.at(stiffness_) : kInfinity;
  }

  void list_arrivals(int row, double most) {
    const std::vector<Pool::Member>& members = pool_.by_row[row];
    leavers_.clear();
    arrivals_.clear();
    for (Index n = 0; n < std::ssize(members); ++n) {
      const Pool::Member& member = members[n];
      work += kEntryWork;
      if (n > kSwapBreadth * breadth_) n += skip(n, kSwapBreadth * breadth_);
      if (moved_in_[member.item] == chains_) continue;
      if (evaluator_.holds(member.option)) {
        leavers_.push_back(member);
      } else if (pool_.regrets[member.option] < most) {
        work += kVisitWork;
        evaluator_.for_each_move(member.option, most, [&](Move move, double rise) {
          int& last = last_arrival_[pool_.options[move.out].owner];
          arrivals_.push_back(
              {move, member.item, member.weight, rise, std::exchange(last, static_cast<int>(arrivals_.size()))});
        });
      }
    }
  }

  const Pool& pool_;
  const Rules& rules_;
  Evaluator& evaluator_;
  RandomStream& random_;
  std::vector<Index> moved_in_;    ///< For each item: the last chain that moved it.
  std::vector<Index> seen_in_;     ///< For each row: the last look that counted it.
  std::vector<int> last_arrival_;  ///< For each owner: the last of `arrivals_` that comes from it, or -1.
  std::vector<Arrival> arrivals_;
  std::vector<Pool::Member> leavers_;
  bool shared_;  ///< Whether owners share some row.
  double option_work_;
  Index chains_ = 0;
  Index looks_ = 0;
  double stiffness_ = 1;
  Index breadth_ = 1;
  double change_ = 0;
  double peak_ = 0;
  double open_ = 0;  ///< The loss and weighted excess of the rows that the chain has touched.
  int worst_row_ = -1;
};

}  // namespace badmm::detail
