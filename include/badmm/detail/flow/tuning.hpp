#pragma once

#include "badmm/detail/base/array.hpp"

// The tuning constants of the flow. They decide how fast it is, and never what it finds. Work is counted in listed
// pairs read. Epsilons and prices are in units of the *spread*, a typical difference between an item's costs.

namespace badmm::detail::flow {

/// The flow runs while items <= this x owners^2. With more items for each owner, Newton's working sets are quicker.
inline constexpr double kItemsPerOwnerSquared = 30;
/// Nor does it run if one item has so many seats that their square is over this x pairs: each seat reads the whole
/// list.
inline constexpr double kSquaredSeatsPerPair = 30;

// Work
inline constexpr double kSeatWork = 16;             ///< Of a heap operation and a jump to an item's list.
inline constexpr double kEventWork = 8;             ///< Of an event of the search.
inline constexpr double kRowWork = 0.25;            ///< Of a pair in a whole row, which is read in order,
inline constexpr double kSweepWork = 0.06;          ///< and in a sweep, which has all threads and wider vectors.
inline constexpr double kLeastWorkPerReport = 1e6;  ///< A few hundredths of a second,
inline constexpr double kMostWorkPerReport = 5e6;   ///< or a few tenths for a problem whose sweep takes as long.

// Samples and shortlists
inline constexpr Index kSampleRatio = 8;            ///< A sample's prices then leave few items to move.
inline constexpr double kLeastSampleSeats = 8;      ///< For each owner. A thinner sample's prices are mostly noise.
inline constexpr double kSampleNoise = 0.6;         ///< Chance alone gives an excess of 0.4 sqrt(seats x owners).
inline constexpr double kLargestSamplePrice = 1e4;  ///< A larger one comes from a placeholder or a penalty.
inline constexpr Index kWidestShortlist = 16;    ///< Beyond an item's seats. Longer lists are rarely read to the end.
inline constexpr Index kNarrowestShortlist = 3;  ///< Enough where a sample has shown the prices.
inline constexpr Index kShortlistBudget =
    1'000'000;  ///< Pairs. Between those two widths, more cost more than they save.

// Shortest paths
inline constexpr double kPathsFirst =
    0.5;  ///< Work for each pair that they may take before an auction is the better bet.
inline constexpr double kFreePathWork = 2e4;     ///< Less than an auction takes to start.
inline constexpr double kHeadStart = 0.05;       ///< The share of the excess that counts as drained before any is.
inline constexpr double kLongestPriceWar = 1e3;  ///< Caps their allowance where prices must climb to a large penalty.
inline constexpr double kPatience = 2;           ///< A search that is blocked may spend so many times its work so far,
inline constexpr double kReach = 4;              ///< and raise prices so many times as far, for one more path.

// The auction
inline constexpr double kColdEpsilon = 0.25;    ///< A few strides then cross the range of an item's costs,
inline constexpr double kStridesToHub = 16;     ///< and so many reach the price at which it is left out.
inline constexpr double kWarmEpsilon = 0.02;    ///< About the error of a sample's prices.
inline constexpr double kSampleEpsilon = 0.05;  ///< So a sample need not go below this.
inline constexpr double kEpsilonRatio = 12;     ///< From phase to phase; anything from 8 to 16 does as well.
inline constexpr double kSmallEpsilon = 5e-3;   ///< Below it, the assignment is often optimal already.
inline constexpr double kLastEpsilon = 1e-6;    ///< Hardly any cycle of moves gains less.
inline constexpr double kFurthestBid =
    1e3;  ///< A longer step is for a placeholder or a conflict: a path takes it at once.
inline constexpr double kFirstBids = 100;  ///< For each owner and item of excess; more show that epsilon is too small,
inline constexpr double kMostBids = 500;   ///< and in later phases that the auction is not getting there.
inline constexpr double kTiedBids = 0.8;   ///< Of the last phase's. Bids that fall no faster come from exact ties.
inline constexpr double kRefiningWork = 100;       ///< For each owner, at the least, for a try at exact prices,
inline constexpr double kLastRefiningWork = 2000;  ///< and for the last try.

// Reverse bids
inline constexpr double kStragglers = 0.1;  ///< Items lacking, for each owner, that are cheaper to leave to the paths.
inline constexpr int kMostRounds = 4;       ///< Of forward and reverse bids in one phase.
inline constexpr double kBlindEpsilons =
    32;                                      ///< How far an owner looks for items; errors add up along paths this long.
inline constexpr double kBlindGrowth = 2;    ///< In each round.
inline constexpr Index kMostSuitors = 4096;  ///< Beyond an owner's needs. More are never asked, and fill memory.
inline constexpr double kDeepestList = 4;    ///< Counts for a list that holds its whole row.
inline constexpr double kRestartFall = 4;    ///< Epsilons. A smaller fall of prices is not worth losing the assignment.
inline constexpr double kSlightFall = 0.01;  ///< After a larger one, fresh keys cost less than stale ones.

// Ties
inline constexpr double kManyTiesPerOwner = 20;  ///< From here on, `assign` needs the proportions of the ties.
inline constexpr double kTieSmoothing = 1e-9;    ///< Of the prices: above their rounding errors, below any real gap.

}  // namespace badmm::detail::flow
