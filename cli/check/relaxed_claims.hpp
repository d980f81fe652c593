#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "audit.hpp"

// The claims about the problem in which items may be split.

namespace badmm::cli {

inline void check_conflict(Audit& audit) {
  if (!audit.evidence.multipliers) return audit.verdicts.refute("no answer exists", "there is no proof");
  const ResultEntry proof = audit.folder.result["conflict"];
  Sum shortfall = audit.measures.less_limits(audit.found.conflict, *audit.evidence.multipliers, 0);
  if (proof.has("item")) {
    if (proof["item"].whole() < 0 || proof["item"].whole() >= audit.model.items())
      proof["item"].refuse("is not an item");
    ItemPairs pairs(audit.model);
    pairs.load(proof["item"].whole());
    shortfall = {};
    shortfall.add(pairs.penalty < kInfinity ? 0 : pairs.min);
    for (Index slot = 0; slot < pairs.count; ++slot) shortfall.add(pairs.allowed(slot) ? -pairs.caps[slot] : 0);
  }
  audit.verdicts.claim(shortfall.value > kUsualRounding * shortfall.size, "no answer exists",
                       "the conflict does not prove it");
  audit.verdicts.number("conflict.shortfall", proof["shortfall"].number(), shortfall.value, kRounding * shortfall.size);
}

/// A bound is true if the prices prove it or a stronger one. Huge prices that cancel make the rounding errors as large
/// as one likes, so these excuse no more than the tolerance.
inline void check_bound(Audit& audit) {
  const ResultEntry& result = audit.folder.result;
  if (!result.has("bound") && audit.folder.status != to_string(Status::optimal)) return;
  const double stated = audit.stated(result, "bound");
  const Sum& proved = audit.bound;
  const double excused = std::max(audit.folder.tolerance, kRounding) * audit.gap_scale(stated, stated);
  const double slack = std::min(kRounding * (proved.size + audit.gap_floor), excused);
  audit.verdicts.claim(stated <= proved.value + slack, "bound is " + audit.shown(result, stated),
                       "the prices prove only " + audit.shown(result, proved.value));
}

/// `objective` belongs to the minimisation.
inline void check_optimal(Audit& audit, const Sum& objective, double violation) {
  const ResultEntry& result = audit.folder.result;
  const double allowed = audit.folder.tolerance * (1 + 1e-4);
  const Sum& proved = audit.bound;
  double gap = kInfinity;
  if (std::isfinite(objective.value) && std::isfinite(proved.value)) {
    const double scale = audit.gap_scale(objective.value, proved.value);
    // The solver lowers its bound by its own rounding error.
    const double lowered = std::fmax(proved.value - audit.stated(result, "bound"), 0);
    const double noise =
        kUsualRounding * (objective.size + proved.size) + (objective.value < proved.value ? lowered : 0);
    gap = std::abs(objective.value - proved.value) / scale - std::min(noise / scale, allowed);
  }
  audit.verdicts.claim(
      gap <= allowed && result["gap"].number() <= allowed && violation <= allowed,
      text(audit.evidence.x ? "the fractional answer is" : "the stated figures are", " optimal to ",
           figure(audit.folder.tolerance)),
      text("the gap is ", figure(std::max(gap, 0.0), 3), " and the largest violation ", figure(violation, 3)));
}

inline void check_relaxation(Audit& audit) {
  const Folder& folder = audit.folder;
  const ResultEntry& result = folder.result;
  if (folder.infeasible()) {
    check_conflict(audit);
    return Verdicts::unchecked("the figures of the last try, which claim nothing");
  }
  if (result.has("conflict")) audit.verdicts.refute("there is a conflict", "the status is " + folder.status);
  check_bound(audit);
  Sum objective;
  double violation = result["max_violation"].number();
  if (audit.evidence.x) {
    objective = audit.answer(result, "", io::detail::kFractionsFile, audit.found.x);
    violation = audit.measures.excess(audit.found.x.totals).worst.low;
  } else {
    Verdicts::unchecked("that a fractional answer has the stated objective and totals; solve with --save-x for that");
    objective.add(audit.stated(result, "objective"));
    if (result.has("totals")) {
      const auto totals = audit.measures.without_terms(folder.per_total(result["totals"]));
      violation = std::max(violation, audit.violations(result, "", totals));
    }
  }
  audit.gap(result, "");
  if (folder.status == to_string(Status::optimal)) check_optimal(audit, objective, violation);
}

}  // namespace badmm::cli
