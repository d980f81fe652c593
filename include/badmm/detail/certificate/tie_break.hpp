#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/model/context.hpp"
#include "badmm/prices.hpp"

namespace badmm::detail {

/// What `Prices::tie_break` and the default method's checkpoints hold. Users store both, so the layout is fixed:
/// the version, the smoothing, one typical weight for each family, and one offset for each total.
///
/// In version 1 the families come in the order in which they were declared. Checkpoints use it, since a checkpoint
/// belongs to one problem. In version 2 they come in the order of their names, the objective's first, so that a problem
/// may declare them in another order.
struct TieBreak {
  double smoothing = 0;
  Vector typical;  ///< See `ItemScale`.
  Vector offsets;  ///< The prices that gave x, less those that gave the bound.

  [[nodiscard]] Vector for_prices(const Model& model) const {
    const std::vector<double> packed = pack(model, kByName);
    return Vector::Map(packed.data(), std::ssize(packed));
  }

  /// As a checkpoint, whose offsets are the prices themselves. Collective.
  void save(const Model& model, const Context& context) const {
    context.checkpoints->save({Method::newton, context.iterations, context.sweeps, pack(model, kAsDeclared)}, nullptr);
  }

  /// Empty if it belongs to a later version, or to a problem with other constraints.
  static std::optional<TieBreak> unpack(std::span<const double> packed, const Model& model) {
    const Index families = std::ssize(model.families);
    if (std::ssize(packed) != 2 + families + model.totals()) return std::nullopt;
    if (!std::all_of(packed.begin(), packed.end(), [](double value) { return std::isfinite(value); }))
      return std::nullopt;
    if ((packed[0] != kAsDeclared && packed[0] != kByName) || packed[1] <= 0) return std::nullopt;
    TieBreak saved{packed[1], Vector(families), Vector(model.totals())};
    const double* typical = packed.data() + 2;
    const double* offsets = typical + families;
    for (const Index f : order(model, packed[0])) {
      const Family& family = model.families[f];
      saved.typical[f] = *typical++;
      std::copy_n(std::exchange(offsets, offsets + family.count), family.count, saved.offsets.data() + family.first);
    }
    return saved;
  }

  static std::optional<TieBreak> of(const Prices& prices, const Model& model) {
    const auto known = [&](const Family& family) {
      return family.name.empty() || prices.constraints.contains(family.name);
    };
    if (!std::all_of(model.families.begin(), model.families.end(), known)) return std::nullopt;
    return unpack({prices.tie_break.data(), static_cast<std::size_t>(prices.tie_break.size())}, model);
  }

 private:
  static constexpr double kAsDeclared = 1;
  static constexpr double kByName = 2;

  static std::vector<Index> order(const Model& model, double version) {
    std::vector<Index> families(model.families.size());
    std::iota(families.begin(), families.end(), 0);
    if (version == kByName) {
      std::sort(families.begin(), families.end(),
                [&](Index a, Index b) { return model.families[a].name < model.families[b].name; });
    }
    return families;
  }

  [[nodiscard]] std::vector<double> pack(const Model& model, double version) const {
    std::vector<double> packed{version, smoothing};
    const std::vector<Index> families = order(model, version);
    for (const Index f : families) packed.push_back(typical[f]);
    for (const Index f : families) {
      const double* first = offsets.data() + model.families[f].first;
      packed.insert(packed.end(), first, first + model.families[f].count);
    }
    return packed;
  }
};

}  // namespace badmm::detail
