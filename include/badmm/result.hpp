#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/assignment.hpp"
#include "badmm/options.hpp"
#include "badmm/prices.hpp"

namespace badmm {

/// How the relaxed problem, in which items may be split, ended.
enum class Status : std::uint8_t {
  optimal,          ///< Gap and violations, measured on every item, are within the tolerance.
  infeasible,       ///< `Result::conflict` proves that no answer exists. The other figures describe the last iterate.
  iteration_limit,  ///< This and the next two: the best answer so far, with its true gap and violations.
  time_limit,
  interrupted,      ///< The callback returned false.
  numerical_error,  ///< A NaN arose, or rounding errors keep the tolerance out of reach. See `Result::message`.
};

[[nodiscard]] constexpr std::string_view to_string(Status status) {
  switch (status) {
    case Status::optimal:
      return "optimal";
    case Status::infeasible:
      return "infeasible";
    case Status::iteration_limit:
      return "iteration_limit";
    case Status::time_limit:
      return "time_limit";
    case Status::interrupted:
      return "interrupted";
    case Status::numerical_error:
      break;
  }
  return "numerical_error";
}

/// A proof that no answer exists, even with split items.
struct Conflict {
  /// A multiplier for each total, signed like a price; the largest in size is 1, and rows outside the conflict have 0.
  /// Weighted by them, the least totals that the items can reach exceed the limits by `shortfall`.
  std::map<std::string, Eigen::VectorXd> multipliers;
  double shortfall = 0;
  /// Set instead when one item has fewer allowed owners than its minimum; `shortfall` is then the number missing.
  std::optional<Index> item;
};

struct Result : Quality {
  Status status = Status::numerical_error;
  /// The method that ran; never `automatic`.
  Method method = Method::newton;
  /// The `Options::tolerance` that `status` and `integer->feasible` were judged by.
  double tolerance = Options{}.tolerance;
  /// In plain words: why the status is not `optimal`.
  std::string message;
  /// No answer that keeps the limits is better than this. `prices` reproduce it.
  double bound = std::numeric_limits<double>::quiet_NaN();
  Prices prices;
  /// With `Options::keep_x`: each pair's fraction, item by item. `x.reshaped<Eigen::RowMajor>(items, owners)` is the
  /// matrix of a dense problem.
  Eigen::VectorXd x;
  /// Unless rounding is off, or the status is `infeasible`, or a NaN arose.
  std::optional<Assignment> integer;
  /// When the status is `infeasible`.
  std::optional<Conflict> conflict;
  Index iterations = 0;
  /// The items that the method read, over the number of items.
  double sweeps = 0;
  double solve_seconds = 0;
  double round_seconds = 0;
  /// What ran, in order.
  std::vector<Stage> stages{};
};

}  // namespace badmm
