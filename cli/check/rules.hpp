#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "recount.hpp"

// What a folder's claims mean. docs/check.md states both sets of rules.

namespace badmm::cli {

/// A figure that the folder does not fix exactly.
struct Range {
  double low = 0;
  double high = 0;
};

/// The point of a total's limits that is nearest to it. A NaN gets the lower one.
inline double nearest_limit(const detail::Model& model, Index k, double total) {
  return total >= model.low[k] ? std::min(total, model.high[k]) : model.low[k];
}

/// How far a total is outside its limits. Infinite unless the total is finite.
inline double excess_of(const detail::Model& model, Index k, double total) {
  return std::isfinite(total) ? std::abs(total - nearest_limit(model, k, total)) : kInfinity;
}

/// The scales that the tolerance is taken of.
class Rules {
 public:
  Rules(const detail::Model& model, const Recount& found, double tolerance)
      : model_(model), found_(found), tolerance_(tolerance) {}
  virtual ~Rules() = default;

  /// What a total's excess is measured against, beside its limit. A solver may take less, and so overstate the excess.
  [[nodiscard]] virtual Range row_scale(Index k, const Terms& terms) const = 0;
  /// How far two recounts of a total may differ.
  [[nodiscard]] virtual double total_slack(Index k, const Terms& terms) const = 0;
  /// Whether whole items meet a hard limit. Where rounding errors leave it open, the answer is `if_in_doubt`.
  [[nodiscard]] virtual bool holds(Index k, const Terms& terms, bool if_in_doubt) const = 0;
  /// What the gap's floor takes from the costs, whatever the answer.
  [[nodiscard]] virtual double small_cost() const = 0;
  /// Whether the floor follows exactly from x and `small_cost`.
  [[nodiscard]] virtual bool exact_floor() const = 0;

  /// The rounding error of a whole answer's total, and of its limit.
  [[nodiscard]] double rounding_error(Index k, const Terms& terms) const {
    const auto family = std::find_if(model_.families.begin(), model_.families.end(),
                                     [&](const detail::Family& each) { return k < each.first + each.count; });
    const bool single =
        family->weights.axis != detail::Axis::constant && family->weights.array.type == detail::Type::float32;
    const double share = terms.exact() ? 0 : (single ? 0x1p-23 : 0x1p-52) + terms.count * 0x1p-53;
    return 0x1p-52 * std::abs(nearest_limit(model_, k, terms.sum.value)) + share * terms.sum.size;
  }

 protected:
  /// Moves an edge that a rounding error could put on either side of a total.
  static double edge(double value, bool outwards) { return value * (outwards ? 1 + 1e-6 : 1 - 1e-6); }

  const detail::Model& model_;
  const Recount& found_;
  double tolerance_;
};

/// `"rules": 2`. Only numbers that the answer uses, and the least of the others, set a scale.
class CurrentRules final : public Rules {
 public:
  using Rules::Rules;

  [[nodiscard]] Range row_scale(Index k, const Terms& terms) const override {
    return {found_.weights[k].least(), std::max(found_.weights[k].least(), terms.largest)};
  }

  [[nodiscard]] double total_slack(Index k, const Terms& terms) const override {
    return 10 * kRounding * std::max(terms.sum.size, found_.weights[k].least());
  }

  [[nodiscard]] bool holds(Index k, const Terms& terms, bool if_in_doubt) const override {
    // The solver adds the same terms in another order.
    const double doubt = terms.exact() ? 0 : (if_in_doubt ? 1 : -1) * terms.count * 0x1p-52 * terms.sum.size;
    const double excess = excess_of(model_, k, terms.sum.value);
    const double target = model_.low[k];
    if (excess == kInfinity) return false;
    const double inside = std::min(terms.sum.value - model_.low[k], model_.high[k] - terms.sum.value);
    if (-inside <= rounding_error(k, terms) + doubt) return true;
    if (target != model_.high[k]) return false;
    if (terms.whole && target == std::floor(target)) return excess <= tolerance_ * std::abs(target) + doubt;
    return excess < terms.largest / 2 + doubt;
  }

  [[nodiscard]] double small_cost() const override {
    if (model_.curve || (model_.cost.formula && !model_.curved())) return 0;
    Extremes all = found_.costs;
    for (const double penalty : model_.penalty) all.add(penalty);
    return std::min(all.least(), 1.0);
  }

  [[nodiscard]] bool exact_floor() const override { return true; }
};

/// For folders without the key `rules`. A row's largest weight and a typical cost set the scales, used or not.
class FirstRules final : public Rules {
 public:
  using Rules::Rules;

  [[nodiscard]] Range row_scale(Index k, const Terms& /*terms*/) const override { return {largest(k), largest(k)}; }

  [[nodiscard]] double total_slack(Index k, const Terms& terms) const override {
    const double size = largest(k) * std::sqrt(static_cast<double>(model_.items()));
    return 10 * kRounding * std::max(std::abs(terms.sum.value), size);
  }

  [[nodiscard]] bool holds(Index k, const Terms& terms, bool if_in_doubt) const override {
    const double excess = excess_of(model_, k, terms.sum.value);
    if (excess == 0) return true;
    if (model_.low[k] == model_.high[k]) return excess < edge(largest(k) / 2, if_in_doubt);
    const double scale = std::max(std::abs(nearest_limit(model_, k, terms.sum.value)), largest(k));
    return excess < kInfinity && excess <= edge(tolerance_ * scale, if_in_doubt);
  }

  /// The first percentile of the nonzero costs, in the sample that the first release drew.
  [[nodiscard]] double small_cost() const override {
    constexpr Index kItems = 256;
    constexpr Index kSlots = 16;
    const detail::Pattern& pattern = model_.pattern;
    const Index items = std::min({kItems, pattern.items, 16 + pattern.items / 8});
    std::vector<double> sizes;
    for (Index n = 0; n < items; ++n) {
      const Index item = n * pattern.items / items;
      const Index slots = pattern.slots(item);
      const Index first = slots > kSlots ? static_cast<Index>(detail::mix(n) % slots) : 0;
      for (Index j = 0; j < std::min(slots, kSlots); ++j) {
        const double size = std::abs(model_.cost.at(pattern, item, (first + j) % slots));
        if (size > 0 && size <= 1e100) sizes.push_back(size);
      }
    }
    std::sort(sizes.begin(), sizes.end());
    return sizes.empty() ? 0 : sizes[sizes.size() / 100];
  }

  [[nodiscard]] bool exact_floor() const override { return false; }

 private:
  [[nodiscard]] double largest(Index k) const { return found_.weights[k].largest(); }
};

}  // namespace badmm::cli
