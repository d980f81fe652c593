#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/searches/descent.hpp"
#include "badmm/detail/rounding/searches/search.hpp"

namespace badmm::detail {

/// Repairs and improves all rows at once. When a descent has ended, it lets excess count for far less and descends
/// again, so it keeps crossing the edge of the feasible region (strategic oscillation: Yagiura, Ibaraki and Glover,
/// 2004).
class LocalSearch final : public Search {
 public:
  LocalSearch(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : Search(pool, rules, seed), descent_(pool, rules, random_) {}

  [[nodiscard]] bool ready(const Best& /*best*/) const override { return true; }
  /// It serves every problem, and goes on from what the others find.
  [[nodiscard]] double promise(const Best& /*best*/) const override { return kPromise; }

  double step(Best& best, double work) override {
    double& done = descent_.chain.work;
    const double before = done;
    if (overtaken(best)) load(best);
    record_score_ = best.score;
    record_.clear();
    while (done < before + work) {
      if (descent_.between_rounds()) prepare_round();
      if (descent_.waiting() > 0 || !descent_.between_rounds()) descent_.visit_next();
    }
    note_record();
    if (!record_.empty()) {
      done += pass_work();
      // Running sums can end on the other side of a limit from fresh ones.
      if (!offer(best, std::move(record_)) || (record_score_.broken == 0 && best.score.broken > 0)) load(best);
    }
    return done - before;
  }

 private:
  static constexpr double kPromise = 0.5;
  /// At this stiffness, a typical weight of excess costs much less than a typical move.
  static constexpr double kFirstStiffness = 0.15;
  static constexpr double kLoosening = 0.1;  ///< It takes about a dozen rounds to undo.
  static constexpr double kLeastStiffness = 1e-6;

  /// A descent that begins at an assignment which keeps the limits breaks none, so that it cannot lose what it gains.
  static constexpr double kRigid = 1e6;

  enum class Aim : std::uint8_t { repair, polish, cross };

  void load(const Solution& solution) {
    descent_.evaluator.load(solution);
    begin_descent(solution.score.broken > 0 ? Aim::repair : Aim::polish);
    descent_.chain.work += pass_work();
  }

  void begin_descent(Aim aim) {
    aim_ = aim;
    descent_.only_broken = aim == Aim::repair;
    descent_.stiffness = aim == Aim::polish
                             ? kRigid
                             : std::max((aim == Aim::cross ? kLoosening : 1) * settled_stiffness_, kLeastStiffness);
    descent_.evaluator.soften(aim == Aim::cross ? random_.real() : 0);
    for (int row = 0; row < pool_.row_count(); ++row) descent_.list(row);
  }

  void note_record() {
    if (!descent_.evaluator.score().beats(record_score_)) return;
    record_score_ = descent_.evaluator.score();
    record_ = descent_.evaluator.held();
    descent_.chain.work += pool_.option_count() / 4.0;
  }

  void prepare_round() {
    if (descent_.evaluator.score().broken == 0) note_record();
    if (descent_.waiting() == 0) {
      if (aim_ != Aim::polish) settled_stiffness_ = descent_.stiffness;
      begin_descent(aim_ == Aim::repair ? Aim::polish : Aim::cross);
    }
    if (!descent_.only_broken) descent_.send_back(descent_.waiting() + 1);
    descent_.chain.work += Chain::kVisitWork;
  }

  Descent descent_;
  Aim aim_ = Aim::repair;
  double settled_stiffness_ = kFirstStiffness;  ///< When a descent last ended.
  Holding record_;                              ///< The best of this step; empty unless it beats the best before.
  Score record_score_;
};

/// Lets the local search repair and improve an assignment that is not yet the best, for the searches that make one from
/// scratch.
class Polisher {
 public:
  Polisher(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : pool_(pool), rules_(rules), search_(pool, rules, seed) {}

  /// It is to get so much work, and up to a few times that while a row is broken.
  void start(Holding held, double work) {
    own_.take(Solution::of(pool_, rules_, std::move(held)));
    allowed_ = work;
    done_ = 0;
  }

  [[nodiscard]] bool busy() const { return done_ < (own_.score.broken > 0 ? kMostForRepair : 1) * allowed_; }
  [[nodiscard]] const Solution& result() const { return own_; }

  /// Returns the work that it did.
  double step(double work) {
    const double done = search_.step(own_, std::min(work, allowed_ / 2));
    done_ += done;
    return done;
  }

 private:
  static constexpr double kMostForRepair = 4;

  const Pool& pool_;
  const Rules& rules_;
  LocalSearch search_;
  Best own_;
  double allowed_ = 0;
  double done_ = 0;
};

}  // namespace badmm::detail
