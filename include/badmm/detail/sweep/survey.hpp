#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "badmm/detail/model/scales.hpp"
#include "badmm/detail/model/validate.hpp"
#include "badmm/detail/stages.hpp"
#include "badmm/detail/sweep/tile.hpp"

namespace badmm::detail {

/// Sums of weights, in one lane or in many.
template <class Number>
struct Moments {
  Number sum = 0.0;
  Number size = 0.0;
  Number square = 0.0;
  Number largest = 0.0;
  Number terms = 0.0;
};

/// Gathers the stats of one shard.
class ShardSurvey {
 public:
  ShardSurvey(const Model& model, Index most_slots)
      : model_(model), tile_(model, most_slots), lanes_(model.pattern.sparse ? 0 : model.totals()) {}

  struct Findings {
    std::vector<Moments<double>> totals;
    std::vector<double> item_weight;
    bool bad_cost = false;
    Index stuck_item = -1;
    double stuck_shortfall = 0;
  };

  Findings read(Index begin, Index end) {
    found_ = {std::vector<Moments<double>>(model_.totals()), {}, false, -1, 0};
    std::fill(lanes_.begin(), lanes_.end(), Moments<Lanes>{});
    item_weight_.assign(model_.families.size(), Lanes(0.0));
    cost_size_ = 0.0;
    for (Index item = begin; item < end; item += kLanes) {
      tile_.load(item, std::min(kLanes, end - item));
      read_costs();
      for (std::size_t f = 0; f < model_.families.size(); ++f) read_weights(f);
    }
    for (std::size_t f = 0; f < model_.families.size(); ++f) finish(f, end - begin);
    for (Index lane = 0; lane < kLanes; ++lane) found_.bad_cost |= !(cost_size_[lane] <= kLargestInput);
    return std::move(found_);
  }

 private:
  void read_costs() {
    Lanes allowed = static_cast<double>(tile_.slots);
    if (tile_.has_cost()) {
      Lanes size = 0.0;
      allowed = 0.0;
      for (Index j = 0; j < tile_.slots; ++j) {
        const Lanes cost = tile_.cost()[j];
        const Lanes open = if_less(cost, kForbidden, 1.0, 0.0);
        allowed += open;
        size = mul_add(open, magnitude(cost), size);  // A NaN survives being multiplied by 0.
      }
      cost_size_ += size;
    }
    if (found_.stuck_item >= 0 || !any_less(allowed, tile_.limits.min)) return;
    Index lane = 0;
    while (allowed[lane] >= tile_.limits.min[lane]) ++lane;
    found_.stuck_item = tile_.first + lane;
    found_.stuck_shortfall = tile_.limits.min[lane] - allowed[lane];
  }

  void read_weights(std::size_t f) {
    const Family& family = model_.families[f];
    const Tile::Column& column = tile_.weights(f);
    const bool uniform = tile_.uniform(family);
    Lanes largest = 0.0;
    for (Index j = 0, end = column.step != 0 ? tile_.slots : 1; j < end; ++j) {
      const Lanes weight = column[j];
      const Lanes size = magnitude(weight);
      largest = greater(size, largest);
      if (!uniform) continue;
      Moments<Lanes>& moments = lanes_[family.first + j * family.owner_step];
      moments.sum += weight;
      moments.size += size;
      moments.square = mul_add(weight, weight, moments.square);
      moments.largest = greater(size, moments.largest);
    }
    item_weight_[f] += largest;
    if (uniform) return;
    tile_.for_each_pair(family, [&](Index place, Index k) {
      const double weight = column.at(place);
      Moments<double>& moments = found_.totals[family.first + k];
      moments = {moments.sum + weight, moments.size + std::abs(weight), moments.square + weight * weight,
                 std::max(moments.largest, std::abs(weight)), moments.terms + 1};
    });
  }

  void finish(std::size_t f, Index items) {
    const Family& family = model_.families[f];
    found_.item_weight.push_back(sum_of(item_weight_[f]));
    if (!tile_.uniform(family)) return;
    // Weights that do not depend on the owner were counted for one owner only.
    const bool shared = tile_.weights(f).step == 0;
    const double owners = family.owner_step == 0 ? static_cast<double>(model_.pattern.owners) : 1;
    const double copies = shared ? owners : 1;
    for (Index k = 0; k < family.count; ++k) {
      const Moments<Lanes>& moments = lanes_[family.first + (shared ? 0 : k)];
      const double* largest = numbers(&moments.largest);
      found_.totals[family.first + k] = {copies * sum_of(moments.sum), copies * sum_of(moments.size),
                                         copies * sum_of(moments.square), *std::max_element(largest, largest + kLanes),
                                         owners * static_cast<double>(items)};
    }
  }

  const Model& model_;
  Tile tile_;
  std::vector<Moments<Lanes>> lanes_;
  std::vector<Lanes> item_weight_;
  Lanes cost_size_{};
  Findings found_;
};

/// Throws at the first number of a run of items that is not usable. `forbids` is the sign of a cost that may be huge.
inline void reject_bad_number(const Model& model, const Source& source, double forbids, Index begin, Index end,
                              Index first_item, const std::string& name) {
  for (Index item = begin; item < end; ++item) {
    for (Index slot = 0; slot < model.pattern.slots(item); ++slot) {
      const double value = source.at(model.pattern, item, slot);
      if (std::abs(value) <= kLargestInput || (forbids != 0 && forbids * value > 0)) continue;
      const Index owner = model.pattern.owner(item, slot);
      const std::string place = source.axis == Axis::pair   ? text(" of item ", first_item + item, " and owner ", owner)
                                : source.axis == Axis::item ? text(" of item ", first_item + item)
                                : source.axis == Axis::owner ? text(" of owner ", owner)
                                                             : "";
      if (std::isnan(value)) reject(name, ": the value", place, " is NaN");
      reject(name, ": the value", place, " is ", value, ", but its size must be at most ", kLargestInput);
    }
  }
}

inline void count_items(const Model& model, Ranks& ranks, Statistics& stats) {
  Vector items = Vector::Zero(ranks.size());
  items[ranks.rank()] = static_cast<double>(model.items());
  ranks.sum(items);
  stats.items = static_cast<Index>(items.sum());
  stats.first_item = static_cast<Index>(items.head(ranks.rank()).sum());
}

inline std::vector<ShardSurvey::Findings> read_shards(const Model& model, const Statistics& stats, int threads) {
  const Shards shards(model.pattern, 5 * model.totals());
  std::vector<ShardSurvey::Findings> findings(shards.count());
  std::vector<std::unique_ptr<ShardSurvey>> surveys(std::min<Index>(threads, shards.count()));
  parallel_for(shards.count(), threads, [&](Index shard, int thread) {
    if (!surveys[thread]) surveys[thread] = std::make_unique<ShardSurvey>(model, stats.most_slots);
    const Index begin = shards.begin(shard);
    const Index end = shards.end(shard);
    const auto& found = findings[shard] = surveys[thread]->read(begin, end);
    if (found.bad_cost) {
      reject_bad_number(model, model.cost, model.sign, begin, end, stats.first_item, "objective: coefficients");
    }
    for (const Family& family : model.families) {
      const auto first = found.totals.begin() + family.first;
      if (std::all_of(first, first + family.count, [](const auto& total) { return total.size <= kLargestInput; })) {
        continue;
      }
      reject_bad_number(model, family.weights, 0, begin, end, stats.first_item, weights_name(family));
    }
  });
  return findings;
}

inline void add_findings(const std::vector<ShardSurvey::Findings>& findings, const Model& model, Ranks& ranks,
                         Statistics& stats) {
  stats.sums = stats.sizes = stats.squares = stats.largest = stats.terms = Vector::Zero(model.totals());
  stats.item_weight = Vector::Zero(std::ssize(model.families));
  double stuck = kInfinity;
  for (const auto& found : findings) {
    for (Index k = 0; k < model.totals(); ++k) {
      stats.sums[k] += found.totals[k].sum;
      stats.sizes[k] += found.totals[k].size;
      stats.squares[k] += found.totals[k].square;
      stats.terms[k] += found.totals[k].terms;
      stats.largest[k] = std::max(stats.largest[k], found.totals[k].largest);
    }
    stats.item_weight += Eigen::Map<const Vector>(found.item_weight.data(), stats.item_weight.size());
    if (found.stuck_item >= 0 && stuck == kInfinity) {
      stuck = static_cast<double>(stats.first_item + found.stuck_item);
      stats.stuck_shortfall = found.stuck_shortfall;
    }
  }
  for (Vector* sums : {&stats.sums, &stats.sizes, &stats.squares, &stats.terms, &stats.item_weight}) ranks.sum(*sums);
  ranks.max(stats.largest);
  stats.item_weight /= static_cast<double>(std::max<Index>(stats.items, 1));
  const double first_stuck = -ranks.max_of(-stuck);
  stats.stuck_shortfall = ranks.max_of(stuck == first_stuck ? stats.stuck_shortfall : 0);
  if (first_stuck < kInfinity) stats.stuck_item = static_cast<Index>(first_stuck);
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Statistics survey(const Model& model, Context& context) {
  validate(context.options);
  Ranks& ranks = context.ranks;
  Statistics stats;
  count_items(model, ranks, stats);
  stats.most_slots = validate_pattern(model.pattern, stats.first_item, context.threads);
  validate_shapes(model, stats.first_item);
  const double most = std::min(validate_item_limits(model, stats.first_item), static_cast<double>(stats.most_slots));
  const auto findings = read_shards(model, stats, context.threads);

  stats.most_owners = static_cast<Index>(ranks.max_of(std::max(most, 1.0)));
  stats.pairs = static_cast<Index>(ranks.sum_of(static_cast<double>(model.pattern.pairs())));
  add_findings(findings, model, ranks, stats);
  find_scales(model, ranks, stats);
  return stats;
}

}  // namespace badmm::detail
