#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "badmm/detail/base/text.hpp"
#include "badmm/detail/rounding/base/weight_ranges.hpp"

// Simple reasons why no whole assignment exists. Each is a proof, and tells the user what to change.

namespace badmm::detail {

struct Reason {
  std::string message;
  std::optional<Index> item{};
};

/// A row in words, such as "'load' of owner 3".
inline std::string row_name(const Violation& row) {
  return text("'", row.constraint, "'", row.owner ? text(" of owner ", *row.owner) : "",
              row.group ? text(row.owner ? " and" : " of", " group ", *row.group) : "");
}

inline Violation row_of(const Family& family, Index k) {
  Violation row;
  row.constraint = family.name;
  row.owner = family.owner_of(k - family.first);
  row.group = family.group_of(k - family.first);
  return row;
}

/// The first item that has too few owners whose limits its weights can be part of. Collective.
inline std::optional<Reason> oversized_item(const Model& model, const Statistics& stats, const WeightRanges& ranges,
                                            Ranks& ranks) {
  if (ranges.all_fit()) return std::nullopt;
  const Index families = std::ssize(model.families);
  PairList list(model);
  std::vector<double> costs;
  std::vector<Term> terms;
  Index found = -1;
  Vector details = Vector::Zero(2);  // How many owners it fits, and a family that keeps it from another.
  for (Index item = 0; item < model.items() && found < 0;) {
    const Index end = list.assign_all(item, model.items());
    list.read_costs(costs);
    list.read_terms(terms);
    for (Index pair = 0; item < end && found < 0; ++item) {
      Index fitting = 0;
      for (const Index last = pair + model.pattern.slots(item); pair < last; ++pair) {
        Index f = 0;
        while (f < families && ranges.fits(terms[pair * families + f])) ++f;
        if (costs[pair] < kInfinity && f == families) ++fitting;
        if (costs[pair] < kInfinity && f < families) details[1] = static_cast<double>(f);
      }
      details[0] = static_cast<double>(fitting);
      if (fitting < count_limits(model, item).least) found = stats.first_item + item;
    }
  }
  const double first = -ranks.max_of(found < 0 ? -kInfinity : -static_cast<double>(found));
  if (first == kInfinity) return std::nullopt;
  if (static_cast<double>(found) != first) details.setZero();
  ranks.sum(details);
  const auto item = static_cast<Index>(first);
  return Reason{
      text("item ", item, details[0] == 0 ? " fits no owner" : " fits too few owners",
           ": its weight alone passes the limit of '", model.families[static_cast<Index>(details[1])].name, "'"),
      item};
}

/// The first row whose weights are all multiples of a number that has no multiple within its limits.
inline std::optional<Reason> indivisible_limit(const Model& model, const WeightRanges& ranges) {
  PairList list(model);
  std::vector<double> costs;
  for (const Family& family : model.families) {
    if (family.first < model.curve_totals || !is_whole(family.weights)) continue;
    std::vector<double> divisors(family.count);
    for (Index item = 0; item < model.items();) {
      item = list.assign_all(item, model.items());
      list.read_costs(costs);
      const auto [totals, weights] = list.terms(family);
      for (Index n = 0; n < list.size(); ++n) {
        double& divisor = divisors[totals[n] - family.first];
        if (divisor == 1 || costs[n] == kInfinity || !ranges.fits({totals[n], weights[n]})) continue;
        for (double rest = std::abs(weights[n]); rest > 0;) divisor = std::exchange(rest, std::fmod(divisor, rest));
      }
    }
    for (Index k = family.first; k < family.first + family.count; ++k) {
      const double divisor = divisors[k - family.first];
      if (divisor == 0 || model.soft(k) || !std::isfinite(model.high[k] - model.low[k])) continue;
      const double low = model.low[k] - ranges.widest_miss(k, model.low[k]);
      const double high = model.high[k] + ranges.widest_miss(k, model.high[k]);
      if (std::ceil(low / divisor) <= std::floor(high / divisor)) continue;
      return Reason{text("the weights that fit ", row_name(row_of(family, k)), " are all multiples of ", divisor,
                         ", and no such total is within its limits")};
    }
  }
  return std::nullopt;
}

}  // namespace badmm::detail
