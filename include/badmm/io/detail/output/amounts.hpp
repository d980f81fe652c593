#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <functional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "badmm/detail/model/lower.hpp"
#include "badmm/detail/network/reader.hpp"
#include "badmm/detail/network/solver.hpp"
#include "badmm/io/detail/report/labels.hpp"

namespace badmm::io::detail {

/// Moves the answer of a problem with `Input::split` to an exact optimum, and measures it again. It needs no engine: it
/// reads the pairs itself for the network simplex.
class Amounts {
 public:
  explicit Amounts(const Input& input)
      : input_(input),
        name_(constraints_of(input).at(0).name),
        model_(badmm::detail::lower(input.problem, std::get<Linear>(input.objective), input.each_item)),
        pairs_(model_) {
    shape_.sizes = model_.families[0].weights;
    shape_.layout = model_.families[0];
    shape_.entries.clear();
    for (Index owner = 0; owner < model_.pattern.owners; ++owner) {
      shape_.entries.push_back(shape_.size());
      shape_.rows.push_back(
          {0, model_.low[owner] > 0 ? model_.low[owner] : -kInfinity, model_.high[owner], kInfinity, owner});
    }
  }

  void settle(Result& result, const std::function<bool()>& go_on) {
    namespace network = badmm::detail::network;
    result.x.resize(0);
    result.integer.reset();
    if (result.status != Status::optimal && result.status != Status::numerical_error) return;
    const auto began = std::chrono::steady_clock::now();
    Vector start = Vector::Zero(model_.totals());
    for (Index owner = 0; owner < start.size() && result.status == Status::optimal; ++owner) {
      const double price = entry_of(result.prices.constraints, name_, owner);
      start[owner] = std::isfinite(price) ? price : 0;
    }
    const network::Passes passes{
        [&](const Vector& /*prices*/, Index /*extra*/, const badmm::detail::TakeShortlist& take) {
          for_each_item([&](Index item, std::span<ListedPair> pairs) { take(item, pairs, kInfinity); });
        },
        [&](const Vector& multipliers) { return least(multipliers, false).value(); },
        [&](double /*work*/) { return !go_on || go_on(); }};
    badmm::detail::Ranks alone;
    network::Solver solver(model_, shape_, start, passes, alone);
    const network::Ending ending = solver.solve();
    if (ending == network::Ending::stopped) {
      result.status = Status::interrupted;
      result.message = "stopped while the amounts were being made exact";
    } else if (ending == network::Ending::conflict) {
      result.status = Status::infeasible;
      result.message = "the limits conflict, by less than the tolerance";
      result.conflict = {{{name_, solver.multipliers}}, solver.shortfall, {}};
    } else {
      measure(network::Reader(model_, solver.basis), solver.prices(), result);
    }
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
    result.stages.push_back({"network", taken.count(), text("the exact amounts: ", to_string(result.status))});
  }

 private:
  using ListedPair = badmm::detail::ListedPair;
  using Sums = badmm::detail::Sums;
  using Vector = badmm::detail::Vector;

  /// Calls `use(item, its allowed pairs)` for each item in turn.
  template <class Use>
  void for_each_item(const Use& use) {
    std::vector<double> costs;
    std::vector<ListedPair> allowed;
    for (Index item = 0; item < model_.items();) {
      const Index end = pairs_.assign_all(item, model_.items());
      pairs_.read_costs(costs);
      for (Index n = 0; item < end; ++item) {
        allowed.clear();
        for (; n < pairs_.size() && pairs_[n].item == item; ++n) {
          if (costs[n] < kInfinity) allowed.push_back({costs[n], pairs_[n].owner, pairs_[n].slot});
        }
        use(item, allowed);
      }
    }
  }

  /// The sum over items of their least reduced cost. `terms_` gets the sum of their sizes.
  badmm::detail::CompensatedSum least(const Vector& prices, bool with_cost) {
    badmm::detail::CompensatedSum sum;
    terms_ = 0;
    for_each_item([&](Index item, std::span<const ListedPair> pairs) {
      const double size = shape_.sizes.of_item(item);
      const double penalty = model_.item_min.of_item(item) == 0 ? 0 : model_.penalty_of(item);
      double best = with_cost || penalty == kInfinity ? penalty : 0;
      for (const ListedPair& pair : pairs)
        best = std::min(best, (with_cost ? pair.cost : 0) + size * prices[pair.owner]);
      sum.add(best);
      terms_ += std::abs(best);
    });
    return sum;
  }

  /// The bound is the Lagrangian one of the prices, so `optimal` does not rest on the pivots having been right.
  void measure(const badmm::detail::network::Reader& read, const Vector& prices, Result& result) {
    constexpr double kPriceError = 1e-14;  // What prices gather along the tree, as a share of the bound's terms.
    const double objective = read.sums[Sums::linear];
    badmm::detail::CompensatedSum sum = least(prices, true);
    for (Index owner = 0; owner < prices.size(); ++owner) {
      const double worth =
          prices[owner] == 0 ? 0 : prices[owner] * (prices[owner] > 0 ? model_.high : model_.low)[owner];
      sum.add(-worth);
      terms_ += std::abs(worth);
    }
    const double bound = std::abs(objective - sum.value()) <= kPriceError * terms_ ? objective : sum.value();
    result.x.resize(model_.pattern.pairs());
    expand(model_.pattern, badmm::detail::StoredFractions(read.shares), 1, result.x.data());
    result.penalty = input_.most_items_first ? read.sums[Sums::missing_cost] : 0;
    result.missing = input_.most_items_first ? read.sums[Sums::missing] : 0;
    result.objective = model_.sign * objective + 0.0;
    result.bound = model_.sign * bound + 0.0;
    result.prices = {{{name_, prices}}};
    result.totals = {{name_, read.sums.totals()}};
    judge(read.sums, result);
  }

  void judge(const Sums& sums, Result& result) const {
    // Near an objective of 0, the gap is relative to a share of the terms, as the solver's is.
    constexpr double kFloorShare = 1e-6;
    result.gap = badmm::detail::relative_gap(result.objective, result.bound, kFloorShare * sums[Sums::gross]);
    double least_size = kInfinity;
    for (Index item = 0; item < model_.items(); ++item) {
      if (shape_.sizes.of_item(item) > 0) least_size = std::min(least_size, shape_.sizes.of_item(item));
    }
    result.max_violation = result.inequality_mapd = result.equality_mapd = 0;
    for (Index owner = 0; owner < model_.totals(); ++owner) {
      const double load = sums.totals()[owner];
      const double limit = nearest_allowed(model_, owner, load);
      result.max_violation =
          std::max(result.max_violation, std::abs(load - limit) / std::max(std::abs(limit), least_size));
    }
    const bool proved = std::max({result.gap, result.max_violation, sums.item_excess()}) <= result.tolerance;
    result.status = proved ? Status::optimal : Status::numerical_error;
    result.message = proved ? "" : "rounding errors keep the amounts from being proved optimal";
  }

  const Input& input_;
  const std::string& name_;
  badmm::detail::Model model_;
  badmm::detail::network::Shape shape_;
  badmm::detail::PairList pairs_;
  double terms_ = 0;
};

}  // namespace badmm::io::detail
