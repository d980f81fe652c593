#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/io/detail/share.hpp"

// The jobs of the short form as problems, wherever their numbers come from.

namespace badmm::io::detail {

using badmm::detail::Source;

/// Items go to owners whose loads have limits. The arrays cover the whole problem.
struct Job {
  Pattern pattern;
  Source costs;  ///< For each pair. With `split`, of one unit.
  Sense sense = Sense::minimize;
  Source sizes = badmm::detail::constant_source(1);  ///< With `split`, one for each item, and none below 0.
  OwnerValues least = -kInfinity;
  OwnerValues most = kInfinity;
  Index owners_per_item = 1;
  bool optional = false;
  bool split = false;
};

/// A cost for each owner that an item lacks (with `split`, for each unit) which no saving elsewhere can make up for.
/// Throws if it is so large that doubles would lose the ordinary costs beside it.
inline double leave_out_penalty(const Job& job) {
  // Doubles have 16 digits. This leaves four of them for a small cost beside a penalty.
  constexpr double kWidestRange = 1e12;
  const Pattern& pattern = job.pattern;
  double all_costs = 0;
  double dearest = 0;
  double widest = 0;
  std::vector<double> finest;
  for (Index item = 0; item < pattern.items; ++item) {
    double low = kInfinity;
    double high = -kInfinity;
    double fine = kInfinity;
    for (Index slot = 0; slot < pattern.slots(item); ++slot) {
      const double cost = job.costs.at(pattern, item, slot);
      if (!std::isfinite(cost)) continue;
      low = std::min(low, cost);
      high = std::max(high, cost);
      if (cost != 0) fine = std::min(fine, std::abs(cost));
    }
    if (fine == kInfinity) continue;
    all_costs += static_cast<double>(job.owners_per_item) * (std::max(high, 0.0) - std::min(low, 0.0));
    dearest = std::max(dearest, high);
    widest = std::max(widest, high - low);
    finest.push_back(fine);
  }
  // Where loads count units, one more is placed along a path that moves at most one unit into each owner. With sizes,
  // it may take moving every item.
  const double path = dearest + static_cast<double>(pattern.owners) * widest;
  const double saving = job.split ? path : job.sizes.axis == Axis::constant ? std::min(path, all_costs) : all_costs;
  if (saving == 0) return 1;
  const auto small = finest.begin() + std::ssize(finest) / 10;
  std::nth_element(finest.begin(), small, finest.end());
  if (!(saving <= kWidestRange * *small)) {
    reject("costs of ", *small, " would be lost beside those of up to ", std::max(dearest, widest),
           " when items are optional; if the large ones mean 'not allowed', leave them blank");
  }
  // A power of two adds no rounding error of its own, and is whole if the costs are.
  return std::exp2(std::ceil(std::log2(saving)) + 1);
}

/// The cost of each item's whole amount, from those of one unit.
inline Source whole_costs(const Job& job) {
  const Pattern& pattern = job.pattern;
  std::vector<double> costs;
  reserve_large(costs, pattern.pairs());
  for (Index item = 0; item < pattern.items; ++item) {
    const double size = job.sizes.of_item(item);
    for (Index slot = 0; slot < pattern.slots(item); ++slot) {
      const double unit = job.costs.at(pattern, item, slot);
      costs.push_back(size == 0 ? 0 : size * unit);
      if (std::isfinite(unit) && !std::isfinite(costs.back())) reject("an amount times its cost is too large a number");
    }
  }
  return badmm::detail::array_source(Axis::pair, owned(std::move(costs), pattern.sparse ? 1 : pattern.owners));
}

/// The one constraint is named "capacity".
inline Input input_of(const Job& job, Part part = {}) {
  if (job.owners_per_item < 1) reject("--owners-per-item is ", job.owners_per_item, ", but must be at least 1");
  if (job.split && job.owners_per_item > 1) reject("--split and --owners-per-item exclude each other");
  const Share share = share_of(job.pattern, part);
  const auto part_of = [&](Source source) {
    const bool flat = source.axis == Axis::pair && share.pattern.sparse;
    if (source.axis == Axis::pair || source.axis == Axis::item) {
      source.array = flat ? slice(source.array, share.first_pair, share.pattern.pairs())
                          : slice(source.array, share.first_item, share.pattern.items);
    }
    return badmm::detail::Access::make<Values>(std::move(source));
  };
  const auto each = static_cast<double>(job.owners_per_item);
  const bool most_items_first = job.optional && job.sense == Sense::minimize;
  BoundedSum each_item(job.optional ? 0 : each, each);
  if (most_items_first) {
    const double penalty = leave_out_penalty(job);
    std::vector<double> by_size(job.split ? job.pattern.items : 0);
    for (Index item = 0; item < std::ssize(by_size); ++item) by_size[item] = penalty * job.sizes.of_item(item);
    each_item = {each, each,
                 job.split ? part_of(badmm::detail::array_source(Axis::item, owned(std::move(by_size)))) : penalty};
  }
  Input input = input_of(share, Linear(part_of(job.split ? whole_costs(job) : job.costs), job.sense), each_item);
  input.problem.add_range("capacity", part_of(job.sizes), job.least, job.most);
  input.most_items_first = most_items_first;
  input.split = job.split;
  return input;
}

}  // namespace badmm::io::detail
