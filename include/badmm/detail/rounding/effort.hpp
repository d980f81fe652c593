#pragma once

#include <algorithm>

#include "badmm/detail/base/array.hpp"

// How much work each part of rounding gets. Budgets are counted in work, not seconds, so that answers are repeatable.
// The heuristics count options weighed, of about 25 ns each; the exact search and the flow count about a nanosecond.

namespace badmm::detail::effort {

/// What the exact search counts in the time that a heuristic weighs one option.
inline constexpr double kExactPerOption = 25;
inline constexpr double kWorkPerSecond = 1e9;

/// For improving a feasible assignment. It grows with the pool up to a cap of some tens of milliseconds, so that
/// rounding takes about as long as solving. An option with more weights takes longer to weigh.
inline double heuristic_budget(double options, Index families) {
  constexpr double kLeast = 1e4;
  constexpr double kPerOption = 400;
  constexpr double kMost = 1.5e6;
  return std::min(kLeast + kPerOption * options, kMost / (1 + static_cast<double>(families) / 4)) + 2 * options;
}
/// The callback is asked this many times in a budget.
inline constexpr double kSlices = 8;
/// A long repair may have paid dearly. If it leaves this gap, improving gets at least this share of its work.
inline constexpr double kCostlyGap = 0.02;
inline constexpr double kShareAfterCostlyRepair = 0.3;
/// Improving gets another budget, up to so many, each time that one has shrunk the gap to this share.
inline constexpr int kMostExtensions = 15;
inline constexpr double kGapToExtend = 0.9;
/// Improving ends once this share of the budget has gained little. A search below the least is not worth cutting.
inline constexpr double kPatience = 3.0 / 8;
inline constexpr double kLeastPatience = 1.5e5;
/// An assignment that breaks a limit is of little use, so repair gets this many budgets, each with some more work for
/// every option. It gets fewer if a larger pool is to follow, if there are so few options that the exact search is
/// likely to be quicker, or if the solve has been told to stop.
inline constexpr double kRepair = 30;
inline constexpr double kRepairPerOption = 10;
inline constexpr double kShortRepair = 2;
inline constexpr double kFewOptions = 500;
inline constexpr double kRepairOnceStopped = 4;
/// The clock is read after this much work, which is a fraction of a millisecond.
inline constexpr double kWorkPerLook = 8192;
/// Under a time limit the threads exchange their best this often, in seconds; sooner at first, when gains come fast.
inline constexpr double kLongestSlice = 0.05;
inline constexpr double kFirstSlice = kLongestSlice / 16;

/// The flow gives way to the search after some seconds, and after a stop it only gets enough to repair.
inline constexpr double kFlow = 2e9;
inline constexpr double kFlowOnceStopped = 3e7;
/// Each pass of the flow corrects the flaws down to this fraction of the largest, as in cost scaling. Lengths of a
/// much smaller share count as 0, which keeps paths among tied items short. It ends at the prices' rounding error.
inline constexpr double kFlowShrink = 16;
inline constexpr double kFlowNegligible = 1e-3;
inline constexpr double kFlowNoise = 0x1p-50;

/// At a smaller gap to the relaxation's bound, a pass that counts its rounding errors may well give a proof.
inline constexpr double kGapOfRoundingError = 1e-12;

/// A dive may take about a second. With few items the heuristics reach all of them, and do better from the draft.
inline constexpr double kDive = 2e9;
inline constexpr int kLeastItemsToDive = 2000;

/// Larger problems are hardly ever proved, and a node of their search takes milliseconds.
inline constexpr Index kMostPairsToProve = Index{1} << 16;
/// The exact search is interrupted this often, for the callback and the clock.
inline constexpr double kExactSlice = 1e7;
/// While nothing feasible is known it gets this much, and the heuristics get this many options beside each slice.
inline constexpr double kProofOrRepair = 1e9;
inline constexpr double kHeuristicsBesideProof = 3 * kExactSlice / kExactPerOption;
/// Under a time limit, a proof that is not expected to end in time still gets this share, since it raises the bound.
inline constexpr double kFarProofShare = 0.2;

/// Whether the exact search should go on after `spent`, given what it expects to take in all. That estimate is far too
/// high at first and for small cores, which therefore get a longer trial. Large cores get less in all, since
/// their trees often start out small and then never end.
inline bool proof_is_near(double spent, double expected, int core_items) {
  constexpr int kSmallCore = 64;
  constexpr double kOverestimate = 4;
  const double trial = core_items <= kSmallCore ? 3e8 : 2e7;
  const double most = core_items <= kSmallCore ? 5e9 : 5e8;
  return spent < trial || (spent < most && expected < kOverestimate * most);
}

}  // namespace badmm::detail::effort
