#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include "cycle_search.hpp"

// `integer.status` and `integer.bound`. They may rest on a search that leaves no proof, so each is confirmed where a
// short proof exists, refuted where a counterexample is at hand, and otherwise reported as unchecked.

namespace badmm::cli {

/// The most by which whole items can miss a hard limit, and still be said to keep it.
inline double allowed_miss(const Audit& audit, Index k, double limit) {
  const bool whole = audit.found.whole_weights[k] != 0;
  const double half = audit.found.weights[k].largest() / 2;
  if (audit.model.low[k] != audit.model.high[k]) return 0;
  if (limit != std::floor(limit)) return half;
  return std::max(std::floor(audit.folder.tolerance * std::abs(limit)), whole ? 0 : half);
}

/// What the prices prove of every feasible whole assignment, in the minimisation.
inline Sum whole_bound(const Audit& audit) {
  if (!audit.evidence.prices) return {-kInfinity, 0};
  const detail::Model& model = audit.model;
  const Vector& prices = *audit.evidence.prices;
  Sum bound = audit.measures.bound(audit.found.priced_whole, prices);
  bool whole = audit.found.whole_costs && !model.curve;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    whole = whole && !audit.measures.soft(k);
    if (!audit.measures.soft(k) && prices[k] != 0)
      bound.add(-std::abs(prices[k]) * allowed_miss(audit, k, model.low[k]));
  }
  if (whole) bound.value = std::max(bound.value, std::ceil(bound.value - kRounding * bound.size));
  return bound;
}

/// An item that needs more owners than it fits, each on its own.
inline std::optional<Index> item_that_fits_nowhere(const Audit& audit) {
  constexpr double kBeyondRounding = 1 + 1e-6;
  const detail::Model& model = audit.model;
  ItemPairs pairs(model);
  for (Index item = 0; item < model.items(); ++item) {
    pairs.load(item);
    pairs.for_each_term([&](Index slot, Index k, double weight) {
      if (audit.measures.soft(k) || audit.found.weights[k].lowest < 0) return;
      if (weight > kBeyondRounding * (model.high[k] + allowed_miss(audit, k, model.high[k])))
        pairs.costs[slot] = kInfinity;
    });
    const auto fitting =
        std::count_if(pairs.costs.begin(), pairs.costs.end(), [](double cost) { return cost < kInfinity; });
    if (pairs.penalty == kInfinity && static_cast<double>(fitting) < pairs.min) return item;
  }
  return std::nullopt;
}

/// `objective` is that of the assignment at hand, in the minimisation, if it is feasible.
inline void check_whole_bound(Audit& audit, const ResultEntry& claims, const std::optional<Sum>& objective,
                              bool optimal) {
  // The solver takes two objectives as equal if they differ by this share of the costs paid.
  constexpr double kTie = 0x1p-43;
  const std::string what =
      optimal ? "integer.status is optimal" : "integer.bound is " + figure(claims["bound"].number(), 12);
  const double stated = audit.stated(claims, "bound");
  if (objective) {
    const double slack = kRounding * objective->size + 1e-7 * audit.gap_floor;
    if (optimal ? !(std::abs(stated - objective->value) <= slack) : stated > objective->value + slack) {
      return audit.verdicts.refute(what, text("the assignment has ", audit.shown(claims, objective->value),
                                              " against an integer.bound of ", audit.shown(claims, stated)));
    }
  }
  const double claimed = optimal ? objective->value : stated;
  const double tie = kTie * (objective ? objective->size : std::abs(stated));
  const Sum proved = whole_bound(audit);
  // A proof whose own rounding error is above the tolerance confirms nothing.
  const bool sound = kUsualRounding * proved.size <= audit.folder.tolerance * audit.gap_scale(claimed, claimed);
  if (sound && claimed <= proved.value + (optimal ? tie : kRounding * std::abs(claimed))) {
    return audit.verdicts.confirm(what + ", by the prices");
  }
  if (objective && CycleSearch::applies(audit)) {
    const std::optional<double> gain = CycleSearch(audit).gain();
    if (gain == 0.0) return audit.verdicts.confirm(what + ", as no cycle of moves improves the assignment");
    if (gain && objective->value - *gain < claimed - tie) {
      return audit.verdicts.refute(what, "a cycle of moves gives an assignment that is better by " + figure(*gain, 6));
    }
  }
  Verdicts::unchecked(text("that ", what, ": it rests on the solver's search, and the prices prove only ",
                           audit.shown(claims, proved.value)));
}

/// `objective` is as above.
inline void check_whole_status(Audit& audit, const ResultEntry& claims, const std::optional<Sum>& objective) {
  const std::string status = claims["status"].string();
  const bool found = status == "optimal" || status == "feasible";
  if (!found && status != "infeasible" && status != "not_found") claims["status"].refuse("is not a status");
  const bool feasible = claims["feasible"].truth();
  if (found != feasible || (found && !objective)) {
    return audit.verdicts.refute("integer.status is " + status,
                                 found ? "no feasible assignment is given" : "a feasible assignment is claimed");
  }
  if (status != "infeasible") {
    if (claims.has("bound") || status == "optimal") check_whole_bound(audit, claims, objective, status == "optimal");
  } else if (const std::optional<Index> item = audit.evidence.whole ? item_that_fits_nowhere(audit) : std::nullopt) {
    audit.verdicts.confirm(text("integer.status is infeasible, as item ", *item, " fits too few owners"));
  } else {
    Verdicts::unchecked("that integer.status is infeasible: it rests on the solver's search");
  }
}

}  // namespace badmm::cli
