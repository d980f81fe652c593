#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "badmm/detail/certificate/conflict.hpp"
#include "badmm/detail/core/pair_list.hpp"
#include "badmm/detail/model/count_limits.hpp"
#include "badmm/detail/sweep/kernels.hpp"

// What is done before any method runs. The code of this folder is the only one that recognises a problem's shape.

namespace badmm::detail {

/// A model without the limits that no answer can pass, so that they cost nothing and hide no structure. Its totals,
/// answers and prices are those of the user's.
class Opened {
 public:
  Opened(const Model& given, const Statistics& stats) : model(given), inequalities_(count_inequalities(given)) {
    constexpr double kSumError = 1e-9;  // Of the survey's sums.
    for (Index f = 0; f < std::ssize(model.families); ++f) {
      const Family& family = model.families[f];
      const double by_items = static_cast<double>(stats.items * stats.most_owners) * stats.item_weight[f];
      for (Index k = std::max(family.first, model.curve_totals); k < family.first + family.count; ++k) {
        // The sums leave spikes out, and whole items may miss an equality.
        if (stats.spike[k] < kInfinity || model.low[k] == model.high[k]) continue;
        const auto reach = [&](double side) {
          const double all = (stats.sizes[k] + side * stats.sums[k]) / 2 + kSumError * stats.sizes[k];
          return by_items > 0 ? std::min(all, (1 + kSumError) * by_items) : all;
        };
        if (reach(1) <= model.high[k]) open(model.high[k], kInfinity);
        if (-reach(-1) >= model.low[k]) open(model.low[k], -kInfinity);
      }
    }
  }

  Model model;
  Index limits = 0;  ///< How many it has opened.

  /// A row that has lost both limits still counts in the user's mean.
  void restore(Quality& quality) const {
    if (inequalities_ > 0) quality.inequality_mapd *= count_inequalities(model) / inequalities_;
  }

 private:
  static double count_inequalities(const Model& of) {
    const auto limited = of.low.array().isFinite() || of.high.array().isFinite();
    return static_cast<double>((limited && of.low.array() != of.high.array() && of.penalty.array().isInf()).count());
  }

  void open(double& limit, double to) { limits += std::exchange(limit, to) != to ? 1 : 0; }

  double inequalities_;
};

/// About the least that all items add to a family's totals together, each times `side`, and three standard errors more.
/// It reads a sample. Collective.
inline double need_at_most(const Model& model, const Statistics& stats, const Family& family, double side,
                           Ranks& ranks) {
  constexpr Index kPairs = 4096;     // Quick beside any sweep,
  constexpr Index kLeastItems = 16;  // and enough for a rough mean.
  const Index items = std::min(model.items(), kLeastItems + kPairs / std::max<Index>(stats.most_slots, 1));
  PairList list(model);
  Vector sums = Vector::Zero(3);
  for (Index n = 0; n < items; ++n) {
    const Index item = n * model.items() / items;
    list.clear();
    list.add_all(item);
    double least = kInfinity;
    for (const double weight : list.values(family.weights)) least = std::min(least, side * weight);
    const CountLimits limits = count_limits(model, item);
    const double need = list.size() == 0 ? 0 : least * static_cast<double>(least < 0 ? limits.most : limits.least);
    sums += Eigen::Vector3d(1, need, need * need);
  }
  ranks.sum(sums);
  const auto all = static_cast<double>(stats.items);
  const double mean = sums[1] / sums[0];
  const double variance = std::max(sums[2] / sums[0] - mean * mean, 0.0) * (1 - sums[0] / all);
  return all * (mean + 3 * std::sqrt(variance / sums[0]));
}

/// Compares what the items need of each constraint with what all owners have, and what the owners must get with what
/// the items can give. A sweep proves a shortfall, where a sample makes one likely. Collective.
inline std::optional<Relaxation> refute_by_room(const Model& model, const Statistics& stats, Context& context) {
  for (const Family& family : model.families) {
    for (const double side : {1.0, -1.0}) {
      if (family.first < model.curve_totals || !model.made_of_totals()) continue;
      Vector multipliers = Vector::Zero(model.totals());
      double room = 0;
      for (Index k = family.first; k < family.first + family.count; ++k) {
        if (stats.largest[k] == 0) continue;
        multipliers[k] = side;
        room += model.soft(k) ? kInfinity : side > 0 ? model.high[k] : -model.low[k];
      }
      if (room == kInfinity || !(need_at_most(model, stats, family, side, context.ranks) > room)) continue;
      const auto least = [&](const Vector& ray) {
        return kernels().sweeper(model, stats, context)->lowest(ray, false);
      };
      const std::optional<Ray> ray = test_ray(model, stats, multipliers, context.options.tolerance, least);
      if (!ray) continue;
      Relaxation out;
      out.totals = out.prices = Vector::Zero(model.totals());
      declare_infeasible(model, *ray, out);
      out.message =
          text(side > 0 ? "the items need " : "the owners must get ", ray->shortfall, " more of '", family.name,
               side > 0 ? "' than all owners have, so " : "' than all items can give, so ", out.message);
      return out;
    }
  }
  return std::nullopt;
}

}  // namespace badmm::detail
