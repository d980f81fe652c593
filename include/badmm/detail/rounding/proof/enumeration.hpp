#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/incumbent.hpp"
#include "badmm/detail/rounding/pool/row_losses.hpp"

namespace badmm::detail {

/// Tries every assignment of a tiny pool that holds the whole problem, in one process. This is the only proof under a
/// nonlinear objective, for which the exact search has no bound.
class Enumeration {
 public:
  [[nodiscard]] static bool suits(const Pool& pool) {
    constexpr double kMostAssignments = 20'000;  // They take some tens of milliseconds.
    double count = 1;
    for (int item = 0; item < pool.item_count() && count <= kMostAssignments; ++item) {
      const int options = pool.starts[item + 1] - pool.starts[item];
      for (int choice = 0; choice < pool.choices(item); ++choice) {
        count *= static_cast<double>(options - choice) / (choice + 1);
      }
    }
    return count <= kMostAssignments;
  }

  Enumeration(Pool& pool, RowLosses rows, Incumbent& incumbent)
      : pool_(pool), rows_(std::move(rows)), incumbent_(incumbent), held_(pool.held.size()) {}

  void run() && {
    rows_.set_totals(pool_.totals_of(held_, incumbent_.totals()));
    begin_item(0, -pool_.least_regret);
    if (incumbent_.feasible()) return incumbent_.raise_bound(least_);
    incumbent_.prove_infeasible({"all of them have been tried"});
  }

 private:
  void begin_item(int item, double regret) {
    if (item < pool_.item_count()) return choose(item, pool_.starts[item], pool_.choices(item), regret);
    const Score score = rows_.score().with_regret(regret);
    const Incumbent::Reply reply = incumbent_.offer(pool_, held_, !best_score_ || score.beats(*best_score_));
    if (reply.taken) best_score_ = score;
    if (reply.judgement.feasible) least_ = std::min(least_, reply.judgement.objective);
  }

  void choose(int item, int first, int choices, double regret) {
    if (choices == 0) return begin_item(item + 1, regret);
    for (int option = first; option + choices <= pool_.starts[item + 1]; ++option) {
      set(option, true);
      choose(item, option + 1, choices - 1, regret + pool_.options[option].regret);
      set(option, false);
    }
  }

  void set(int option, bool held) {
    held_[option] = static_cast<std::uint8_t>(held);
    rows_.flip(pool_.terms_of(option), held ? 1 : -1);
    rows_.commit();
  }

  Pool& pool_;
  RowLosses rows_;
  Incumbent& incumbent_;
  Holding held_;
  std::optional<Score> best_score_;
  double least_ = kInfinity;  ///< The least objective of those that hold.
};

}  // namespace badmm::detail
