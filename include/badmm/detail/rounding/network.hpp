#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "badmm/detail/model/context.hpp"
#include "badmm/detail/rounding/loss.hpp"

namespace badmm::detail {

/// Limits that only count items. Each vector has an entry for each owner, and one for `nowhere`.
struct Network {
  Vector fewest, most;  ///< How far the owner's number of items must and may rise.
  Vector price;         ///< What the options' regrets include for one item more.
};

/// The one weight that each total has in all ranks' pools, or nothing if a constraint's weights differ. Collective.
inline std::optional<Vector> common_weights(const Model& model, const Pool& pool, Ranks& ranks) {
  const Index size = model.totals() + 1;
  Vector extremes = Vector::Constant(2 * size, -kInfinity);
  for (const auto& [k, weight] : pool.terms) {
    extremes[k] = std::max(extremes[k], weight);
    extremes[size + k] = std::max(extremes[size + k], -weight);
  }
  ranks.max(extremes);
  Vector weights = Vector::Zero(model.totals());
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (extremes[k] == -kInfinity) continue;
    if (extremes[k] != -extremes[size + k]) return std::nullopt;
    weights[k] = extremes[k];
  }
  return weights;
}

/// The limits as counts, if that is all they are and whole counts can meet each. Collective.
inline std::optional<Network> as_network(const Model& model, const Statistics& stats, const Pool& pool,
                                         const Vector& totals, const Vector& prices, Context& context) {
  const std::optional<Vector> weights = common_weights(model, pool, context.ranks);
  if (!weights) return std::nullopt;
  const double tolerance = context.options.tolerance;
  const Index nodes = pool.nowhere + 1;
  Network network{Vector::Constant(nodes, -kInfinity), Vector::Constant(nodes, kInfinity), Vector::Zero(nodes)};
  for (const Family& family : model.families) {
    for (Index k = std::max(family.first, model.curve_totals); k < family.first + family.count; ++k) {
      // A total over all owners falls as `nowhere` gains.
      const Index node = family.owner_step == 0 ? pool.nowhere : k - family.first;
      const double weight = family.owner_step == 0 ? -(*weights)[k] : (*weights)[k];
      if (weight == 0) {
        if (overshoot(model, stats, tolerance, k, totals[k]) != 0) return std::nullopt;
        continue;
      }
      double room = leeway(model, stats, tolerance, k);
      if (model.low[k] == model.high[k]) room = std::abs(weight) / 2 - room;
      const double to_low = (model.low[k] - room - totals[k]) / weight;
      const double to_high = (model.high[k] + room - totals[k]) / weight;
      network.fewest[node] = std::max(network.fewest[node], std::ceil(std::min(to_low, to_high)));
      network.most[node] = std::min(network.most[node], std::floor(std::max(to_low, to_high)));
      network.price[node] += prices[k] * weight;
    }
  }
  if ((network.fewest.array() > network.most.array()).any()) return std::nullopt;
  return network;
}

}  // namespace badmm::detail
