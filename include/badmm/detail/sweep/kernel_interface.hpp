#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "badmm/detail/model/context.hpp"
#include "badmm/detail/sweep/sweeper.hpp"

namespace badmm::detail {

/// Sums and extremes of weights, in one lane or in many.
template <class Number>
struct Moments {
  Number sum = 0.0;
  Number size = 0.0;
  Number square = 0.0;
  Number largest = 0.0;
  Number least = kInfinity;  ///< Of the sizes that are not 0.
  Number terms = 0.0;
};

/// What the survey finds in one shard.
struct ShardFindings {
  std::vector<Moments<double>> totals;
  std::vector<double> item_weight;
  double least_cost = kInfinity;
  bool bad_cost = false;
  Index stuck_item = -1;
  double stuck_shortfall = 0;
};

/// One of the items that `Kernels::probe` reads.
struct ProbedItem {
  Index item;
  double scale;                     ///< See `ItemScale`.
  std::span<const double> reduced;  ///< `is_forbidden` tells the pairs that are not allowed.
  /// These two are set only under some smoothing. `margin` is 0 for a split item, and else the change of reduced costs
  /// at which another vertex is better. A pair comes in when its reduced cost falls below `entry`.
  double margin;
  double entry;
};

/// All code that depends on the instruction set; simd/ has the one implementation. The compiled engine builds it
/// several times, and picks one when it runs.
class Kernels {
 public:
  virtual ~Kernels() = default;

  [[nodiscard]] virtual std::vector<ShardFindings> survey(const Model& model, Index most_slots, const Shards& shards,
                                                          int threads) const = 0;
  /// `model` may hold some of the items that `stats` describes. All three must outlive the sweeper. Collective.
  [[nodiscard]] virtual std::unique_ptr<Sweeper> sweeper(const Model& model, const Statistics& stats,
                                                         Context& context) const = 0;

  /// The smoothed answer of some items; see `Fractions::read`.
  virtual void read_shares(const Model& model, const Statistics& stats, const Smoothing& at, Index begin, Index end,
                           Shares& out) const = 0;
  /// Reads about `items` items, spread evenly over this rank's, in rising order.
  virtual void probe(const Model& model, const Statistics& stats, const Smoothing& at, Index items,
                     const std::function<void(const ProbedItem&)>& use) const = 0;
  /// One item's costs, as the user gave them.
  virtual void read_costs(const Model& model, Index item, double* out) const = 0;

  /// Replaces the lower triangle by its Cholesky factor. Returns false if the matrix is not positive definite.
  [[nodiscard]] virtual bool factor(Eigen::MatrixXd& matrix) const = 0;
  /// Takes P P' from the lower triangle, where P is column-major with as many rows.
  virtual void subtract_square(Eigen::MatrixXd& matrix, const double* panels, Index columns) const = 0;
};

}  // namespace badmm::detail
