#pragma once

#include <algorithm>
#include <cmath>

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

/// Decides how long the search goes on without a time limit. It counts work and not seconds, so that answers repeat. A
/// unit is about a nanosecond of a slow core.
///
/// The search may do work in proportion to the gap that is left, and ends sooner if it has stopped gaining. An
/// assignment that breaks a limit is of little use, so that counts as the largest gap.
class Effort {
 public:
  /// Where the search stands.
  struct Standing {
    bool feasible;
    double gap;  ///< To the best bound, relative. While it is not feasible: see `Incumbent::excess`.
  };

  /// For a problem of so many pairs.
  explicit Effort(double pairs) : pairs_(pairs) {}

  /// Begins on a pool of so many options. Work on earlier pools still counts.
  void begin(double options) {
    options_ = options;
    began_ = gained_at_ = spent_;
  }

  /// The work between two looks at the result. It grows with the work done.
  [[nodiscard]] double slice() const {
    return std::max(base() / kSlices, std::min((spent_ - began_) / kSlices, kLongestSlice));
  }

  void note(double work, Standing now) {
    spent_ += work;
    if (now.feasible && !mark_.feasible) feasible_at_ = spent_;
    const double worth = now.feasible ? std::min(kWorthHaving * now.gap, kAlwaysWorthHaving) : kWorthHaving * now.gap;
    if (now.feasible != mark_.feasible || now.gap < mark_.gap - worth) {
      mark_ = now;
      gained_at_ = spent_;
    }
    now_ = now;
  }

  /// Work that was not the searches'. It counts towards the most, but is no sign that they have stalled.
  void note_other(double work) {
    for (double* since : {&spent_, &began_, &gained_at_}) *since += work;
  }

  /// Whether the pool at hand has had the least work.
  [[nodiscard]] bool had_least() const { return spent_ - began_ >= base(); }

  /// Whether it has had enough for a repair once the solve is stopped, or for a near miss where no answer exists.
  [[nodiscard]] bool had_last_chance() const {
    constexpr double kMostLastChance = 3e8;  // An interrupt must be honoured within a second.
    return spent_ - began_ >= std::min(4 * base(), kMostLastChance);
  }

  /// Whether the last gain is further back than the least work, and than half of the work that it took.
  [[nodiscard]] bool slowed() const { return spent_ - gained_at_ > base() + (gained_at_ - began_) / 2; }

  /// Whether the gap is worth so many times that, beyond the work done.
  [[nodiscard]] bool allows(double bases) const {
    return spent_ + bases * base() < std::min(kPerGap * now_.gap, kMost);
  }

  /// Whether it has had all that its gap is worth.
  [[nodiscard]] bool used_up() const {
    if (!now_.feasible) return spent_ > kMost + kRepairPerOption * options_;
    return spent_ - feasible_at_ >
           std::max(base(), std::min(kPerGap * now_.gap, std::max(kMost - feasible_at_, kAfterRepair * feasible_at_)));
  }

  /// Whether it has gained nothing worth having for long.
  [[nodiscard]] bool stalled() const {
    const double gap = now_.feasible ? std::min(now_.gap, kLargeGap) : kLargeGap;
    const double patience = std::max(base() / 2, std::min(kPatiencePerGap * gap, kPatiencePerOption * options_));
    return spent_ - gained_at_ > patience + (gained_at_ - began_);
  }

 private:
  /// A gap of 0.1% is worth 0.4 s. No gap is worth more than a few seconds, unless the user gives a time limit.
  static constexpr double kPerGap = 4e11;
  static constexpr double kMost = 2.2e9;
  static constexpr double kRepairPerOption = 2000;  ///< A few passes of chains over a large pool.
  static constexpr double kAfterRepair = 0.3;       ///< Of a long repair, which may have paid dearly.
  /// A gain counts if it closes this share of the gap, or is this share of the objective.
  static constexpr double kWorthHaving = 0.02;
  static constexpr double kAlwaysWorthHaving = 2e-4;
  /// It waits for a gain as long as the last one took, and for longer in proportion to the gap, up to a large one. A
  /// small pool is searched through sooner.
  static constexpr double kPatiencePerGap = 5e10;
  static constexpr double kLargeGap = 0.015;
  static constexpr double kPatiencePerOption = 1e5;
  static constexpr double kSlices = 8;
  static constexpr double kLongestSlice = 5e7;

  /// The least work. It grows with the pool and the problem, so that rounding takes about as long as solving.
  [[nodiscard]] double base() const {
    return std::min(2.5e5 + 1e4 * options_, 2.5e7) + 50 * options_ + std::min(20 * pairs_, 5e8);
  }

  double pairs_;
  double options_ = 0;
  double spent_ = 0;
  double began_ = 0;  ///< These three are values of `spent_`.
  double feasible_at_ = 0;
  double gained_at_ = 0;
  Standing mark_{false, kInfinity};  ///< After the last gain that counted.
  Standing now_ = mark_;
};

}  // namespace badmm::detail
