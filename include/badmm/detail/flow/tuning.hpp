#pragma once

#include "badmm/detail/base/array.hpp"

// The tuning constants of the flow. They decide how fast it is, and never what it finds.

namespace badmm::detail::flow {

/// The flow runs while items <= this x owners^2. With more items for each owner, Newton's samples are quicker.
inline constexpr double kItemsPerOwnerSquared = 30;
inline constexpr Index kSampleRatio = 8;            ///< A sample's prices then leave few items to move.
inline constexpr double kLeastSampleSeats = 8;      ///< For each owner. A thinner sample's prices are mostly noise.
inline constexpr double kLargestSamplePrice = 1e7;  ///< Over a small cost. Real costs do not spread so far.
inline constexpr Index kWidestShortlist = 16;    ///< Beyond an item's seats. Longer lists are rarely read to the end.
inline constexpr Index kNarrowestShortlist = 3;  ///< Enough where a sample has shown the prices.
inline constexpr double kShortlistBudget = 1e6;  ///< Pairs. Between those two widths, more cost more than they save.
inline constexpr double kLeastWorkPerReport = 1e6;  ///< Pairs read: a few milliseconds.
inline constexpr double kMostWorkPerReport = 2e7;   ///< About a tenth of a second.
inline constexpr double kPatience = 2;           ///< A search that is blocked may spend so many times its work so far,
inline constexpr double kReach = 4;              ///< and raise prices so many times as far, for one more path.
inline constexpr double kManyTiesPerOwner = 20;  ///< From here on, `assign` needs the proportions of the ties.
inline constexpr double kTieSmoothing = 1e-9;    ///< Of the prices: above their rounding errors, below any real gap.

}  // namespace badmm::detail::flow
