#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "whole_proofs.hpp"

// The claims about the whole assignment, under `integer`.

namespace badmm::cli {

/// Whether an entry of `integer.violations` names a total that is outside its limits, and gives it rightly.
inline bool is_real_violation(const Audit& audit, const ResultEntry& entry) {
  const auto part = [&](const char* key) { return entry.has(key) ? std::optional(entry[key].whole()) : std::nullopt; };
  const std::optional<Index> owner = part("owner");
  const std::optional<Index> group = part("group");
  const auto& families = audit.model.families;
  return std::any_of(families.begin(), families.end(), [&](const detail::Family& family) {
    const auto outside = [&](Index n) { return n < 0 || n >= family.count; };
    if (family.name != entry["constraint"].string() || outside(owner.value_or(0)) || outside(group.value_or(0)))
      return false;
    const Index n = owner.value_or(0) * family.owner_step + group.value_or(0);
    if (outside(n) || family.owner_of(n) != owner || family.group_of(n) != group) return false;
    const Terms& terms = audit.found.whole.totals[family.first + n];
    return audit.same_total(family.first + n, entry["total"].number(), terms) &&
           !audit.rules->holds(family.first + n, terms, false);
  });
}

/// Why the assignment is not feasible, or nothing if it is.
inline std::string broken_limit(const Audit& audit, bool holds_if_in_doubt) {
  if (!audit.found.whole.fault.empty()) return audit.found.whole.fault;
  for (const detail::Family& family : audit.model.families) {
    for (Index k = std::max(family.first, audit.model.curve_totals); k < family.first + family.count; ++k) {
      const Terms& terms = audit.found.whole.totals[k];
      if (audit.measures.soft(k) || audit.rules->holds(k, terms, holds_if_in_doubt)) continue;
      const auto named = [](const char* what, std::optional<Index> n) { return n ? text(", ", what, ' ', *n) : ""; };
      return text("'", family.name, "'", named("owner", family.owner_of(k - family.first)),
                  named("group", family.group_of(k - family.first)), " has a total of ", figure(terms.sum.value, 12),
                  " against a limit of ", figure(nearest_limit(audit.model, k, terms.sum.value), 12));
    }
  }
  return "";
}

inline void check_same_pairs(Audit& audit) {
  std::vector<Index> listed, padded;
  for (Index item = 0; item < audit.model.items(); ++item) {
    audit.folder.listed->owners_of(item, listed);
    audit.evidence.whole->owners_of(item, padded);
    if (listed != padded)
      return audit.verdicts.refute("pairs.npy says the same as assignment.npy", text("not of item ", item));
  }
  audit.verdicts.confirm("pairs.npy says the same as assignment.npy");
}

/// Returns the assignment's objective, in the minimisation, if it is feasible.
inline std::optional<Sum> check_assignment(Audit& audit, const ResultEntry& claims) {
  const bool listed = audit.evidence.whole->listed;
  const Sum objective = audit.answer(claims, "integer.", listed ? io::detail::kPairsFile : io::detail::kAssignmentFile,
                                     audit.found.whole);
  if (audit.folder.listed && !listed) check_same_pairs(audit);
  if (claims.has("gap")) audit.gap(claims, "integer.");
  const bool claimed = claims["feasible"].truth();
  const std::string broken = broken_limit(audit, claimed);
  const bool feasible = broken.empty() && (claimed || std::isfinite(objective.value));
  audit.verdicts.claim(claimed == feasible, claimed ? "the assignment is feasible" : "the assignment is not feasible",
                       claimed ? broken : "it is");
  if (claims.has("violations") && !claims["violations"].elements().empty()) {
    const std::vector<ResultEntry> entries = claims["violations"].elements();
    const auto real = [&](const ResultEntry& entry) { return is_real_violation(audit, entry); };
    audit.verdicts.claim(std::all_of(entries.begin(), entries.end(), real), "integer.violations are real",
                         "one is not");
  }
  return feasible ? std::optional(objective) : std::nullopt;
}

inline void check_whole(Audit& audit) {
  if (!audit.evidence.whole && !audit.folder.result.has("integer")) return;
  const ResultEntry claims = audit.folder.result["integer"];
  std::optional<Sum> objective;
  if (audit.evidence.whole) {
    objective = check_assignment(audit, claims);
  } else {
    audit.verdicts.claim(!claims["feasible"].truth(), "no assignment is claimed to be feasible",
                         "one is, but its file is missing");
  }
  if (claims.has("status")) check_whole_status(audit, claims, objective);
}

}  // namespace badmm::cli
