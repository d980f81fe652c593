#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "badmm/detail/certificate/conjugate.hpp"
#include "badmm/detail/core/build_core.hpp"
#include "badmm/detail/model/subset.hpp"
#include "badmm/detail/relax/interior/growing_core.hpp"
#include "badmm/detail/relax/interior/interior_point.hpp"

namespace badmm::detail {

/// A model in which only the listed pairs may change. It translates between the model and the interior point's terms.
class Restriction {
 public:
  /// All must outlive this, and `chosen` must not grow meanwhile.
  Restriction(const Model& model, const Statistics& stats, const GrowingCore& chosen, Context& context)
      : model_(model), stats_(stats), chosen_(chosen), context_(context), frozen_totals_(Vector::Zero(model.totals())) {
    problem.core = build_core(model, chosen.listing(), context.threads);
    problem.scales = chosen.scales();
    for (std::size_t pair = 0; const Core::Option& option : problem.core.options) {
      problem.guesses.push_back(option.slot < 0 ? 0 : chosen.guesses()[pair++]);
    }
    problem.curve = model.curve.get();
    problem.curve_totals = model.curve_totals;
    for (Core::Entry& entry : problem.core.entries)
      entry.weight = std::clamp(entry.weight, -kLargestInput, kLargestInput);
    add_up_frozen();
    complete_rows();
  }

  CoreProblem problem;

  /// What every answer pays beside `InteriorPoint::cost`.
  [[nodiscard]] double fixed_cost() const { return problem.core.offset + frozen_cost_ + idle_cost_; }
  [[nodiscard]] double frozen_gross() const { return frozen_gross_; }

  /// The core's rows of a number for each total.
  [[nodiscard]] Vector of_rows(const Vector& of_totals) const {
    Vector part(problem.core.row_count());
    for (Index row = 0; row < part.size(); ++row) part[row] = of_totals[problem.core.rows[row].total];
    return part;
  }
  /// `others`, with numbers for the rows in their totals' places.
  [[nodiscard]] Vector of_totals(const Vector& of_rows, Vector others) const {
    for (Index row = 0; row < of_rows.size(); ++row) others[problem.core.rows[row].total] = of_rows[row];
    return others;
  }
  [[nodiscard]] Vector totals(const InteriorPoint& point) const { return of_totals(point.totals(), frozen_totals_); }

  /// The items' least reduced cost without the pairs that are not listed. It is above `Sweeper::lowest` of the whole
  /// model by what those pairs would gain.
  double lowest(const Vector& prices) {
    if (!sweeper_) {
      const Listing& listing = chosen_.listing();
      std::vector<std::int32_t> counts(listing.size());
      for (Index n = 0; n < listing.size(); ++n) counts[n] = static_cast<std::int32_t>(listing.slots_of(n).size());
      const Subset::Pairs pairs{counts, listing.slots};
      listed_ = Subset::of(model_, listing.items, context_.threads, &pairs);
      sweeper_ = kernels().sweeper(listed_, stats_, context_);
    }
    return sweeper_->lowest(prices, true) + frozen_cost_ + prices.dot(frozen_totals_);
  }

  /// All items' shares. An x that is within `sliver` of a bound, also by what it adds to each total, goes there.
  [[nodiscard]] Shares shares(const InteriorPoint& point, double sliver) const {
    const Core& core = problem.core;
    const Shares& frozen = chosen_.frozen();
    Vector scales(core.row_count());
    for (int row = 0; row < core.row_count(); ++row)
      scales[row] = row_scale(stats_, core.rows[row].total, point.totals()[row], 0);
    Vector x = point.x();
    Shares all{{0}, {}, {}};
    const auto add = [&](std::int32_t slot, double share) {
      all.slots.push_back(slot);
      all.values.push_back(share > kNearlyOne ? 1 : share);
    };
    for (Index item = 0, n = 0; item < model_.items(); ++item) {
      for (Index held = frozen.starts[item]; held < frozen.starts[item + 1]; ++held)
        add(frozen.slots[held], frozen.values[held]);
      if (n < core.item_count() && core.items[n] == item) {
        settle(static_cast<int>(n), scales, sliver, x);
        for (int option = core.starts[n]; option < core.starts[n + 1]; ++option) {
          if (x[option] > 0 && core.options[option].slot >= 0) add(core.options[option].slot, x[option]);
        }
        ++n;
      }
      all.starts.push_back(std::ssize(all.slots));
    }
    return all;
  }

 private:
  /// Moves an item's slivers to their bounds, and scales its other shares so that it has exactly its choices.
  void settle(int item, const Vector& scales, double sliver, Vector& x) const {
    const Core& core = problem.core;
    double left = core.choices[item];
    double loose = 0;
    for (int option = core.starts[item]; option < core.starts[item + 1]; ++option) {
      double heaviness = 1;
      for (const auto& [row, weight] : core.entries_of(option))
        heaviness = std::max(heaviness, std::abs(weight) / scales[row]);
      const double cap = core.cap(option);
      if (x[option] * heaviness < sliver) {
        x[option] = 0;
      } else if (cap < core.choices[item] && (cap - x[option]) * heaviness < sliver) {
        left -= x[option] = cap;
      } else {
        loose += x[option];
      }
    }
    for (int option = core.starts[item]; option < core.starts[item + 1] && loose > 0; ++option) {
      const double cap = core.cap(option);
      if (x[option] != cap || cap >= core.choices[item]) x[option] = std::clamp(x[option] / loose * left, 0.0, cap);
    }
  }

  void add_up_frozen() {
    const Shares& frozen = chosen_.frozen();
    PairList pairs(model_);
    for (Index begin = 0, listed = 0; begin < model_.items(); begin += kItemsPerBlock) {
      pairs.clear();
      for (Index item = begin; item < std::min(begin + kItemsPerBlock, model_.items()); ++item) {
        if (listed < chosen_.listing().size() && chosen_.listing().items[listed] == item) {
          ++listed;
          continue;
        }
        double missing = model_.item_min.of_item(item);
        for (Index n = frozen.starts[item]; n < frozen.starts[item + 1]; ++n) {
          pairs.add(item, frozen.slots[n]);
          missing -= frozen.values[n];
        }
        if (missing > 1e-12 && model_.penalty_of(item) < kInfinity) pay(missing * model_.penalty_of(item));
      }
      const double* x = frozen.values.data() + frozen.starts[begin];
      const std::span<const double> costs = pairs.values(model_.cost);
      for (Index n = 0; n < pairs.size(); ++n) pay(model_.sign * costs[n] * x[n]);
      if (model_.curved())
        pairs.for_each(model_.curvature, [&](Index n, double ridge) { pay(ridge * x[n] * x[n] / 2); });
      for (const Family& family : model_.families) {
        const PairList::Terms terms = pairs.terms(family);
        for (Index n = 0; n < pairs.size(); ++n) frozen_totals_[terms.totals[n]] += terms.weights[n] * x[n];
      }
    }
  }

  void pay(double cost) {
    frozen_cost_ += cost;
    frozen_gross_ += std::abs(cost);
  }

  /// A total that no option adds to still needs a price if it is the objective's, or if it is outside its limits.
  void complete_rows() {
    std::vector<Core::Row>& rows = problem.core.rows;
    std::vector<bool> has_row(model_.totals());
    for (const Core::Row& row : rows) has_row[row.total] = true;
    for (Index k = 0; k < model_.totals(); ++k) {
      const double excess = std::abs(frozen_totals_[k] - nearest_allowed(model_, k, frozen_totals_[k]));
      if (has_row[k] || (k >= model_.curve_totals && excess == 0)) continue;
      if (!price_is_fixed(model_, stats_, k)) {
        rows.push_back({model_.low[k], model_.high[k], model_.penalty[k], 0, false, k});
      } else if (k >= model_.curve_totals || curve_counts(model_, stats_, k)) {
        idle_cost_ += k < model_.curve_totals ? model_.curve->value(k, 0) : model_.penalty[k] * excess;
      }
    }
    problem.base = of_rows(frozen_totals_);
    problem.units.resize(problem.base.size());
    for (Index n = 0; Core::Row & row : rows) {
      problem.units[n++] = stats_.typical_weight(row.total);
      if (row.penalty == 0) row = {.total = row.total};
      if (row.total >= model_.curve_totals) continue;
      row.low = model_.curve->domain_min(row.total);
      row.high = model_.curve->domain_max(row.total);
    }
  }

  const Model& model_;
  const Statistics& stats_;
  const GrowingCore& chosen_;
  Context& context_;
  Vector frozen_totals_;
  double frozen_cost_ = 0;
  double frozen_gross_ = 0;
  double idle_cost_ = 0;  ///< Of the totals that no pair adds to.
  Model listed_;
  std::unique_ptr<Sweeper> sweeper_;
};

}  // namespace badmm::detail
