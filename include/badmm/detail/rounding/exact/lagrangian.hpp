#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "badmm/detail/lp/domain.hpp"

namespace badmm::detail::exact {

/// The bound that any prices give on a domain. Each rounding error is counted against it, so it holds however poor or
/// wrong the prices are (Neumaier and Shcherbina, 2004). All of the search's pruning rests on this class, on
/// `KnapsackBound` and on `Propagator`.
class Lagrangian {
 public:
  explicit Lagrangian(const Core& program)
      : program_(program), reduced_(program.options.size()), edges_(program.choices.size()) {}

  double work = 0;

  /// No answer in the domain is below the result.
  double bound(const Domain& domain, const std::vector<double>& prices) { return evaluate(domain, prices, true); }
  /// Whether a direction of the prices proves that the domain holds no answer.
  bool proves_empty(const Domain& domain, const std::vector<double>& ray) { return evaluate(domain, ray, false) > 0; }

  /// After `bound`: fixes each option whose other value would lift it to `cutoff`.
  void fix(Domain& domain, double cutoff) {
    const double room = (cutoff - bound_) * (1 + 0x1p-50);
    for (int item = 0; item < program_.item_count(); ++item) {
      const auto [last_taken, first_left] = edges_[item];
      for (int option = program_.starts[item]; option < program_.starts[item + 1] && domain.free_options(item) > 0;
           ++option) {
        if (!domain.is_free(option)) continue;
        if (reduced_[option] - last_taken > room) domain.fix(option, Fixed::out);
        if (first_left - reduced_[option] > room) domain.fix(option, Fixed::in);
      }
    }
    work += 2 * program_.option_count();
  }

  /// After `bound`: a number that a free option's reduced cost is not below.
  [[nodiscard]] double reduced(int option) const { return reduced_[option]; }
  /// After `bound`: the part of it that does not come from free options.
  [[nodiscard]] double constant() const { return constant_; }
  /// After `bound`: the reduced cost of the best free option that an item does not take.
  [[nodiscard]] double first_left(int item) const { return edges_[item].second; }

 private:
  double evaluate(const Domain& domain, const std::vector<double>& given, bool with_costs) {
    CompensatedSum sum;
    if (with_costs) sum.add(program_.offset);
    prices_.resize(given.size());
    for (int k = 0; k < program_.row_count(); ++k) {
      const Core::Row& row = program_.rows[k];
      const double most = with_costs || row.hard() ? row.penalty : 0;
      prices_[k] = std::isfinite(given[k]) ? std::clamp(given[k], -most, most) : 0;
      const double worth = prices_[k] * (prices_[k] > 0 ? row.high : row.low);
      if (prices_[k] != 0) sum.add(-worth - 0x1p-52 * std::abs(worth));
    }
    CompensatedSum chosen;
    for (int item = 0; item < program_.item_count(); ++item) {
      free_.clear();
      for (int option = program_.starts[item]; option < program_.starts[item + 1]; ++option) {
        if (domain[option] == Fixed::out) continue;
        reduced_[option] = lower_reduced_cost(option, with_costs);
        domain.is_free(option) ? free_.push_back(reduced_[option]) : sum.add(reduced_[option]);
      }
      if (free_.empty()) continue;
      const int needed = domain.needed(item);
      for (int n = 0; n <= needed; ++n) std::swap(free_[n], *std::min_element(free_.begin() + n, free_.end()));
      for (int n = 0; n < needed; ++n) chosen.add(free_[n]);
      edges_[item] = {free_[needed - 1], free_[needed]};
    }
    work += program_.option_count() + 8 * (program_.row_count() + program_.item_count());
    constant_ = sum.lower();
    sum.add(chosen.lower());
    bound_ = sum.lower();
    if (!std::isfinite(bound_)) bound_ = constant_ = -kInfinity;
    return bound_;
  }

  double lower_reduced_cost(int option, bool with_costs) {
    const double cost = with_costs ? program_.options[option].cost : 0;
    double priced = 0;
    double size = 0;
    const std::span<const Core::Entry> entries = program_.entries_of(option);
    for (const auto& [row, weight] : entries) {
      priced += prices_[row] * weight;
      size += std::abs(prices_[row] * weight);
    }
    const auto terms = static_cast<double>(entries.size());
    work += 6 + 1.5 * terms;
    return size == 0 ? cost : cost + priced - 0x1p-53 * ((terms + 3) * size + 3 * std::abs(cost));
  }

  const Core& program_;
  std::vector<double> prices_, reduced_, free_;
  std::vector<std::pair<double, double>> edges_;  ///< For each item: the reduced costs on both sides of its choice.
  double bound_ = -kInfinity;
  double constant_ = -kInfinity;
};

}  // namespace badmm::detail::exact
