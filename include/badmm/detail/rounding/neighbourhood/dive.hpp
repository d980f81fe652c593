#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/lp/dual_simplex.hpp"
#include "badmm/detail/rounding/exact/pool_program.hpp"
#include "badmm/detail/rounding/exact/presolve.hpp"
#include "badmm/detail/rounding/pool/row_losses.hpp"

namespace badmm::detail {

/// Rounds a pool from a vertex of its relaxation, which splits no more items than there are rows, however many are
/// tied. It fixes the heaviest of the split items, with every item that is heavier still, and solves again, so that
/// lighter and lighter items make up for the rounding of those before. Rows may be passed at a high penalty, so it
/// always ends, with the totals about one light item from their limits.
class Dive {
 public:
  /// Whether a first solve can be expected to take a fair share of `most_work`.
  [[nodiscard]] static bool suits(const Model& model, const Pool& pool, double most_work) {
    constexpr double kPivotsPerRow = 6;
    const auto rows = static_cast<double>(model.totals() - model.curve_totals);
    const double pass = static_cast<double>(pool.options.size()) * (8 + 1.5 * static_cast<double>(pool.families));
    return !model.curve && rows > 0 && kPivotsPerRow * rows * (pass + rows * rows) < most_work;
  }

  /// `totals` are those of `pool.held`.
  Dive(const Model& model, const Pool& pool, const RowLosses& rows, const Vector& prices, const Vector& totals)
      : pool_(pool),
        options_(all_options(pool)),
        program_(elastic(model, rows, prices, totals)),
        domain_(program_),
        simplex_(program_),
        heaviness_(program_.item_count()) {
    for (int option = 0; option < program_.option_count(); ++option) {
      double& heaviness = heaviness_[program_.options[option].item];
      double sum = 0;
      for (const auto& [row, weight] : program_.entries_of(option))
        sum += std::abs(weight) / simplex_.basis().scale(row);
      // Options rise by regret, so the first are those that the item is likely to take. The noise orders ties.
      const int rank = option - program_.starts[program_.options[option].item];
      if (rank <= program_.choices[program_.options[option].item]) {
        heaviness = std::max(heaviness, sum * (1 + 1e-3 * uniform(1, option)));
      }
    }
  }

  /// Goes on for about so much work. Returns whether there is more to do.
  bool run(double more) {
    const double before = simplex_.work();
    const auto outcome = simplex_.solve(domain_, kInfinity, more);
    if (outcome == DualSimplex::Outcome::stopped && simplex_.work() - before > more) return true;
    has_vertex_ |= outcome == DualSimplex::Outcome::optimal;
    return outcome == DualSimplex::Outcome::optimal && fix_heaviest();
  }
  [[nodiscard]] double work() const { return simplex_.work(); }

  /// The last answer, with each split item at its largest shares; nothing if no vertex was reached.
  [[nodiscard]] std::optional<Holding> result() {
    if (!has_vertex_) return std::nullopt;
    const std::vector<double> values = option_values();
    std::vector<int> chosen = program_.taken;
    for (int item = 0; item < program_.item_count(); ++item) fix_item(item, values);
    for (int option = 0; option < program_.option_count(); ++option) {
      if (domain_[option] == Fixed::in) chosen.push_back(program_.options[option].origin);
    }
    return with_choice(pool_, options_, chosen);
  }

 private:
  /// Passing a limit by a typical weight costs this many typical losses, or this many times its price.
  static constexpr double kPenalty = 1e3;
  /// Each round fixes this share of the split items. More would be quicker, and leave fewer items to make up for them.
  static constexpr double kFixedShare = 0.25;

  [[nodiscard]] Core elastic(const Model& model, const RowLosses& rows, const Vector& prices,
                             const Vector& totals) const {
    PoolProgram made(model, pool_, pool_.held, prices, options_);
    for (int row = 0; row < made.program.row_count(); ++row) {
      const Index k = made.totals[row];
      Core::Row& limits = made.program.rows[row];
      limits.low = model.low[k] - (totals[k] - made.held_load[row]);
      limits.high = model.high[k] - (totals[k] - made.held_load[row]);
      if (limits.hard())
        limits.penalty = kPenalty * std::max(rows.typical() / rows.typical_weight(k), std::abs(prices[k]));
    }
    Domain domain(made.program);
    exact::Propagator propagator(made.program);
    propagator.run(domain);
    return exact::restricted(made.program, domain, propagator);
  }

  [[nodiscard]] std::vector<double> option_values() const {
    std::vector<double> values(program_.options.size());
    for (int option = 0; option < program_.option_count(); ++option)
      values[option] = simplex_.basis().is_taken(option) ? 1 : 0;
    for (const auto& [option, value] : simplex_.basis().shares()) values[option] = value;
    return values;
  }

  /// Returns false if no item is split.
  bool fix_heaviest() {
    constexpr double kNearlyWhole = 1e-6;
    std::vector<double> split;
    for (const auto& [option, value] : simplex_.basis().shares()) {
      if (std::abs(value - 0.5) < 0.5 - kNearlyWhole) split.push_back(heaviness_[program_.options[option].item]);
    }
    if (split.empty()) return false;
    const auto last = split.begin() + static_cast<Index>((1 - kFixedShare) * static_cast<double>(split.size()));
    std::nth_element(split.begin(), last, split.end());
    const std::vector<double> values = option_values();
    for (int item = 0; item < program_.item_count(); ++item) {
      if (heaviness_[item] >= *last) fix_item(item, values);
    }
    return true;
  }

  void fix_item(int item, const std::vector<double>& values) {
    while (domain_.free_options(item) > 0) {
      int best = -1;
      for (int option = program_.starts[item]; option < program_.starts[item + 1]; ++option) {
        if (domain_.is_free(option) && (best < 0 || values[option] > values[best])) best = option;
      }
      domain_.fix(best, Fixed::in);
    }
  }

  const Pool& pool_;
  std::vector<int> options_;
  Core program_;
  Domain domain_;
  DualSimplex simplex_;
  std::vector<double> heaviness_;  ///< For each item: its weights, each over its row's typical one.
  bool has_vertex_ = false;
};

}  // namespace badmm::detail
