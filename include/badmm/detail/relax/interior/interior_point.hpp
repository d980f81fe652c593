#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/relax/interior/iterate.hpp"
#include "badmm/detail/relax/interior/normal_equations.hpp"

namespace badmm::detail {

/// Mehrotra's predictor-corrector method (1992) on a core. It need not start feasible; where nothing is feasible, its
/// prices run off along a ray. It proves nothing: sweeps judge its points.
class InteriorPoint {
 public:
  /// The problem must outlive this.
  InteriorPoint(const CoreProblem& problem, Iterate first, Weakness& weakness, std::function<bool()> interrupted)
      : problem_(problem),
        core_(problem.core),
        options_(core_.option_count()),
        equations_(core_, weakness, std::move(interrupted)),
        at_(std::move(first)),
        products_(at_.barrier.products()) {
    assert(at_.values.size() == options_ + std::ssize(at_.own));
    for (int item = 0; item < core_.item_count(); ++item) {
      if (!has_choice(core_, item)) forced_.push_back(item);
    }
    measure();
  }

  /// Each pair also costs smoothing * its item's scale * x^2 / 2. It may change between steps.
  double smoothing = 0;

  [[nodiscard]] const Iterate& iterate() const { return at_; }
  [[nodiscard]] const Vector& prices() const { return at_.prices; }
  [[nodiscard]] auto x() const { return at_.values.head(options_); }
  /// What x and the base add up to.
  [[nodiscard]] const Vector& totals() const { return totals_; }
  /// For each row: its total less its own variables, which is 0 at a feasible point.
  [[nodiscard]] const Vector& excess() const { return excess_; }
  /// The objective without the smoothing and the core's offset, and the sum of its terms' sizes.
  [[nodiscard]] double cost() const { return cost_; }
  [[nodiscard]] double gross() const { return gross_; }
  /// The sum over the pairs of x times their item's scale.
  [[nodiscard]] double scaled_pairs() const { return scaled_pairs_; }
  /// The sum of slack times multiplier. At a feasible point it is the gap.
  [[nodiscard]] double gap() const { return products_; }
  [[nodiscard]] double mean_product() const { return products_ / at_.barrier.count(); }

  /// One iteration. Returns false, and stays where it is, if it was interrupted or rounding errors leave no direction.
  bool step() {
    constexpr double kShortOfBounds = 0.995;  // Of the longest step.
    constexpr double kRoughPrediction = 10;   // It only sets the aim.
    constexpr double kShortPrediction = 0.3;
    const double mean = mean_product();
    if (!linearise()) return false;
    moves_ = forces_;
    Barrier::Lengths step = direct(kRoughPrediction);
    step = {std::min(step.primal, 1.0), std::min(step.dual, 1.0)};
    const double fall = std::min(at_.barrier.products(step) / products_, 1.0);
    moves_ = forces_;
    // A prediction that is cut short says little of the second-order error of a whole step.
    const double trust = std::min(1.0, std::min(step.primal, step.dual) / kShortPrediction);
    const double aim = mean * std::pow(fall, 3);
    at_.barrier.aim_at(aim, trust, moves_);
    step = direct(1);
    if (!price_moves_.allFinite() || !moves_.allFinite()) return false;
    // Unequal lengths are quicker, but leave an error in proportion to the objective's curvature.
    if (mean < smoothing || !core_.ridges.empty()) step.primal = step.dual = std::min(step.primal, step.dual);
    step = {std::min(1.0, kShortOfBounds * step.primal), std::min(1.0, kShortOfBounds * step.dual)};
    at_.values += step.primal * moves_;
    at_.prices += step.dual * price_moves_;
    products_ = at_.barrier.advance(step);
    measure();
    return true;
  }

 private:
  void measure() {
    totals_ = problem_.base;
    lacking_.resize(core_.item_count());
    cost_ = gross_ = scaled_pairs_ = 0;
    for (int item = 0; item < core_.item_count(); ++item) {
      double lacking = core_.choices[item];
      double paid = 0;
      for (int option = core_.starts[item]; option < core_.starts[item + 1]; ++option) {
        const double x = at_.values[option];
        lacking -= x;
        if (core_.options[option].slot >= 0) scaled_pairs_ += x * problem_.scales[item];
        paid += x * (core_.options[option].cost + (core_.ridges.empty() ? 0 : core_.ridges[option] * x / 2));
        for (const auto& [row, weight] : core_.entries_of(option)) totals_[row] += weight * x;
      }
      lacking_[item] = lacking;
      cost_ += paid;
      gross_ += std::abs(paid);
    }
    excess_ = totals_;
    for (int row = 0; row < core_.row_count(); ++row) {
      if (core_.rows[row].low == core_.rows[row].high) excess_[row] -= core_.rows[row].low;
    }
    for (int variable = options_; const Iterate::Own& own : at_.own) {
      const double value = at_.values[variable++];
      excess_[own.row] -= own.sign * value;
      cost_ += problem_.on_curve(own.row) ? problem_.curve->value(core_.rows[own.row].total, value) : own.cost * value;
    }
  }

  /// Sets the force on each variable and how far it gives, and factors the equations.
  bool linearise() {
    forces_.resize(at_.values.size());
    gives_.setZero(at_.values.size());
    for (int option = 0; option < options_; ++option) {
      const Core::Option& own = core_.options[option];
      if (own.slot >= 0) gives_[option] = smoothing * problem_.scales[own.item];
      if (!core_.ridges.empty()) gives_[option] += core_.ridges[option];
      forces_[option] = -at_.reduced_cost(core_, option) - gives_[option] * at_.values[option];
    }
    for (int variable = options_; const Iterate::Own& own : at_.own) {
      forces_[variable] = own.sign * at_.prices[own.row] - own.cost;
      if (problem_.on_curve(own.row)) {
        forces_[variable] -= problem_.curve->slope(core_.rows[own.row].total, at_.values[variable]);
        gives_[variable] = problem_.curve->curvature(core_.rows[own.row].total, at_.values[variable]);
      }
      ++variable;
    }
    at_.barrier.add_curvature(gives_);
    gives_ = gives_.cwiseMax(1e-200).cwiseInverse();
    for (const int item : forced_) {
      gives_.segment(core_.starts[item], core_.starts[item + 1] - core_.starts[item]).setZero();
    }
    // A price that nothing holds may still move only so far: this is a proximal term, and does not change the optimum.
    constexpr double kReach = 1e8;
    Vector of_rows = at_.noise.cwiseAbs2() * (mean_product() / at_.first_product / at_.first_product / kReach);
    for (int variable = options_; const Iterate::Own& own : at_.own) of_rows[own.row] += gives_[variable++];
    return equations_.factor(std::span(gives_.data(), options_), std::move(of_rows));
  }

  /// Replaces the forces in `moves_` by the Newton direction, and returns the lengths at which it meets a bound. The
  /// equations are solved more exactly as the products fall, and `looseness` times less so.
  Barrier::Lengths direct(double looseness) {
    constexpr double kShareOfNoise = 0.1;    // So the rows' excess falls as fast as the products,
    constexpr double kShareOfEnergy = 1e-2;  // and each product errs by about a tenth.
    Vector excess = excess_;
    for (int variable = options_; const Iterate::Own& own : at_.own) {
      excess[own.row] -= own.sign * gives_[variable] * moves_[variable];
      ++variable;
    }
    const double mean = mean_product();
    const Vector slack =
        (looseness * kShareOfNoise * std::min(mean / at_.first_product, 1.0)) * at_.noise + 1e-14 * totals_.cwiseAbs();
    price_moves_ = equations_.solve(moves_.head(options_), lacking_, std::move(excess), slack,
                                    looseness * kShareOfEnergy * mean * core_.row_count());
    for (int variable = options_; const Iterate::Own& own : at_.own) {
      moves_[variable] = gives_[variable] * (moves_[variable] + own.sign * price_moves_[own.row]);
      ++variable;
    }
    return at_.barrier.follow(moves_);
  }

  const CoreProblem& problem_;
  const Core& core_;
  int options_;
  NormalEquations equations_;
  Iterate at_;
  std::vector<int> forced_;  ///< The items that have no choice.
  double products_ = 0;
  double cost_ = 0;
  double gross_ = 0;
  double scaled_pairs_ = 0;
  Vector totals_, excess_, lacking_;
  Vector forces_, gives_, moves_, price_moves_;
};

}  // namespace badmm::detail
