#pragma once

#include <algorithm>
#include <deque>
#include <vector>

#include "instance.hpp"
#include "support/random.hpp"

// Hands an instance to the solver through the public interface, in one of the ways that a user could.

namespace oracle {

struct Form {
  bool sparse = false;    ///< Forbidden pairs are left out, and each item's owners come in falling order.
  bool compact = true;    ///< Numbers that depend only on the item, on the owner, or on neither, are given as such.
  bool maximize = false;  ///< The costs are negated. Not with a curve.
  bool computed = false;  ///< The costs come from a function.

  static Form any(Random& random) { return {random.chance(0.35), random.chance(0.7), random.chance(0.2), false}; }
};

/// A result, with its objectives and bounds in the minimisation, and its x on all pairs.
struct Solved : badmm::Result {
  Numbers shares;
};

class Written {
 public:
  /// Borrows the instance.
  Written(const Instance& instance, const Form& form)
      : instance_(instance), form_(form), sign_(form.maximize && !instance.curve ? -1 : 1), problem_(make_problem()) {
    for (const Limit& limit : instance.limits) add(limit);
    if (!instance.caps.empty()) problem_.set_pair_max(values(instance.caps));
  }

  [[nodiscard]] Solved solve(badmm::Options options) {
    options.keep_x = true;
    options.threads = 1;
    Solved solved{with_solver([&](const auto& solver) { return solver.solve(problem_, options); }), {}};
    solved.objective *= sign_;
    solved.bound *= sign_;
    if (solved.integer) solved.integer->objective *= sign_;
    if (solved.x.size() == std::ssize(pairs_)) solved.shares.resize(instance_.pairs());
    const double* shares = solved.x.data();
    for (Index n = 0; n < solved.x.size(); ++n) solved.shares[pairs_[n]] = shares[n];
    return solved;
  }

  [[nodiscard]] badmm::Owners assign(const badmm::Prices& prices, std::uint64_t key) {
    return with_solver([&](const auto& solver) { return solver.assign(problem_, prices, key); });
  }

 private:
  using Table = Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
  static Table table(const Numbers& numbers, Index columns) {
    return {numbers.data(), std::ssize(numbers) / columns, columns};
  }

  badmm::Problem make_problem() {
    // Coordinates cannot forbid a pair.
    form_.sparse |= instance_.coordinates && std::count(instance_.cost.begin(), instance_.cost.end(), kInf) > 0;
    for (Index item = 0; item < instance_.items; ++item) {
      for (Index n = 0; n < instance_.owners; ++n) {
        const Index owner = form_.sparse ? instance_.owners - 1 - n : n;
        if (form_.sparse && instance_.cost[item * instance_.owners + owner] == kInf) continue;
        pairs_.push_back(item * instance_.owners + owner);
        indices_.push_back(static_cast<int>(owner));
      }
      starts_.push_back(static_cast<int>(pairs_.size()));
    }
    if (!form_.sparse) return {instance_.items, instance_.owners};
    using Indices = Eigen::Map<const Eigen::VectorXi>;
    return {Indices(starts_.data(), std::ssize(starts_)), Indices(indices_.data(), std::ssize(indices_)),
            instance_.owners};
  }

  [[nodiscard]] badmm::Values of_items(const Numbers& numbers) {
    if (form_.compact && std::equal(numbers.begin() + 1, numbers.end(), numbers.begin())) return numbers[0];
    return badmm::per_item(table(kept_.emplace_back(numbers), 1));
  }

  [[nodiscard]] badmm::Values values(const Numbers& numbers, double factor = 1) {
    const Index owners = instance_.owners;
    // Only a weight that is given for each pair may be above 1e100.
    bool by_item =
        form_.compact && std::none_of(numbers.begin(), numbers.end(), [](double n) { return n > 1e100 && n < kInf; });
    bool by_owner = by_item;
    for (Index pair = 0; pair < instance_.pairs() && (by_item || by_owner); ++pair) {
      by_item = by_item && numbers[pair] == numbers[pair - pair % owners];
      by_owner = by_owner && numbers[pair] == numbers[pair % owners];
    }
    Numbers& stored = kept_.emplace_back();
    for (Index n = 0; n < (by_item ? instance_.items : by_owner ? owners : std::ssize(pairs_)); ++n) {
      stored.push_back(factor * numbers[by_item ? n * owners : by_owner ? n : pairs_[n]]);
    }
    if (by_item) return of_items(stored);
    return by_owner ? badmm::per_owner(table(stored, 1)) : badmm::per_pair(table(stored, form_.sparse ? 1 : owners));
  }

  void add(const Limit& limit) {
    const Numbers& groups = kept_.emplace_back(limit.groups.begin(), limit.groups.end());
    badmm::Grouping over = limit.totals == Totals::each_owner ? badmm::Over::each_owner : badmm::Over::all_owners;
    if (limit.totals == Totals::item_groups)
      over = badmm::item_groups(badmm::per_item(table(groups, 1)), limit.group_count);
    if (limit.totals == Totals::owner_groups) over = badmm::owner_groups(table(groups, 1), limit.group_count);
    const Index columns = limit.totals == Totals::item_groups ? limit.group_count : 1;
    problem_.add_range(limit.name, values(limit.weights), table(limit.low, columns), table(limit.high, columns), over);
    if (*std::min_element(limit.penalty.begin(), limit.penalty.end()) < kInf) {
      problem_.set_penalty(limit.name, table(limit.penalty, columns));
    }
  }

  [[nodiscard]] badmm::Values costs() {
    if (const auto& given = instance_.coordinates) {
      const Numbers& times = kept_.emplace_back(given->times.begin(), given->times.end());
      for (double& factor : kept_.back()) factor *= sign_;
      return badmm::distances(given->items, given->owners, given->metric, of_items(times));
    }
    if (!form_.computed) return values(instance_.cost, sign_);
    return badmm::computed(
        [this](Index item, Index owner) { return sign_ * instance_.cost[item * instance_.owners + owner]; });
  }

  template <class Use>
  std::invoke_result_t<Use, badmm::BadmmSolver<badmm::Linear, badmm::BoundedSum>> with_solver(const Use& use) {
    const badmm::BoundedSum local(of_items(instance_.min), of_items(instance_.max), of_items(instance_.penalty));
    if (const auto& curve = instance_.curve) {
      const badmm::Values weights = values(curve->weights);
      if (curve->quadratic)
        return use(badmm::BadmmSolver(badmm::Quadratic(weights, curve->offset).with_coefficients(costs()), local));
      return use(badmm::BadmmSolver(badmm::Logarithmic(weights, curve->offset).with_coefficients(costs()), local));
    }
    const badmm::Linear linear(costs(), sign_ < 0 ? badmm::Sense::maximize : badmm::Sense::minimize);
    return use(badmm::BadmmSolver(
        instance_.curvatures.empty() ? linear : linear.with_curvature(values(instance_.curvatures)), local));
  }

  const Instance& instance_;
  Form form_;
  double sign_;
  std::vector<Index> pairs_;  ///< The instance's pair for each of the problem's.
  std::vector<int> starts_{0}, indices_;
  std::deque<Numbers> kept_;  ///< What the problem and the policies borrow.
  badmm::Problem problem_;
};

/// Solves without rounding.
inline Solved relax(const Instance& instance, const Form& form, badmm::Options options = {}) {
  options.rounding = badmm::Rounding::none;
  return Written(instance, form).solve(options);
}

}  // namespace oracle
