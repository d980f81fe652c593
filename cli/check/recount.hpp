#pragma once

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/base/text.hpp"
#include "badmm/detail/model/model.hpp"

// The one pass of `badmm check` over the items. It is plain scalar code, and shares nothing with the solver's sweep.

namespace badmm::cli {

using detail::kInfinity;
using detail::Vector;

/// What an output folder offers to be recounted. Each part is optional.
struct Evidence {
  std::optional<Vector> prices;       ///< Of all totals.
  std::optional<Vector> multipliers;  ///< Of a conflict, for all totals.
  std::optional<detail::Array> x;
  const std::vector<Index>* pair_rows = nullptr;  ///< Where each pair is in a flat `x`, if not in order.
  std::optional<detail::Array> owners;
  double slack = 0;  ///< How far a fraction, or an item's sum, may stray outside its limits.
};

/// A sum, and the sum of its terms' sizes, by which its rounding error goes.
struct Sum {
  double value = 0;
  double size = 0;

  void add(double term) { add({term, std::abs(term)}); }
  void add(const Sum& other) {
    value += other.value;
    size += other.size;
  }
};

/// What a fractional or whole answer adds up to.
struct Tally {
  Vector totals;
  Sum cost{};
  std::string fault{};  ///< The first item that breaks its own limits, and how.

  void add(const Tally& other) {
    totals += other.totals;
    cost.add(other.cost);
    if (fault.empty()) fault = other.fault;
  }
};

struct Recount {
  explicit Recount(Index totals) : largest(Vector::Zero(totals)), x{largest}, whole{largest} {}

  Vector largest;  ///< Each total's largest |weight|.
  Tally x, whole;
  Sum priced;            ///< The least reduced cost that the items can reach.
  Sum conflict;          ///< The least that they can reach of the totals, weighted by the multipliers.
  double near_cost = 0;  ///< The sum of the |costs| of the pairs that the prices choose, or nearly.

  void add(const Recount& other) {
    largest = largest.cwiseMax(other.largest);
    x.add(other.x);
    whole.add(other.whole);
    priced.add(other.priced);
    conflict.add(other.conflict);
    near_cost += other.near_cost;
  }
};

/// One item's pairs, as doubles.
class ItemPairs {
 public:
  explicit ItemPairs(const detail::Model& model)
      : weights(model.families.size()), model_(model), firsts_(weights.size()) {}

  void load(Index loaded) {
    constexpr double kLargestCost = 1e100;  // The solver takes more than this to forbid a pair, like infinity.
    item = loaded;
    count = model_.pattern.slots(item);
    owners.resize(count);
    for (Index slot = 0; slot < count; ++slot) owners[slot] = model_.pattern.owner(item, slot);
    copy(model_.cost, costs);
    for (double& cost : costs) cost = model_.sign * cost > kLargestCost ? kInfinity : model_.sign * cost;

    for (std::size_t f = 0; f < weights.size(); ++f) {
      const detail::Family& family = model_.families[f];
      copy(family.weights, weights[f]);
      firsts_[f] = family.grouped() ? family.total(item, 0) : family.first;
    }
    for (Index slot = 0; model_.curve && model_.families[0].grouped() && slot < count; ++slot) {
      if (weights[0][slot] != 0 && model_.curve->closed(total(0, slot))) costs[slot] = kInfinity;
    }
    min = model_.item_min.of_item(item);
    max = model_.item_max.of_item(item);
  }

  [[nodiscard]] bool allowed(Index slot) const { return costs[slot] < kInfinity; }
  [[nodiscard]] Index total(std::size_t family, Index slot) const {
    return firsts_[family] + owners[slot] * model_.families[family].owner_step;
  }

  /// Calls `use(slot, total, weight)` for each pair in each family.
  template <std::invocable<Index, Index, double> Use>
  void for_each_term(const Use& use) const {
    for (std::size_t f = 0; f < weights.size(); ++f) {
      const Index first = firsts_[f];
      const Index step = model_.families[f].owner_step;
      for (Index slot = 0; slot < count; ++slot) use(slot, first + owners[slot] * step, weights[f][slot]);
    }
  }

  Index item = 0;
  Index count = 0;
  double min = 0;
  double max = 0;
  std::vector<Index> owners;
  std::vector<double> costs;                 ///< In the minimisation; infinite if forbidden.
  std::vector<std::vector<double>> weights;  ///< By family.

 private:
  void copy(const detail::Source& source, std::vector<double>& out) const {
    out.resize(count);
    if (source.axis == detail::Axis::constant || source.axis == detail::Axis::item) {
      return std::fill(out.begin(), out.end(), source.of_item(item));
    }
    const detail::Array& array = source.array;
    const bool by_owner = source.axis == detail::Axis::owner;
    const Index first = array.row_stride * (model_.pattern.sparse ? model_.pattern.first_pair(item) : item);
    const Index stride = model_.pattern.sparse ? array.row_stride : array.col_stride;
    array.visit([&](const auto* numbers) {
      for (Index slot = 0; slot < count; ++slot) {
        out[slot] = static_cast<double>(numbers[by_owner ? owners[slot] * array.row_stride : first + slot * stride]);
      }
    });
  }

  const detail::Model& model_;
  std::vector<Index> firsts_;
};

class ItemRecounter {
 public:
  ItemRecounter(const detail::Model& model, const Evidence& evidence, Recount& found)
      : model_(model), evidence_(evidence), found_(found), pairs_(model) {}

  void count(Index item) {
    pairs_.load(item);
    pairs_.for_each_term([largest = found_.largest.data()](Index /*slot*/, Index k, double weight) {
      if (std::abs(weight) > largest[k]) largest[k] = std::abs(weight);
    });
    if (evidence_.prices) {
      price(*evidence_.prices, 1);
      found_.priced.add(least_sum());
      found_.near_cost += near_cost();
    }
    if (evidence_.multipliers) {
      price(*evidence_.multipliers, 0);
      found_.conflict.add(least_sum());
    }
    if (evidence_.x) count_fractions(*evidence_.x);
    if (evidence_.owners) count_owners(*evidence_.owners);
  }

 private:
  void price(const Vector& prices, double cost_share) {
    reduced_.resize(pairs_.count);
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      reduced_[slot] = pairs_.allowed(slot) ? cost_share * pairs_.costs[slot] : kInfinity;
    }
    pairs_.for_each_term([&](Index slot, Index k, double weight) { reduced_[slot] += prices[k] * weight; });
  }

  /// The item takes its `min` cheapest pairs, and up to `max` while they gain. Infinite if it has too few.
  double least_sum() {
    if (pairs_.min > static_cast<double>(pairs_.count)) return kInfinity;
    ranked_ = reduced_;
    const auto most = static_cast<Index>(std::min(pairs_.max, static_cast<double>(pairs_.count)));
    if (most == 1) {
      ranked_[0] = *std::min_element(reduced_.begin(), reduced_.end());
    } else {
      std::partial_sort(ranked_.begin(), ranked_.begin() + most, ranked_.end());
    }
    double sum = 0;
    last_taken_ = 0;
    for (Index n = 0; n < most && (static_cast<double>(n) < pairs_.min || ranked_[n] < 0); ++n) {
      sum += last_taken_ = ranked_[n];
    }
    return sum;
  }

  [[nodiscard]] double near_cost() const {
    double sum = 0;
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      const double size = std::abs(pairs_.costs[slot]);
      if (pairs_.allowed(slot) && reduced_[slot] <= last_taken_ + 1e-3 * size) sum += size;
    }
    return sum;
  }

  void count_fractions(const detail::Array& x) {
    const Index first = model_.pattern.first_pair(pairs_.item);
    double sum = 0;
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      const Index place = evidence_.pair_rows != nullptr ? (*evidence_.pair_rows)[first + slot] : first + slot;
      const double share = x.cols == 1 ? x.at(place) : x.at(pairs_.item, slot);
      if (!(share >= -evidence_.slack && share <= 1 + evidence_.slack)) {
        blame(found_.x, "gives owner ", pairs_.owners[slot], " a fraction of ", share);
      } else if (share != 0) {
        take(found_.x, slot, share);
        sum += share;
      }
    }
    require_sum(found_.x, sum, evidence_.slack * std::max(1.0, sum));
  }

  void count_owners(const detail::Array& owners) {
    chosen_.clear();
    for (Index column = 0; column < owners.cols; ++column) {
      const Index owner = static_cast<Index>(owners.at(pairs_.item, column));
      if (owner == -1) continue;
      const Index slot = model_.pattern.sparse
                             ? std::find(pairs_.owners.begin(), pairs_.owners.end(), owner) - pairs_.owners.begin()
                             : owner;
      if (slot < 0 || slot >= pairs_.count) {
        blame(found_.whole, "goes to owner ", owner, ", which is not eligible");
      } else {
        take(found_.whole, slot, 1);
        chosen_.push_back(owner);
      }
    }
    std::sort(chosen_.begin(), chosen_.end());
    const auto repeated = std::adjacent_find(chosen_.begin(), chosen_.end());
    if (repeated != chosen_.end()) blame(found_.whole, "goes to owner ", *repeated, " twice");
    require_sum(found_.whole, static_cast<double>(chosen_.size()), 0);
  }

  void take(Tally& tally, Index slot, double share) const {
    if (!pairs_.allowed(slot)) return blame(tally, "goes to owner ", pairs_.owners[slot], ", which is forbidden");
    tally.cost.add(share * pairs_.costs[slot]);
    for (std::size_t f = 0; f < pairs_.weights.size(); ++f) {
      tally.totals[pairs_.total(f, slot)] += share * pairs_.weights[f][slot];
    }
  }

  void require_sum(Tally& tally, double sum, double slack) const {
    if (sum < pairs_.min - slack || sum > pairs_.max + slack) {
      blame(tally, "goes to ", sum, " owners, but needs from ", pairs_.min, " to ", pairs_.max);
    }
  }

  template <class... Parts>
  void blame(Tally& tally, const Parts&... parts) const {
    if (tally.fault.empty()) tally.fault = detail::text("item ", pairs_.item, ' ', parts...);
  }

  const detail::Model& model_;
  const Evidence& evidence_;
  Recount& found_;
  ItemPairs pairs_;
  std::vector<double> reduced_, ranked_;
  std::vector<Index> chosen_;
  double last_taken_ = 0;
};

inline Recount recount(const detail::Model& model, const Evidence& evidence) {
  const detail::Shards shards(model.pattern, 3 * model.totals());
  std::vector<Recount> parts(shards.count(), Recount(0));
  detail::parallel_for(shards.count(), omp_get_max_threads(), [&](Index shard, int /*thread*/) {
    Recount part(model.totals());
    ItemRecounter recounter(model, evidence, part);
    for (Index item = shards.begin(shard); item < shards.end(shard); ++item) recounter.count(item);
    parts[shard] = std::move(part);
  });
  Recount all(model.totals());
  for (const Recount& part : parts) all.add(part);
  return all;
}

}  // namespace badmm::cli
