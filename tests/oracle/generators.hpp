#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "instance.hpp"
#include "support/random.hpp"

// Seeded linear instances.

namespace oracle {

template <class T>
T pick(Random& random, std::initializer_list<T> choices) {
  return choices.begin()[random.whole(0, static_cast<int>(choices.size()) - 1)];
}

inline int below(Random& random, Index end) { return random.whole(0, static_cast<int>(end) - 1); }

/// Whole numbers for all pairs: all 1, or drawn for each item, or drawn for each pair.
inline Numbers draw_weights(Random& random, const Instance& instance, int least, int most) {
  const int shape = random.whole(0, 2);
  Numbers weights(instance.pairs(), 1);
  for (Index pair = 0; pair < instance.pairs() && shape > 0; ++pair) {
    weights[pair] = shape == 1 && pair % instance.owners != 0 ? weights[pair - 1] : random.whole(least, most);
  }
  return weights;
}

/// A whole answer: each item draws `count(item)` different owners, allowed or not.
template <std::invocable<Index> Count>
Numbers draw_plan(Random& random, const Instance& instance, const Count& count) {
  Numbers plan(instance.pairs());
  for (Index item = 0; item < instance.items; ++item) {
    for (auto left = std::min(static_cast<Index>(count(item)), instance.owners); left > 0;) {
      double& share = plan[item * instance.owners + below(random, instance.owners)];
      left -= share == 0 ? 1 : 0;
      share = 1;
    }
  }
  return plan;
}

enum class Sides : std::uint8_t { max, min, both, equal };

/// Adds a hard limit around a plan's totals. `room(total)` is the distance to a side, and may be negative.
template <std::invocable<double> Room>
void add_limit(Instance& instance, Limit limit, const Numbers& plan, Sides sides, const Room& room) {
  limit.name = "limit" + std::to_string(instance.limits.size());
  limit.low = limit.high = instance.totals(limit, plan);
  limit.penalty.assign(limit.low.size(), kInf);
  for (std::size_t k = 0; k < limit.low.size() && sides != Sides::equal; ++k) {
    const double total = limit.low[k];
    limit.high[k] = sides == Sides::min ? kInf : total + room(total);
    limit.low[k] = sides == Sides::max ? -kInf : std::min(limit.high[k], total - room(total));
  }
  instance.limits.push_back(std::move(limit));
}

/// Whole numbers throughout, so that ties and degenerate limits are common, and it is never barely infeasible.
/// `group(limit, instance)` may give a limit groups.
template <std::invocable<Limit&, const Instance&> Group>
Instance small_instance(Random& random, int more_owners, const Group& group) {
  const Index items = random.whole(1, random.chance(0.2) ? 40 : 8);
  Instance instance(items, more_owners + random.whole(1, 6));
  const int top = random.chance(0.4) ? 3 : 50;
  const double forbidden = random.chance(0.4) ? 0.25 : 0;
  const int least = random.chance(0.3) ? -top : 0;
  for (double& cost : instance.cost) cost = random.chance(forbidden) ? kInf : random.whole(least, top);
  const int kind = random.whole(0, 3);
  for (Index item = 0; item < items; ++item) {
    const int min = kind < 2 ? kind : random.whole(0, 1);
    instance.min[item] = min;
    instance.max[item] = kind < 2 ? 1 : min + random.whole(0, kind == 2 ? 1 - min : 2);
  }
  Numbers plan = draw_plan(random, instance, [&](Index item) { return std::min(instance.max[item], 1.0); });
  for (Index pair = 0; pair < instance.pairs(); ++pair) plan[pair] *= instance.allowed(pair) ? 1 : 0;
  for (int n = random.whole(0, 3); n > 0; --n) {
    Limit limit{"", draw_weights(random, instance, random.chance(0.2) ? -5 : 0, 9)};
    if (random.chance(0.2)) limit.totals = Totals::all_owners;
    group(limit, instance);
    const int tightening = random.chance(0.3) ? -2 : 0;
    const auto sides = static_cast<Sides>(random.whole(0, 3));
    add_limit(instance, limit, plan, sides, [&](double /*total*/) { return random.whole(tightening, 3); });
  }
  return instance;
}

inline Instance small_instance(Random& random, int more_owners = 0) {
  return small_instance(random, more_owners, [](Limit& /*limit*/, const Instance& /*instance*/) {});
}

/// Costs by which some owners are liked by all, so that their limits bind. About `eligible` pairs of each item are
/// allowed, and those of the plan.
inline void draw_costs(Random& random, Instance& instance, const Numbers& plan, int top, double eligible, bool gains) {
  Numbers liking(instance.owners);
  for (double& value : liking) value = random.whole(0, top / 2) - (gains ? top : 0);
  const double chance = eligible / static_cast<double>(instance.owners);
  for (Index pair = 0; pair < instance.pairs(); ++pair) {
    const bool allowed = plan[pair] > 0 || chance >= 1 || random.chance(chance);
    instance.cost[pair] = allowed ? liking[pair % instance.owners] + random.whole(0, top) : kInf;
  }
}

/// Feasible, with one or two limits, of which the first is on each owner's load.
inline Instance planted_instance(Random& random, Index items, Index owners) {
  Instance instance(items, owners);
  const bool optional = random.chance(0.3);
  instance.max.assign(items, pick(random, {1, 1, 1, 2}));
  if (!optional) instance.min = instance.max;
  const Numbers plan =
      draw_plan(random, instance, [&](Index item) { return optional && item % 2 == 0 ? 0 : instance.max[item]; });
  const int top = pick(random, {10, 1000});
  draw_costs(random, instance, plan, top, static_cast<double>(owners) * pick(random, {1.0, 1.0, 0.5}), optional);
  const auto room = [](double total) { return std::floor(0.05 * total); };
  const Sides sides = pick(random, {Sides::max, Sides::max, Sides::both});
  add_limit(instance, {"", draw_weights(random, instance, 1, 30)}, plan, sides, room);
  if (random.chance(0.5)) {
    const Totals totals = pick(random, {Totals::each_owner, Totals::all_owners});
    add_limit(instance, {"", draw_weights(random, instance, 1, 9), totals}, plan, Sides::max, room);
  }
  return instance;
}

/// Its one limit counts each owner's items, so it is a flow: square, tall or wide, dense or sparse, often tied, and
/// sometimes infeasible.
inline Instance counting_instance(Random& random, int most_items) {
  const Index items = random.whole(1, most_items);
  const Index owners = pick<Index>(random, {items, items, 1 + below(random, items), 1 + items / 20, items + items / 2});
  Instance instance(items, owners);
  const int each = std::min(pick(random, {1, 1, 1, 2, 5}), static_cast<int>(owners));
  const int kind = random.whole(0, 3);
  for (Index item = 0; item < items; ++item) {
    instance.min[item] = kind < 2 ? each : kind == 2 ? 0 : random.whole(0, each);
    instance.max[item] = kind < 3 ? each : random.chance(0.05) ? kInf : instance.min[item] + random.whole(0, 2);
  }
  Numbers plan =
      draw_plan(random, instance, [&](Index item) { return kind == 2 ? random.whole(0, each) : instance.min[item]; });
  const bool one_to_one = owners >= items && each == 1 && kind < 3 && random.chance(0.7);
  for (Index pair = 0; one_to_one && pair < instance.pairs(); ++pair)
    plan[pair] = pair / owners == pair % owners ? 1 : 0;
  const int top = pick(random, {0, 2, 10, 100'000});
  draw_costs(random, instance, plan, top, pick(random, {kInf, kInf, 2.0, 8.0}), kind >= 2);
  const int tightening = random.chance(0.2) ? -1 : 0;
  const int widening = one_to_one ? 0 : random.whole(0, 2);
  const auto sides = static_cast<Sides>(random.whole(0, 3));
  add_limit(instance, {"", Numbers(instance.pairs(), 1)}, plan, sides,
            [&](double total) { return random.whole(total > 0 ? tightening : 0, widening); });
  return instance;
}

/// Roughly normal.
inline double bell(Random& random) {
  double sum = 0;
  for (int n = 0; n < 3; ++n) sum += random.real(-1, 1);
  return sum;
}

inline void draw_rough_costs(Random& random, Instance& instance) {
  const int kind = random.whole(0, 5);
  Numbers of_owner(5 * instance.owners);
  for (double& value : of_owner) value = random.real();
  for (Index item = 0; item < instance.items; ++item) {
    const double of_item = random.real();
    for (Index owner = 0; owner < instance.owners; ++owner) {
      const double noise = random.real();
      instance.cost[item * instance.owners + owner] =
          kind == 0   ? noise
          : kind == 1 ? std::floor(3 * noise)
          : kind == 2 ? std::exp(3 * bell(random))
          : kind == 3 ? of_item * of_owner[owner]
          : kind == 4 ? of_owner[static_cast<Index>(5 * of_item) * instance.owners + owner]
                      : std::pow(100, random.whole(0, 3)) + noise;
    }
  }
}

inline Numbers draw_rough_weights(Random& random, const Instance& instance, const Numbers& plan) {
  const int kind = random.whole(0, 5);
  Numbers weights = draw_weights(random, instance, 1, kind == 0 ? 20 : 100);
  for (Index pair = 0; pair < instance.pairs() && kind >= 3; ++pair) {
    double& weight = weights[pair];
    if (kind == 3)
      weight =
          pair % instance.owners != 0 ? weights[pair - 1] : std::ceil(std::pow(1 - random.real(), -1 / 0.9) - 0.99);
    if (kind == 4) weight = std::round(10 * bell(random));
    if (kind == 5) weight = plan[pair] == 0 && random.chance(0.2) ? 1e9 : random.whole(1, 100);
  }
  return weights;
}

/// The blemishes of real data, as in `rough` of bench/peers/shapes.py: ties, heavy tails, costs and weights that stand
/// for "not allowed", and limits with no room. It is built around a whole answer, which it leaves in `plan`.
inline Instance rough_instance(Random& random, int most_pairs, Numbers& plan) {
  const auto items = std::min(static_cast<Index>(std::pow(10, random.real(1.3, 3.6))), Index{most_pairs} / 2);
  Instance instance(items, std::min(static_cast<Index>(std::pow(10, random.real(0.31, 1.8))), most_pairs / items));
  const bool exact = random.chance(0.6);
  instance.max.assign(items,
                      std::min(pick(random, {1.0, 1.0, 1.0, 1.0, 2.0, 3.0}), static_cast<double>(instance.owners)));
  if (exact) instance.min = instance.max;
  plan = draw_plan(random, instance, [&](Index item) { return exact || random.chance(0.6) ? instance.max[item] : 0; });
  draw_rough_costs(random, instance);
  Numbers sample(instance.cost.begin(), instance.cost.begin() + 40);
  std::sort(sample.begin(), sample.end());
  const double share = random.chance(0.4) ? pick(random, {0.3, 0.9, 0.99}) : 0;
  const double placeholder = pick(random, {1e6, 1e9, 1e15, kInf});
  for (Index pair = 0; pair < instance.pairs(); ++pair) {
    if (!exact) instance.cost[pair] -= 2 * sample[sample.size() / 2];
    if (plan[pair] == 0 && random.chance(share)) instance.cost[pair] = placeholder;
  }
  for (int n = random.whole(1, 3); n > 0; --n) {
    Limit limit{"", draw_rough_weights(random, instance, plan)};
    const double slack = pick(random, {0.0, 0.02, 0.2});
    const Sides sides = pick(random, {Sides::max, Sides::max, Sides::max, Sides::both, Sides::equal, Sides::min});
    if (sides == Sides::max && random.chance(1.0 / 3)) limit.totals = Totals::all_owners;
    add_limit(instance, limit, plan, sides, [&](double total) { return std::floor(slack * std::abs(total)); });
  }
  return instance;
}

/// Changes the units of the costs and of each limit, by powers of ten. Returns that of the costs.
inline double rescale(Random& random, Instance& instance) {
  const auto scale = [](Numbers& numbers, double factor) {
    for (double& number : numbers) number *= factor;
  };
  const double unit = std::pow(10.0, random.whole(-9, 9));
  for (Numbers* numbers : {&instance.cost, &instance.penalty}) scale(*numbers, unit);
  for (Limit& limit : instance.limits) {
    const double factor = std::pow(10.0, random.whole(-9, 9));
    for (Numbers* numbers : {&limit.weights, &limit.low, &limit.high}) scale(*numbers, factor);
    scale(limit.penalty, unit / factor);
  }
  return unit;
}

}  // namespace oracle
