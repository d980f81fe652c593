#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "badmm/detail/base/array.hpp"
#include "badmm/prices.hpp"
#include "badmm/stage.hpp"

namespace badmm {

enum class Method : std::uint8_t {
  automatic,  ///< `newton` where the policies allow it and neither `rho` nor `beta` is given; else `bregman`.
  newton,     ///< Newton steps on the prices. For objectives made of totals, with limits on each item's sum.
  bregman,    ///< The paper's iteration. Serves every policy.
};

enum class Rounding : std::uint8_t {
  balanced,  ///< Keeps the totals in balance, then repairs and improves.
  sample,    ///< The paper's: each item is drawn from its fractions. May break limits.
  none,
};

enum class Phase : std::uint8_t {
  sample,  ///< Looking for a start, as on part of the items. The figures are estimates, and prove nothing.
  solve,
  round,
};

/// What the callback is told after each iteration. Objective and bound are in the user's units and sense.
struct Progress {
  Phase phase = Phase::solve;
  Index iteration = 0;
  double sweeps = 0;
  double seconds = 0;
  double objective = 0;
  double bound = 0;
  double gap = 0;
  double max_violation = 0;
};

/// Name the fields that you set, as in `{.tolerance = 1e-4}`: later releases may add more.
struct Options {
  /// The most that the relative gap, and each row's relative violation, may be in an `optimal` result.
  double tolerance = 1e-6;
  Method method = Method::automatic;
  Rounding rounding = Rounding::balanced;
  /// Return the fractional answer in `Result::x`. It takes 8 bytes a pair.
  bool keep_x = false;
  /// By default 5,000 for `newton` and 1,000,000 for `bregman`.
  std::optional<Index> max_iterations{};
  /// Seconds for solving and rounding together. `balanced` rounding spends what is left on improving the assignment.
  /// Infinity is no limit.
  std::optional<double> time_limit{};
  /// By default what OpenMP would use, within a container's CPU quota. The answer does not depend on it.
  std::optional<int> threads{};
  /// For rounding.
  std::uint64_t seed = 0;
  /// The paper's penalty. Setting it gives the paper's iteration step for step, on unscaled rows.
  std::optional<double> rho{};
  /// The paper's proximal weight. Needs `rho`; by default the paper's, raised for any step that needs more.
  std::optional<double> beta{};
  /// The prices of an earlier result. The items may have changed; constraints are matched by name.
  std::optional<Prices> warm_start{};
  /// Called on the calling thread. Return false to stop with the best answer so far.
  std::function<bool(const Progress&)> callback{};
  /// Whether to fill `Assignment::owners`, which has a column for each owner that any item may have. By default it is
  /// filled unless it would not fit in memory. `Assignment::pairs` works either way.
  std::optional<bool> owner_table{};
  /// Called on the calling thread with each entry of `Result::stages`, as soon as it is known.
  std::function<void(const Stage&)> on_stage{};
};

}  // namespace badmm
