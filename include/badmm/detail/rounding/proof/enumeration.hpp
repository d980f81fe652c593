#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/evaluator/rules.hpp"
#include "badmm/detail/rounding/incumbent.hpp"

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
      for (int choice = 0; choice < pool.choices[item]; ++choice) {
        count *= static_cast<double>(options - choice) / (choice + 1);
      }
    }
    return count <= kMostAssignments;
  }

  Enumeration(Pool& pool, const Rules& rules, Incumbent& incumbent)
      : pool_(pool), rules_(rules), incumbent_(incumbent), held_(pool.held.size()) {}

  void run() && {
    begin_item(0);
    if (incumbent_.feasible()) return incumbent_.raise_bound(least_);
    incumbent_.prove_infeasible({"all of them have been tried"});
  }

 private:
  void begin_item(int item) {
    if (item < pool_.item_count()) return choose(item, pool_.starts[item], pool_.choices[item]);
    const Score score = Solution::of(pool_, rules_, held_).score;
    const Incumbent::Reply reply = incumbent_.offer(pool_, held_, !best_score_ || score.beats(*best_score_));
    if (reply.taken) best_score_ = score;
    if (reply.judgement.feasible) least_ = std::min(least_, reply.judgement.objective);
  }

  void choose(int item, int first, int choices) {
    if (choices == 0) return begin_item(item + 1);
    for (int option = first; option + choices <= pool_.starts[item + 1]; ++option) {
      held_[option] = 1;
      choose(item, option + 1, choices - 1);
      held_[option] = 0;
    }
  }

  Pool& pool_;
  const Rules& rules_;
  Incumbent& incumbent_;
  Holding held_;
  std::optional<Score> best_score_;
  double least_ = kInfinity;  ///< The least objective of those that hold.
};

}  // namespace badmm::detail
