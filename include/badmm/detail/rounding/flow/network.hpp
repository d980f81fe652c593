#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/pool/pool.hpp"
#include "badmm/detail/rounding/setting.hpp"

namespace badmm::detail {

/// Limits that only count items. Each vector has an entry for each owner, and one for `nowhere`.
struct CountNetwork {
  Vector fewest, most;  ///< How far the owner's number of items must and may rise.
  Vector price;         ///< What the options' regrets include for one item more.

  /// A row that counts the items at one node.
  struct Row {
    Index total;
    Index node;
    double weight;        ///< What the total gains with one item more there.
    double fewest, most;  ///< As above, by this row alone.
  };
  std::vector<Row> rows{};

  /// The rows' prices, given each node's price for one item more. Each goes to the row that sets the node's limit.
  [[nodiscard]] Vector row_prices(Vector node_prices, Index totals) const {
    Vector prices = Vector::Zero(totals);
    for (const Row& row : rows) {
      double& left = node_prices[row.node];
      if (left > 0 ? row.most == most[row.node] : row.fewest == fewest[row.node]) {
        prices[row.total] = std::exchange(left, 0) / row.weight;
      }
    }
    return prices;
  }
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
inline std::optional<CountNetwork> as_network(const Setting& setting, const Pool& pool, const Tally& tally,
                                              const Vector& prices) {
  const Model& model = setting.model;
  const std::optional<Vector> weights = common_weights(model, pool, setting.context.ranks);
  if (!weights) return std::nullopt;
  const Index nodes = pool.nowhere + 1;
  CountNetwork network{Vector::Constant(nodes, -kInfinity), Vector::Constant(nodes, kInfinity), Vector::Zero(nodes)};
  for (const Family& family : model.families) {
    for (Index k = std::max(family.first, model.curve_totals); k < family.first + family.count; ++k) {
      // A total over all owners falls as `nowhere` gains.
      const Index node = is_over_all(family) ? pool.nowhere : k - family.first;
      const double weight = is_over_all(family) ? -(*weights)[k] : (*weights)[k];
      if (weight == 0) {
        if (!setting.rule.holds(k, tally.rows[k])) return std::nullopt;
        continue;
      }
      if (setting.model.soft(k) || !(is_over_all(family) || is_per_owner(family))) return std::nullopt;
      // The count at a limit, if one lands on it by the rule, or else the next count on the side of `inwards`.
      const auto count_at = [&](double limit, double inwards) {
        const double gap = (limit - tally.rows[k].total) / weight;
        if (std::isinf(gap)) return gap;
        RowSum sum = tally.rows[k];
        sum.total += std::round(gap) * weight;
        sum.size += std::round(gap) * (is_over_all(family) ? -1 : 1) * std::abs(weight);
        sum.largest = std::max(sum.largest, std::abs(weight));
        sum.fractional += is_whole(weight) ? 0 : 1;
        if (setting.rule.holds(k, sum)) return std::round(gap);
        return inwards > 0 ? std::ceil(gap) : std::floor(gap);
      };
      const double fewest = count_at(weight > 0 ? model.low[k] : model.high[k], 1);
      const double most = count_at(weight > 0 ? model.high[k] : model.low[k], -1);
      network.rows.push_back({k, node, weight, fewest, most});
      network.fewest[node] = std::max(network.fewest[node], fewest);
      network.most[node] = std::min(network.most[node], most);
      network.price[node] += prices[k] * weight;
    }
  }
  if ((network.fewest.array() > network.most.array()).any()) return std::nullopt;
  return network;
}

}  // namespace badmm::detail
