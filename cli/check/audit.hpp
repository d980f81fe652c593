#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "folder.hpp"
#include "measures.hpp"
#include "verdicts.hpp"

namespace badmm::cli {

/// A folder beside its recount, with the checks that fractional and whole answers share. `claims` is result.json or
/// its `integer`, and `prefix` names that in the output. Members in the minimisation say so.
class Audit {
 public:
  Audit(const detail::Model& problem, const Folder& stored)
      : model(problem),
        folder(stored),
        evidence(stored.evidence),
        found(recount(model, evidence)),
        rules(make_rules()),
        measures(model, found, *rules) {
    if (!evidence.prices) return;
    bound = measures.bound(found.priced, *evidence.prices);
    // Without x, the floor is estimated from what the prices would choose.
    constexpr double kEstimateMargin = 10;
    const double floor =
        evidence.x
            ? measures.gap_floor(found.x.gross, found.x.totals)
            : measures.gap_floor(found.near_cost, measures.without_terms(measures.wanted_totals(*evidence.prices)));
    gap_floor = floor * (evidence.x && rules->exact_floor() ? 1.001 : kEstimateMargin);
  }

  /// A stored objective or bound, in the minimisation. NaN for null.
  [[nodiscard]] double stated(const ResultEntry& claims, const char* key) const {
    return model.sign * (claims[key].number() + folder.left_out(claims));
  }
  /// The way back, for a message.
  [[nodiscard]] std::string shown(const ResultEntry& claims, double value) const {
    return figure(model.sign * value - folder.left_out(claims) + 0.0, 12);
  }

  /// What a relative gap between two figures is taken of.
  [[nodiscard]] double gap_scale(double a, double b) const {
    return std::max({std::abs(a), std::abs(b), gap_floor, std::numeric_limits<double>::min()});
  }

  /// Checks what is said of an answer that is at hand, and returns its true objective, in the minimisation.
  Sum answer(const ResultEntry& claims, const std::string& prefix, const std::string& file, const Tally& tally) {
    const bool whole = &tally == &found.whole;
    verdicts.claim(tally.fault.empty(), file + " keeps every item's limits and uses no forbidden pair", tally.fault);
    const Sum objective = measures.objective(tally, whole);
    const double slack = kRounding * objective.size + 1e-7 * gap_floor;
    verdicts.number(prefix + "objective", claims["objective"].number(),
                    model.sign * objective.value - folder.left_out(claims), slack);
    if (claims.has("penalty")) {
      verdicts.number(prefix + "penalty", claims["penalty"].number(), measures.penalty(tally, whole).value, slack);
    }
    if (claims.has("missing")) {
      const double error = whole ? 0 : kRounding * (tally.missing + static_cast<double>(model.items()));
      verdicts.number(prefix + "missing", claims["missing"].number(), tally.missing, error);
    }
    violations(claims, prefix, tally.totals);
    if (claims.has("totals")) totals(folder.per_total(claims["totals"]), prefix, file, tally.totals);
    return objective;
  }

  /// Returns the least that the largest violation can be.
  double violations(const ResultEntry& claims, const std::string& prefix, const std::vector<Terms>& totals) {
    const Excess excess = measures.excess(totals);
    for (const auto& [key, range] : {std::pair{"max_violation", excess.worst},
                                     {"inequality_mapd", excess.inequality_mapd},
                                     {"equality_mapd", excess.equality_mapd}}) {
      if (!claims.has(key) && std::string_view(key) != "max_violation") continue;
      verdicts.number(prefix + key, claims[key].number(), range, 1e-3 * folder.tolerance + 1e-6 * range.low + 1e-12);
    }
    return excess.worst.low;
  }

  /// The gap must follow from the stored objective and bound, each of which is checked on its own.
  void gap(const ResultEntry& claims, const std::string& prefix) {
    const double objective = stated(claims, "objective");
    const double limit = folder.result.has("bound") ? stated(folder.result, "bound") : -kInfinity;
    const double distance = std::abs(objective - limit);
    if (!std::isfinite(distance)) return verdicts.number(prefix + "gap", claims["gap"].number(), kInfinity, 0);
    const double size = std::max({std::abs(objective), std::abs(limit), std::numeric_limits<double>::min()});
    const Range range{(1 - 1e-6) * distance / gap_scale(objective, limit), (1 + 1e-6) * distance / size};
    verdicts.number(prefix + "gap", claims["gap"].number(), range, kUsualRounding);
  }

  [[nodiscard]] bool same_total(Index k, double claimed, const Terms& terms) const {
    if (!std::isfinite(terms.sum.value)) return std::isnan(claimed);
    return std::abs(claimed - terms.sum.value) <= rules->total_slack(k, terms);
  }

  const detail::Model& model;
  const Folder& folder;
  const Evidence& evidence;
  const Recount found;
  const std::unique_ptr<const Rules> rules;
  const Measures measures;
  Verdicts verdicts;
  Sum bound{-kInfinity, 0};  ///< What the prices prove, in the minimisation.
  double gap_floor = 0;      ///< The most that it can be.

 private:
  [[nodiscard]] std::unique_ptr<const Rules> make_rules() const {
    if (folder.first_release()) return std::make_unique<FirstRules>(model, found, folder.tolerance);
    return std::make_unique<CurrentRules>(model, found, folder.tolerance);
  }

  void totals(const Vector& claimed, const std::string& prefix, const std::string& file,
              const std::vector<Terms>& terms) {
    const std::string what = prefix + "totals are those of " + file;
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      if (same_total(k, claimed[k], terms[k])) continue;
      return verdicts.refute(what, figure(claimed[k], 12) + " should be " + figure(terms[k].sum.value, 12));
    }
    verdicts.confirm(what);
  }
};

}  // namespace badmm::cli
