#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "badmm/detail/certificate/conjugate.hpp"

namespace badmm::detail::flow {

/// Stands for no limit on a number of items. Sums of such numbers over all owners do not overflow.
inline constexpr Index kUnlimited = Index{1} << 31U;

/// An owner's limits as numbers of items.
struct Quota {
  Index fewest = -kUnlimited;
  Index most = kUnlimited;
  double penalty = kInfinity;  ///< For each item outside those.

  /// What one item more costs at this load, and what one fewer saves.
  [[nodiscard]] double slope_up(Index load) const { return load < fewest ? -penalty : load < most ? 0 : penalty; }
  [[nodiscard]] double slope_down(Index load) const { return slope_up(load - 1); }
  /// How far the load can rise, or fall, at that slope.
  [[nodiscard]] Index room_up(Index load) const {
    return load < fewest ? fewest - load : load < most ? most - load : kUnlimited;
  }
  [[nodiscard]] Index room_down(Index load) const {
    return load > most ? load - most : load > fewest ? load - fewest : kUnlimited;
  }
};

/// A problem whose limits only count each owner's items, and whose objective is linear. Its relaxation is a
/// minimum-cost flow, so it has a whole optimum. Here an owner has one price, for an item.
class Network {
 public:
  /// Empty for any other problem.
  static std::optional<Network> of(const Model& model, const Statistics& stats) {
    if (model.curve || model.curved() || model.capped() || !model.made_of_totals() || model.families.empty()) return {};
    Network network(model);
    for (const Family& family : model.families) {
      if (family.owner_step != 1 || family.grouped()) return {};
      for (Index owner = 0; owner < family.count; ++owner) {
        if (!network.add_row(stats, family.first + owner, owner)) return {};
      }
    }
    return network;
  }

  std::vector<Quota> quotas;

  /// For a sample of this share of the items, rounded outwards.
  [[nodiscard]] std::vector<Quota> scaled_quotas(double share) const {
    std::vector<Quota> scaled = quotas;
    for (Quota& quota : scaled) {
      if (quota.fewest > -kUnlimited)
        quota.fewest = static_cast<Index>(std::floor(share * static_cast<double>(quota.fewest)));
      if (quota.most < kUnlimited) quota.most = static_cast<Index>(std::ceil(share * static_cast<double>(quota.most)));
    }
    return scaled;
  }

  [[nodiscard]] Vector owner_prices(const Vector& prices) const {
    Vector each = Vector::Zero(std::ssize(quotas));
    for (Index k = 0; k < prices.size(); ++k) each[k % each.size()] += prices[k] * weights_[k];
    return each;
  }

  /// Puts each owner's price on the row that sets the limit on which it presses.
  [[nodiscard]] Vector row_prices(const Vector& each) const {
    Vector prices = Vector::Zero(weights_.size());
    for (Index owner = 0; owner < each.size(); ++owner) {
      const Index k = each[owner] > 0 ? upper_rows_[owner] : lower_rows_[owner];
      if (k >= 0) prices[k] = signed_price(model_, k, each[owner] / weights_[k]);
    }
    return prices;
  }

  [[nodiscard]] Vector totals(const Vector& loads) const {
    return weights_.cwiseProduct(loads.replicate(weights_.size() / loads.size(), 1));
  }

 private:
  explicit Network(const Model& model)
      : quotas(model.pattern.owners),
        model_(model),
        weights_(Vector::Zero(model.totals())),
        lower_rows_(quotas.size(), -1),
        upper_rows_(lower_rows_) {}

  /// Returns false unless the row's weights are all alike, and its limits are whole numbers of them.
  bool add_row(const Statistics& stats, Index k, Index owner) {
    constexpr double kRoundingError = 1e-12;
    if (stats.largest[k] == 0) return true;
    const double weight = weights_[k] = std::copysign(stats.largest[k], stats.sums[k]);
    if (stats.least[k] != stats.largest[k] || stats.sums[k] / weight < stats.terms[k] - 0.5) return false;
    if (model_.soft(k) && model_.families.size() > 1) return false;
    Quota& quota = quotas[owner];
    if (model_.soft(k)) quota.penalty = model_.penalty[k] * std::abs(weight);
    for (const bool upper : {false, true}) {
      const double limit = (upper == (weight > 0) ? model_.high[k] : model_.low[k]) / weight;
      // A limit that no number of items can pass is none.
      if (upper ? limit >= stats.terms[k] : limit <= 0) continue;
      const double count = std::round(limit);
      if (std::abs(limit - count) > kRoundingError * std::abs(count) || !(std::abs(count) < kUnlimited)) return false;
      Index& bound = upper ? quota.most : quota.fewest;
      if (upper ? count >= static_cast<double>(bound) : count <= static_cast<double>(bound)) continue;
      bound = static_cast<Index>(count);
      (upper ? upper_rows_ : lower_rows_)[owner] = k;
    }
    return quota.fewest <= quota.most;
  }

  const Model& model_;
  Vector weights_;  ///< Of each row.
  std::vector<Index> lower_rows_;
  std::vector<Index> upper_rows_;
};

}  // namespace badmm::detail::flow
