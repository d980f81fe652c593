#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/model/scales.hpp"
#include "badmm/detail/rounding/base/tally.hpp"
#include "badmm/detail/rounding/evaluator/rules.hpp"
#include "badmm/detail/rounding/setting.hpp"

// Turns a model's totals into the rules that searches follow. Nothing beyond this file tells kinds of row apart.

namespace badmm::detail {

/// A number that is this many times the usual size is taken for a placeholder, and sets no scale for the search.
inline constexpr double kOutlier = 64;

/// The prices by which a search weighs options: the constraints' own, and the curve's slopes at the relaxed totals.
/// Under an objective that is not made of totals, prices without its gradient would only mislead.
inline Vector search_prices(const Model& model, const Statistics& stats, const Relaxation& relaxation) {
  Vector prices = relaxation.prices;
  for (Index k = 0; k < model.totals(); ++k) {
    double& price = prices[k];
    if (k < model.curve_totals) {
      price = curve_counts(model, stats, k) ? model.curve->slope(k, relaxation.totals[k]) : 0;
    } else if (model.general || std::isinf(price > 0 ? model.high[k] : model.low[k])) {
      price = 0;
    }
    if (!std::isfinite(price)) price = 0;
  }
  return prices;
}

/// The root mean square of a row's weights, outliers aside. The options of least margin stand for all.
inline double typical_weight(std::span<const Pool::Member> members) {
  constexpr std::size_t kSample = 255;
  std::vector<double> sizes;
  for (const Pool::Member& member : members.first(std::min(kSample, members.size())))
    sizes.push_back(std::abs(member.weight));
  const double median = quantile_of(sizes, 0.5);
  std::erase_if(sizes, [&](double size) { return size > kOutlier * median; });
  double squares = 0;
  for (const double size : sizes) squares += (size / median) * (size / median);
  return median * std::sqrt(squares / static_cast<double>(sizes.size()));
}

/// The mean size of the cost and the priced weights of the options that are held.
inline double held_cost_size(const Pool& pool) {
  double sum = 0;
  for (int option = 0; option < pool.option_count(); ++option) {
    if (pool.held[option] == 0) continue;
    sum += std::abs(pool.options[option].cost);
    for (const auto& [row, weight] : pool.entries_of(option)) sum += std::abs(pool.prices[row] * weight);
  }
  return sum / std::max(pool.choice_starts.back(), 1);
}

/// What a move tends to cost: the mean of the smaller of the items' margins, and the curve's `bend` over one weight,
/// which is all that tied items pay.
inline double typical_loss(const Pool& pool, double bend) {
  constexpr Index kItemsPerOwner = 32;  // About as many as a search moves.
  constexpr double kTied = 1e-4;        // Below this share of a cost, a margin tells more of the prices' error.
  const double size = held_cost_size(pool);
  std::vector<double> margins = pool.item_margins();
  std::erase_if(margins, [&](double margin) { return size > 0 && margin > kOutlier * size; });
  const auto end = margins.begin() + std::min(kItemsPerOwner * pool.nowhere, (3 * std::ssize(margins) + 3) / 4);
  std::nth_element(margins.begin(), end, margins.end());
  double loss = bend + std::accumulate(margins.begin(), end, 0.0) / std::max<double>(1, end - margins.begin());
  if (bend > 0) return loss;
  if (loss > 0 && size > 0) return std::max(loss, kTied * size);
  loss = size > 0 ? size : kInfinity;
  for (const double margin : pool.margins) loss = margin > 0 ? std::min(loss, margin) : loss;
  return std::isfinite(loss) ? std::max(loss, kTied * size) : 1;
}

/// Makes `Rules`, and keeps what they need to know of the objective's curve.
class RuleMaker {
 public:
  /// `tally` is that of `pool.held`.
  static Rules make(const Setting& setting, const Pool& pool, const Tally& tally) {
    const Model& model = setting.model;
    Rules rules{std::vector<RowRule>(pool.rows.size())};
    CurveLoss curve{model.curve.get(), {}};
    double bend = 0;
    for (int row = 0; row < pool.row_count(); ++row) {
      const Index k = pool.rows[row].total;
      RowRule& rule = rules.rows[row];
      rule.price = pool.prices[row];
      rule.weight = typical_weight(pool.by_row[row]);
      rule.owner = static_cast<int>(sole_owner(model.families[pool.rows[row].family], k));
      if (k >= model.curve_totals) continue;
      rule.band = kInfinity;
      rule.anchor = setting.relaxation.totals[k];
      bend += curve.add(k, rule, curve_counts(model, setting.stats, k)) / static_cast<double>(model.curve_totals);
      ++rules.curves;
    }
    rules.curve_loss = std::move(curve);
    rules.typical = typical_loss(pool, bend);
    const auto equalities = static_cast<double>((model.low.array() == model.high.array()).count());
    const double share =
        (model.general ? 0 : std::fmax(std::abs(setting.relaxation.objective), 0)) / std::max(equalities, 1.0);
    for (int row = rules.curves; row < pool.row_count(); ++row) {
      const Index k = pool.rows[row].total;
      set_limits(setting, k, tally.rows[k], rules.rows[row]);
      if (rules.rows[row].equality) set_nearness(rules.typical, share, rules.rows[row]);
    }
    set_outside(pool, tally, rules);
    for (int row = rules.curves; row < pool.row_count(); ++row) {
      if (setting.ranges.is_whole(pool.rows[row].total) && setting.context.ranks.size() == 1)
        tighten(pool.by_row[row], rules.rows[row]);
    }
    return rules;
  }

  /// To be called when other ranks have moved their items.
  static void set_outside(const Pool& pool, const Tally& tally, Rules& rules) {
    const std::vector<double> loads = pool.loads(pool.held);
    for (int row = 0; row < pool.row_count(); ++row)
      rules.rows[row].outside = tally.rows[pool.rows[row].total].total - loads[row];
  }

 private:
  /// How far phi is above its tangent at the relaxed total. Just inside the edge of its domain, it goes on as a line.
  struct CurveLoss {
    struct Row {
      Index total;
      double anchor, value, slope;
      double low = -kInfinity, high = kInfinity;
    };
    const Curve* curve;
    std::vector<Row> rows;

    /// Returns phi's bend over one typical weight.
    double add(Index k, const RowRule& rule, bool counts) {
      constexpr double kNearEdge = 1e-9;  // phi may be infinite at the edge itself.
      const double least = curve->domain_min(k);
      const double most = curve->domain_max(k);
      counts = counts && rule.anchor > least && rule.anchor < most && std::isfinite(curve->value(k, rule.anchor));
      Row& row =
          rows.emplace_back(Row{counts ? k : -1, rule.anchor, counts ? curve->value(k, rule.anchor) : 0, rule.price});
      if (std::isfinite(least)) row.low = least + kNearEdge * (rule.anchor - least);
      if (std::isfinite(most)) row.high = most - kNearEdge * (most - rule.anchor);
      const double bend = counts ? curve->curvature(k, rule.anchor) * rule.weight * rule.weight : 0;
      return std::isfinite(bend) ? bend : 0;
    }

    double operator()(int number, double total) const {
      constexpr double kOutside = 1e3;  // phi is infinite here, so any point of its domain should be better.
      const Row& row = rows[number];
      if (row.total < 0) return 0;
      const double inside = std::clamp(total, row.low, row.high);
      const double loss = curve->value(row.total, inside) - row.value - row.slope * (inside - row.anchor);
      return total == inside ? loss
                             : kOutside * loss + (curve->slope(row.total, inside) - row.slope) * (total - inside);
    }
  };

  /// The rule for whole rows depends on the weights in use, which a search changes. So it aims at half of what the
  /// rule allows for the sum that it starts from, and counts on no weight that is larger than a typical one.
  static void set_limits(const Setting& setting, Index k, RowSum sum, RowRule& rule) {
    const Model& model = setting.model;
    sum.size = std::min(sum.size, kOutlier * rule.weight * static_cast<double>(sum.terms));
    sum.largest = sum.terms > 0 ? std::min(sum.largest, rule.weight) : rule.weight;
    if (!setting.ranges.is_whole(k) && sum.terms == 0) sum = {0, rule.weight, 1, 1, rule.weight};
    const auto room = [&](double limit) {
      return std::isinf(limit) ? 0 : setting.rule.rounding_error(k, sum, limit) / 2;
    };
    rule.low = model.low[k] - room(model.low[k]);
    rule.high = model.high[k] + room(model.high[k]);
    rule.anchor = rule.price > 0 ? model.high[k] : rule.price < 0 ? model.low[k] : 0;
    if (model.soft(k)) {
      rule.band = kInfinity;
      rule.pay = {model.penalty[k] + rule.price, model.penalty[k] - rule.price};
    } else if (setting.rule.is_equality(k)) {
      rule.band = std::max(setting.rule.band(k, sum) - 2 * room(model.low[k]), 0.0);
      rule.equality = rule.band > 0;
    }
  }

  /// Moves hard limits in to the totals that the pool's whole weights can reach, so that room which no item can fill
  /// does not look like a loss.
  static void tighten(std::span<const Pool::Member> members, RowRule& rule) {
    double divisor = 0;
    for (auto member = members.begin(); member != members.end() && divisor != 1; ++member)
      divisor = common_divisor(divisor, member->weight);
    const double low = rule.outside + divisor * std::ceil((rule.low - rule.outside) / divisor);
    const double high = rule.outside + divisor * std::floor((rule.high - rule.outside) / divisor);
    if (rule.band > 0 || !(low <= high)) return;
    rule.low = low;
    rule.high = high;
    if (rule.price != 0) rule.anchor = rule.price > 0 ? high : low;
  }

  /// Being nearer to an equality is worth a fraction of a move, unless that is out of all proportion to the equality's
  /// `share` of the objective. The factors meet the paper's figures for both the gap and the equalities.
  static void set_nearness(double typical, double share, RowRule& rule) {
    const double unit = std::max(typical / rule.weight, 0.1 * std::abs(rule.price));
    const double even = share / std::max(std::abs(rule.low), rule.weight);
    const double wanted = std::min(std::max(0.3 * unit, 0.02 * even), 8 * even);
    rule.pay.fill(std::clamp(wanted, 0.01 * unit, 10 * unit));
  }
};

}  // namespace badmm::detail
