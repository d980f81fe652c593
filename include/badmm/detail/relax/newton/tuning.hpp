#pragma once

#include "badmm/detail/base/array.hpp"

// The tuning constants of the Newton method. They decide how fast it is, and never what it may claim. Lengths are in
// units of the smoothing: see `LocalModel`.

namespace badmm::detail::newton {

// Samples
inline constexpr Index kSampleRatio = 16;  ///< A sample then costs little, and a run of 16 floats is a cache line.
inline constexpr double kLeastSampleItems = 500;     ///< A smaller solve is all overhead.
inline constexpr double kLeastItemsPerTotal = 10;    ///< With fewer, a sample's prices are mostly noise,
inline constexpr double kLeastLongRowsPerTotal = 2;  ///< unless smoothing spreads each item over many owners.
inline constexpr double kItemsForRuns = 1e5;  ///< From here on, runs of neighbours sample as well as single items.
inline constexpr double kSampleSharpness =
    0.01;  ///< A sample's tolerance, over totals / items: it resembles the whole no more.
inline constexpr double kAmpleSample = 200;      ///< Times the least: its noise is then within a warm working set.
inline constexpr double kChanceDeviations = 2;   ///< Standard deviations by which a sample may be off by chance.
inline constexpr double kMostSampleSteps = 100;  ///< A sample that takes more is likely infeasible.

// Working sets
inline constexpr double kLargestShare = 0.25;       ///< A working set of more of the pairs saves too little.
inline constexpr double kSafeNoises = 9;            ///< So many times a sample's noise is nearly always share enough,
inline constexpr double kUsefulNoises = 6;          ///< and so many still pay,
inline constexpr double kCheapShare = 0.2;          ///< above this share.
inline constexpr double kWarmShare = 0.03;          ///< Covers a change of about 1% of the data.
inline constexpr double kWarmItemsPerTotal = 5;     ///< The least in that set, so that every price can move.
inline constexpr double kFewSplit = 0.05;           ///< Once no more of the items are split, a working set pays.
inline constexpr double kFewLoose = 0.08;           ///< The same for the pairs of long rows.
inline constexpr double kGrowth = 4;                ///< Of a share that proved too small, and over the split items.
inline constexpr double kLeastMargin = 2.5;         ///< A narrower working set would lose items at the first step.
inline constexpr double kShortlistPairs = 8;        ///< For each item, where all take part: enough to stay connected.
inline constexpr Index kMostProbedPairs = 1 << 19;  ///< For choosing a margin; quick beside a sweep that needs one.
inline constexpr int kMostWorkingSets = 4;          ///< In a row. If they all fail, the prices are not near.
inline constexpr double kMostWorkingSteps = 60;     ///< Twice those of a usual solve.
inline constexpr double kWorkingTolerance = 0.9;    ///< Leaves room for the rounding errors of the frozen sums.

// Starting
inline constexpr double kWarmSmoothing = 1e-2;  ///< Of the spread, for prices that come without a smoothing.
inline constexpr double kLeastSplitPerTotal =
    5;  ///< With fewer, the Hessian cannot tell how far warm prices must move.

// Handing on to the interior point
inline constexpr double kPatience = 0.4;       ///< The share of its work that Newton steps may cost first.
inline constexpr double kBalancedMoves = 0.1;  ///< Of the split items. While more must move,
inline constexpr double kUnbalancedPatience = 10;
inline constexpr Index kMostPatientSteps = 150;  ///< However cheap they are, so many seldom end well.
inline constexpr double kErrorPerMove =
    0.1;  ///< Of the spread: how far prices are off, for each share of items to move.

// Sharing out ties
inline constexpr double kTieSmoothing = 1e-7;
inline constexpr double kTieTolerance = 1e-2;  ///< Draws from these proportions vary by more.
inline constexpr double kMostTieSteps = 6;     ///< They only serve `assign`, so they must not cost more than the flow.

// Stages
inline constexpr double kLargestResidual = 0.03;  ///< A stage that ends further from the path misleads the next.
inline constexpr double kFinalResidual = 0.01;  ///< Of the tolerance, before the smoothing shrinks below what it needs.
inline constexpr int kMostStageSteps = 40;
inline constexpr double kShrink = 0.25;         ///< Keeps a stage to a handful of steps.
inline constexpr double kBoldestShrink = 0.01;  ///< After stages that needed no step.
inline constexpr double kFinalGap = 0.3;        ///< Of the tolerance: where the last shrinking aims.
inline constexpr double kWidening = 5;          ///< Undoes one shrinking.
inline constexpr int kMostSetbacks = 12;        ///< Widenings, before the method gives up.
inline constexpr double kResolution = 1e-9;  ///< A smoothing below this share of the prices is lost in their rounding.
inline constexpr double kLargestSmoothing = 1e120;  ///< Beyond any cost.

// The trust region
inline constexpr double kRadiusPerSplit =
    0.3;  ///< For each split item of a total: the more, the further the Hessian holds.
inline constexpr double kLeastStartRadius = 2;  ///< Lets a stage's first step move an item wholly.
inline constexpr double kWidestStart = 100;     ///< A wider first step overshoots more often than not.
inline constexpr double kWidest = 1e4;          ///< Beyond this, or its inverse, the smoothing does not fit the steps.
inline constexpr double kTravelRadius = 30;     ///< After widening for prices that have far to go.
inline constexpr double kRadiusGrowth = 3;      ///< At most, after a full step,
inline constexpr double kRadiusOverStep = 30;   ///< and to no more than this many times its length.
inline constexpr double kRadiusOverShortStep = 1.5;  ///< Just beyond where the line search ended,
inline constexpr double kRadiusCut = 10;             ///< but cut no more than this; a failed search cuts it twice.
inline constexpr int kStepsBeforeRatioTest = 8;      ///< With few totals, one rarely stays flat for longer.
inline constexpr int kSteepStepsForRay = 3;          ///< Full steps in a row that leave half the slope.
inline constexpr int kStepsBetweenRays = 16;         ///< Otherwise: each look costs a sweep.

// Damping
inline constexpr double kSharedDamping = 0.1;  ///< Of the mean residual: holds a price whose own residual is 0.
inline constexpr double kMemoryFade = 4;
inline constexpr double kEndOfPath = 1e-7;        ///< The smoothing factor that stands for 0.
inline constexpr double kLongExtrapolation = 10;  ///< Exact ties move the prices by only a few lengths.
inline constexpr double kExtrapolationBrake = 1e-2;
// The line search
inline constexpr int kMostTrials = 8;           ///< Each costs a sweep.
inline constexpr double kLeastRise = 1e-3;      ///< Of what the slope promises (Armijo's rule).
inline constexpr double kMostEndSlope = 0.9;    ///< The same test on slopes, where rounding errors hide the rise.
inline constexpr double kShortestTrial = 0.02;  ///< These two keep interpolation from stalling.
inline constexpr double kLongestTrial = 0.9;
inline constexpr int kMostRepeats = 3;  ///< Of braking or pinning: more rarely change anything.

// Linear systems
inline constexpr Index kMostDenseTotals = 1500;  ///< 18 MB, and a few hundredths of a second to factor.
inline constexpr double kFreeFactoring = 1e6;    ///< Work that factoring may cost extra, since it is exact.
inline constexpr double kUsualProducts = 20;
inline constexpr int kMostProducts = 300;          ///< A rougher step is then the better use of the time.
inline constexpr double kEnergyLeft = 1e-7;        ///< Where conjugate gradients stop near the path,
inline constexpr double kMostEnergyLeft = 1e-2;    ///< and far from it.
inline constexpr int kMostDenseRounds = 30;        ///< Of choosing the free prices; each is cheap,
inline constexpr int kMostIterativeRounds = 4;     ///< but here each runs conjugate gradients.
inline constexpr Index kEntriesPerThread = 20000;  ///< Fewer do not repay starting a thread.

}  // namespace badmm::detail::newton
