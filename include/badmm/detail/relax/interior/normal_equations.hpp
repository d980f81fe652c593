#pragma once

#include <functional>
#include <span>
#include <utility>

#include "badmm/detail/relax/interior/preconditioner.hpp"

namespace badmm::detail {

/// The linear system of an interior-point step: each variable moves by its give times the force that is left on it,
/// and the prices change so that every item's sum and every row comes right. The items are eliminated exactly, and the
/// prices are found by conjugate gradients.
class NormalEquations {
 public:
  NormalEquations(const Core& core, Weakness& weakness, std::function<bool()> interrupted)
      : core_(core),
        interrupted_(std::move(interrupted)),
        preconditioner_(core, weakness),
        trial_(core.option_count()) {}

  /// The options' gives must stay as they are until the next call. Returns false if it was interrupted.
  bool factor(std::span<const double> of_options, Vector of_rows) {
    gives_.options = of_options;
    gives_.rows = std::move(of_rows);
    gives_.find_keys(core_);
    if (!preconditioner_.factor(gives_, std::exchange(products_, 0), interrupted_)) return false;
    gives_.rows += preconditioner_.damping();
    return true;
  }

  /// Replaces the options' forces by their moves, and returns the change of prices. `lacking` is what each item's sum
  /// must gain. `excess` is what each row must lose, after its own variables have followed their forces. It stops once
  /// each row is within its `slack`, and the error's energy is below `energy_left`.
  Vector solve(VectorOut moves, const Vector& lacking, Vector excess, const Vector& slack, double energy_left) {
    constexpr int kMostProducts = 300;   // The next factors will leave out less.
    constexpr int kMostRefinements = 4;  // What exact factors then leave is rounding error.
    for (int item = 0; item < core_.item_count(); ++item) follow_forces(item, lacking[item], moves.data(), excess);
    Vector change = Vector::Zero(excess.size());
    Vector direction = change;
    double energy = kInfinity;
    for (int n = 0; n < (preconditioner_.exact() ? kMostRefinements : kMostProducts); ++n, ++products_) {
      const bool within = n > 0 && (excess.array().abs() <= slack.array()).all();
      if (within && preconditioner_.exact()) break;
      const Vector next = preconditioner_.solve(excess);
      const double before = std::exchange(energy, excess.dot(next));
      if ((within && energy < energy_left) || interrupted_()) break;
      direction = next + (energy / before) * direction;
      const Vector product = times(direction);
      const double length = energy / direction.dot(product);
      if (!(length > 0 && length < kInfinity)) break;
      change += length * direction;
      excess -= length * product;
      moves -= length * trial_;
    }
    return change;
  }

 private:
  /// Replaces an item's forces by its moves, and adds what those do to the rows. Forces are taken relative to the
  /// key's, so that a huge give multiplies no rounding error.
  void follow_forces(int item, double lacking, double* moves, Vector& totals) const {
    const int begin = core_.starts[item];
    const int end = core_.starts[item + 1];
    const int key = gives_.keys[item];
    if (key < 0) return std::fill(moves + begin, moves + end, 0.0);
    const double of_key = moves[key];
    double level = -lacking;
    for (int option = begin; option < end; ++option) level += gives_.options[option] * (moves[option] -= of_key);
    level /= gives_.options[key] + gives_.rest[item];
    for (int option = begin; option < end; ++option) {
      const double move = moves[option] = gives_.options[option] * (moves[option] - level);
      for (const auto& [row, weight] : core_.entries_of(option)) totals[row] += weight * move;
    }
  }

  /// What the rows lose if the prices rise by `change`. It leaves what the options lose in `trial_`.
  Vector times(const Vector& change) {
    Vector product = gives_.rows.cwiseProduct(change);
    const std::span prices(change.data(), change.size());
    for (int item = 0; item < core_.item_count(); ++item) {
      for (int option = core_.starts[item]; option < core_.starts[item + 1]; ++option) {
        trial_[option] = core_.dot(option, prices);
      }
      follow_forces(item, 0, trial_.data(), product);
    }
    return product;
  }

  const Core& core_;
  std::function<bool()> interrupted_;
  Gives gives_;
  Preconditioner preconditioner_;
  Vector trial_;
  int products_ = 0;  ///< Since the last `factor`.
};

}  // namespace badmm::detail
