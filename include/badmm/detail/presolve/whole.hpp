#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "badmm/detail/base/compensated_sum.hpp"
#include "badmm/detail/model/count_limits.hpp"
#include "badmm/detail/presolve/weight_ranges.hpp"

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

/// What the pairs that fit can add to one constraint's totals, in whole steps.
class WholeReach {
 public:
  /// The weights must be whole numbers. It reads each pair. Collective.
  WholeReach(const Model& model, const Family& family, const WeightRanges& ranges, Ranks& ranks)
      : model_(model), family_(family), ranges_(ranges), divisors_(Vector::Zero(family.count)) {
    PairList list(model);
    std::vector<double> costs;
    for (Index item = 0; item < model.items();) {
      const Index end = list.assign_all(item, model.items());
      list.read_costs(costs);
      const auto [totals, weights] = list.terms(family);
      for (Index pair = 0; item < end; ++item) {
        double lightest = kInfinity;
        for (const Index last = pair + model.pattern.slots(item); pair < last; ++pair) {
          if (costs[pair] == kInfinity || !ranges.fits({totals[pair], weights[pair]})) continue;
          lightest = std::min(lightest, weights[pair]);
          double& divisor = divisors_[totals[pair] - family.first];
          divisor = common_divisor(divisor, weights[pair]);
        }
        const CountLimits limits = count_limits(model, item);
        const Index owners = lightest < 0 ? limits.most : limits.least;
        if (owners > 0) need_ += static_cast<double>(owners) * lightest;
      }
    }
    need_ = ranks.sum_of(need_);
    Vector own = Vector::Zero(ranks.size() * family.count);
    own.segment(ranks.rank() * family.count, family.count) = divisors_;
    ranks.sum(own);
    for (Index n = 0; n < own.size(); ++n)
      divisors_[n % family.count] = common_divisor(divisors_[n % family.count], own[n]);
  }

  /// A row whose weights are all multiples of a number that has no multiple within its limits; or more need than all
  /// rows have room for in such multiples.
  [[nodiscard]] std::optional<Reason> refute() const {
    double room = 0;
    double size = std::abs(need_);
    for (Index k = family_.first; k < family_.first + family_.count; ++k) {
      const double divisor = divisors_[k - family_.first];
      if (divisor == 0) continue;
      const double low = furthest(k, model_.low[k], -1);
      const double high = model_.soft(k) ? kInfinity : furthest(k, model_.high[k], 1);
      if (std::isfinite(high - low) && std::ceil(low / divisor) > std::floor(high / divisor)) {
        return Reason{text("the weights that fit ", row_name(row_of(family_, k)), " are all multiples of ", divisor,
                           ", and no such total is within its limits")};
      }
      room += divisor * std::floor(high / divisor);
      size += std::abs(high);
    }
    if (!(need_ > room && size < kExactSums)) return std::nullopt;
    return Reason{
        text("the items need ", need_ - room, " more of '", family_.name, "' than all owners can hold in whole items")};
  }

 private:
  [[nodiscard]] double furthest(Index k, double limit, double side) const {
    return std::isinf(limit) ? limit : furthest_whole(limit, ranges_.widest_miss(k, limit), side);
  }

  const Model& model_;
  const Family& family_;
  const WeightRanges& ranges_;
  Vector divisors_;  ///< Of each row's weights; 0 if it has none.
  double need_ = 0;  ///< The least that all items add to the rows together.
};

/// The first simple reason that there is. Collective.
inline std::optional<Reason> refute_whole(const Model& model, const Statistics& stats, const WeightRanges& ranges,
                                          Ranks& ranks) {
  std::optional<Reason> reason = oversized_item(model, stats, ranges, ranks);
  for (const Family& family : model.families) {
    if (reason || family.first < model.curve_totals || family.count == 0 || !ranges.is_whole(family.first)) continue;
    reason = WholeReach(model, family, ranges, ranks).refute();
  }
  return reason;
}

}  // namespace badmm::detail
