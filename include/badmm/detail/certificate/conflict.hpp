#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "badmm/detail/base/text.hpp"
#include "badmm/detail/certificate/conjugate.hpp"
#include "badmm/detail/model/context.hpp"
#include "badmm/detail/model/relaxation.hpp"

// Proofs of infeasibility. A ray is a set of multipliers under which the least that the items can add up to exceeds the
// limits: along it, the bound grows for ever.

namespace badmm::detail {

struct Ray {
  Vector multipliers;
  double shortfall = 0;
};

/// Tests multipliers as a ray, after scaling them in place, at the cost of a sweep. `least(multipliers)` returns the
/// items' least weighted sum.
template <std::invocable<const Vector&> Least>
std::optional<Ray> test_ray(const Model& model, const Statistics& stats, Vector& multipliers, double tolerance,
                            const Least& least) {
  multipliers.head(model.curve_totals).setZero();
  for (Index k = 0; k < model.totals(); ++k)
    multipliers[k] = model.soft(k) ? 0 : signed_price(model, k, multipliers[k]);
  const double largest = multipliers.lpNorm<Eigen::Infinity>();
  if (!(largest > 0 && std::isfinite(largest))) return std::nullopt;
  multipliers /= largest;
  // A shortfall that rounding errors could explain, or that the tolerance forgives by far, proves nothing.
  double doubt = 0;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (multipliers[k] == 0) continue;
    const double limit = multipliers[k] > 0 ? model.high[k] : model.low[k];
    doubt += std::abs(multipliers[k]) * (1e-13 * stats.sizes[k] + 0.1 * std::min(tolerance, 1e-6) * std::abs(limit));
  }
  const double shortfall = least(multipliers) - priced_limits(model, multipliers);
  if (!(shortfall > doubt)) return std::nullopt;
  return Ray{multipliers, shortfall};
}

/// Drops rows that the proof does not need, so that it names the true conflict. Each try takes a sweep, so it
/// ends early if the solve must stop. Collective.
template <std::invocable<const Vector&> Least>
Ray simplify_ray(const Model& model, const Statistics& stats, Ray ray, Context& context, const Least& least) {
  const double tolerance = context.options.tolerance;
  const auto attempt = [&](Vector multipliers) {
    if (multipliers == ray.multipliers || context.interrupted()) return false;
    auto simpler = test_ray(model, stats, multipliers, tolerance, least);
    if (simpler) ray = std::move(*simpler);
    return simpler.has_value();
  };
  for (const Family& family : model.families) {
    Vector without = ray.multipliers;
    without.segment(family.first, family.count).setZero();
    attempt(without);
  }
  const Vector force = ray.multipliers.cwiseAbs().cwiseProduct(stats.sizes.cwiseQuotient(stats.terms.cwiseMax(1)));
  for (const double share : {0.999, 0.5, 0.1, 1e-2, 1e-4}) {
    if (attempt((force.array() >= share * force.maxCoeff()).select(ray.multipliers, 0))) break;
  }
  // Equal multipliers put the shortfall in the units of the totals; keep them unless they show much less.
  Ray weighted = ray;
  if (attempt(ray.multipliers.cwiseSign()) && ray.shortfall < 0.5 * weighted.shortfall) return weighted;
  return ray;
}

inline std::string describe_rows(const Model& model, const Vector& multipliers) {
  constexpr std::size_t kMostNamed = 10;
  std::string rows;
  for (const Family& family : model.families) {
    for (const double side : {1.0, -1.0}) {
      std::vector<Index> owners;
      for (Index j = 0; j < family.count; ++j) {
        if (side * multipliers[family.first + j] > 0) owners.push_back(j);
      }
      if (owners.empty()) continue;
      rows += text(rows.empty() ? "" : "; ", "the ", side > 0 ? "max" : "min", " of '", family.name, "' ");
      if (family.owner_step == 0 && !family.owner_groups) {
        rows += "over all owners";
        continue;
      }
      const bool several = owners.size() > 1;
      rows += text("for ", family.owner_groups ? "owner group" : "owner", several ? "s " : " ");
      for (std::size_t n = 0; n < std::min(owners.size(), kMostNamed); ++n) {
        rows += text(n > 0 ? ", " : "", family.owner_of(owners[n]).value_or(owners[n]));
        if (family.grouped()) rows += text(" (group ", *family.group_of(owners[n]), ")");
      }
      if (owners.size() > kMostNamed) rows += text(" and ", owners.size() - kMostNamed, " more");
    }
  }
  return rows;
}

inline void declare_infeasible(const Model& model, const Ray& ray, Relaxation& out) {
  out.status = Status::infeasible;
  out.x = nullptr;
  out.conflict = Conflict{by_constraint(model, ray.multipliers), ray.shortfall, std::nullopt};
  out.message =
      text("these limits cannot all hold: ", describe_rows(model, ray.multipliers),
           ". Together they fall short by at least ", ray.shortfall, ". A penalty would let a limit be passed");
}

/// Infeasibility that shows without solving: an item with too few owners, or limits beyond a total's reach.
inline std::optional<Relaxation> plain_conflict(const Model& model, const Statistics& stats) {
  Relaxation out;
  out.totals = out.prices = Vector::Zero(model.totals());
  if (stats.stuck_item) {
    out.status = Status::infeasible;
    out.conflict = Conflict{by_constraint(model, out.prices), stats.stuck_shortfall, stats.stuck_item};
    out.message = text("item ", *stats.stuck_item, " has too few allowed owners: its minimum falls short by ",
                       stats.stuck_shortfall, ". A penalty for each item would let it go without");
    return out;
  }
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    const double limit = nearest_allowed(model, k, 0);
    if (stats.largest[k] > 0 || limit == 0 || model.soft(k)) continue;
    declare_infeasible(model, {Vector::Unit(model.totals(), k) * (limit > 0 ? -1 : 1), std::abs(limit)}, out);
    return out;
  }
  return std::nullopt;
}

}  // namespace badmm::detail
