#pragma once

#include <badmm/badmm.hpp>
#include <cstdint>
#include <limits>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

// A problem written out in full, as plain numbers, for the solver and its judges alike. It is always a minimisation.

namespace oracle {

using badmm::Index;
using Numbers = std::vector<double>;  ///< Of pairs, they run item by item over all owners.
inline constexpr double kInf = std::numeric_limits<double>::infinity();

enum class Totals : std::uint8_t { each_owner, all_owners, item_groups, owner_groups };

struct Limit {
  std::string name;
  Numbers weights;
  Totals totals = Totals::each_owner;
  std::vector<int> groups{};  ///< Of each item, or of each owner.
  Index group_count = 1;
  Numbers low{}, high{}, penalty{};  ///< For each total.

  [[nodiscard]] Index count(Index owners) const {
    return totals == Totals::all_owners || totals == Totals::owner_groups ? group_count : owners * group_count;
  }
  [[nodiscard]] Index row(Index item, Index owner) const {
    if (totals == Totals::item_groups) return owner * group_count + groups[item];
    return totals == Totals::each_owner ? owner : totals == Totals::owner_groups ? groups[owner] : 0;
  }
};

/// The sum over owners of (total + offset)^2 / 2, or else of -ln(total + offset).
struct Curve {
  bool quadratic = true;
  Numbers weights;
  double offset = 1;
};

/// Where the costs came from, if from coordinates.
struct Coordinates {
  Eigen::MatrixXd items, owners;
  badmm::Metric metric = badmm::Metric::squared_euclidean;
  Eigen::VectorXd times;
};

struct Instance {
  Instance(Index item_count, Index owner_count)
      : items(item_count), owners(owner_count), cost(pairs()), min(items), max(items, 1), penalty(items, kInf) {}

  [[nodiscard]] Index pairs() const { return items * owners; }
  [[nodiscard]] double cap(Index pair) const { return caps.empty() ? 1 : caps[pair]; }
  [[nodiscard]] double curvature(Index pair) const { return curvatures.empty() ? 0 : curvatures[pair]; }
  [[nodiscard]] bool allowed(Index pair) const { return cost[pair] <= 1e100 && cap(pair) > 0; }
  [[nodiscard]] bool linear() const { return curvatures.empty() && !curve; }

  /// Each total of a limit, at these fractions.
  [[nodiscard]] Numbers totals(const Limit& limit, const Numbers& x) const {
    Numbers sums(limit.count(owners));
    for (Index pair = 0; pair < pairs(); ++pair) {
      if (x[pair] != 0) sums[limit.row(pair / owners, pair % owners)] += limit.weights[pair] * x[pair];
    }
    return sums;
  }

  Index items;
  Index owners;
  Numbers cost;
  Numbers min, max, penalty;  ///< For each item.
  Numbers caps, curvatures;   ///< Empty if there are none.
  std::vector<Limit> limits;
  std::optional<Curve> curve;
  std::optional<Coordinates> coordinates;
};

/// For the message of a failed test. A large instance shows only its size.
inline std::ostream& operator<<(std::ostream& out, const Instance& instance) {
  constexpr Index kMostPairsShown = 40;
  const auto show = [&](const std::string& name, const Numbers& numbers) {
    if (!numbers.empty()) out << '\n' << name << ':';
    for (const double number : numbers) out << ' ' << number;
  };
  out << instance.items << " items x " << instance.owners << " owners";
  if (instance.pairs() > kMostPairsShown) return out;
  show("costs", instance.cost);
  show("caps", instance.caps);
  show("curvatures", instance.curvatures);
  show("min", instance.min);
  show("max", instance.max);
  show("penalty", instance.penalty);
  if (instance.curve) show(instance.curve->quadratic ? "quadratic" : "logarithmic", instance.curve->weights);
  for (const Limit& limit : instance.limits) {
    show(limit.name, limit.weights);
    show("  groups", Numbers(limit.groups.begin(), limit.groups.end()));
    show("  low", limit.low);
    show("  high", limit.high);
    show("  penalty", limit.penalty);
  }
  return out;
}

}  // namespace oracle
