#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/lp/dual_simplex.hpp"
#include "badmm/detail/rounding/exact/presolve.hpp"
#include "badmm/detail/rounding/pool/part.hpp"
#include "badmm/detail/rounding/searches/local_search.hpp"

namespace badmm::detail {

/// Rounds a pool from a vertex of its relaxation, which splits no more items than there are rows, however many are
/// tied. It fixes the heaviest of the split items, with every item that is heavier still, and solves again, so that
/// lighter and lighter items make up for the rounding of those before. Rows may be passed at a high penalty, so it
/// always ends, with the totals about one light item from their limits.
class Dive final : public Search {
 public:
  Dive(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : Search(pool, rules, seed), polisher_(pool, rules, seed) {
    constexpr double kPivotsPerRow = 6;
    const double rows = pool.row_count();
    const double pass = 8.0 * pool.option_count() + 1.5 * static_cast<double>(pool.entries.size());
    done_ = rules.curves > 0 || rows == 0 || kPivotsPerRow * rows * (pass + rows * rows) > kMostWork;
  }

  [[nodiscard]] bool ready(const Best& /*best*/) const override { return !done_; }

  double step(Best& best, double work) override {
    if (!simplex_) return begin();
    if (polisher_.busy()) {
      const double spent = polisher_.step(work);
      if (polisher_.result().score.beats(best.score)) offer(best, polisher_.result().held);
      done_ = !polisher_.busy();
      return spent;
    }
    const double before = simplex_->work();
    const auto outcome = simplex_->solve(*domain_, kInfinity, work);
    const bool paused = outcome == DualSimplex::Outcome::stopped && simplex_->work() - before > work;
    if (simplex_->work() > kMostWork || (!paused && !(outcome == DualSimplex::Outcome::optimal && fix_heaviest()))) {
      polisher_.start(result(), simplex_->work() / 2 + 2 * pass_work());
    }
    return simplex_->work() - before;
  }

 private:
  static constexpr double kMostWork = 2e9;
  /// Passing a limit costs this many of the row's units.
  static constexpr double kPenalty = 1e3;
  /// Each round fixes this share of the split items. More would be quicker, and leave fewer items to make up for them.
  static constexpr double kFixedShare = 0.25;

  double begin() {
    PoolPart part(pool_, 0, pool_.held, all_options(pool_));
    for (int row = 0; row < part.core.row_count(); ++row) {
      Core::Row& limits = part.core.rows[row];
      limits.low -= rules_.rows[part.pool_rows[row]].outside;
      limits.high -= rules_.rows[part.pool_rows[row]].outside;
      if (limits.hard()) limits.penalty = kPenalty * rules_.unit(part.pool_rows[row]);
    }
    Domain domain(part.core);
    exact::Propagator propagator(part.core);
    propagator.run(domain);
    core_ = exact::restricted(part.core, domain, propagator);
    domain_.emplace(core_);
    simplex_.emplace(core_);
    heaviness_.resize(core_.item_count());
    for (int item = 0; item < core_.item_count(); ++item) {
      // Options rise by regret, so the first are those that the item is likely to take. The noise orders ties.
      for (int option = core_.starts[item]; option <= core_.starts[item] + core_.choices[item]; ++option) {
        double sum = 0;
        for (const auto& [row, weight] : core_.entries_of(option))
          sum += std::abs(weight) / simplex_->basis().scale(row);
        heaviness_[item] = std::max(heaviness_[item], sum * (1 + 1e-3 * random_.real()));
      }
    }
    return 60.0 * static_cast<double>(pool_.entries.size() + pool_.options.size());
  }

  /// The last answer, with each split item at its largest shares.
  Holding result() {
    const std::vector<double> values = option_values();
    Holding held(pool_.options.size());
    for (const int origin : core_.taken) held[origin] = 1;
    for (int item = 0; item < core_.item_count(); ++item) fix_item(item, values);
    for (int option = 0; option < core_.option_count(); ++option) {
      if ((*domain_)[option] == Fixed::in) held[core_.options[option].origin] = 1;
    }
    return held;
  }

  [[nodiscard]] std::vector<double> option_values() const {
    std::vector<double> values(core_.options.size());
    for (int option = 0; option < core_.option_count(); ++option)
      values[option] = simplex_->basis().is_taken(option) ? 1 : 0;
    for (const auto& [option, value] : simplex_->basis().shares()) values[option] = value;
    return values;
  }

  /// Returns false if no item is split.
  bool fix_heaviest() {
    constexpr double kNearlyWhole = 1e-6;
    std::vector<double> split;
    for (const auto& [option, value] : simplex_->basis().shares()) {
      if (std::abs(value - 0.5) < 0.5 - kNearlyWhole) split.push_back(heaviness_[core_.options[option].item]);
    }
    if (split.empty()) return false;
    const auto last = split.begin() + static_cast<Index>((1 - kFixedShare) * static_cast<double>(split.size()));
    std::nth_element(split.begin(), last, split.end());
    const std::vector<double> values = option_values();
    for (int item = 0; item < core_.item_count(); ++item) {
      if (heaviness_[item] >= *last) fix_item(item, values);
    }
    return true;
  }

  void fix_item(int item, const std::vector<double>& values) {
    while (domain_->free_options(item) > 0) {
      int best = -1;
      for (int option = core_.starts[item]; option < core_.starts[item + 1]; ++option) {
        if (domain_->is_free(option) && (best < 0 || values[option] > values[best])) best = option;
      }
      domain_->fix(best, Fixed::in);
    }
  }

  Core core_;
  std::optional<Domain> domain_;
  std::optional<DualSimplex> simplex_;
  Polisher polisher_;
  std::vector<double> heaviness_;  ///< For each item: its weights, each over its row's typical one.
  bool done_ = false;
};

}  // namespace badmm::detail
