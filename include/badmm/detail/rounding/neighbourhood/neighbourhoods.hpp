#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/exact/pool_program.hpp"
#include "badmm/detail/rounding/exact/search.hpp"
#include "badmm/detail/rounding/pool/row_losses.hpp"
#include "badmm/detail/rounding/pool/selection.hpp"

namespace badmm::detail {

/// Large neighbourhood search: it frees some cheap moves, among a few owners or among all, and lets the exact search
/// choose the best subset of them. That finds changes of many items at once, which limits over all owners and exact
/// targets need. A neighbourhood grows while the search finishes it, and shrinks when it does not.
///
/// While rows are broken it mends some at a time, and lets no other row get worse. Once all hold and it has stopped
/// gaining, it forces a move and goes on from the best assignment with that move, if that is only a little worse.
class Neighbourhoods {
 public:
  Neighbourhoods(const Model& model, const Pool& pool, RowLosses rows, const Vector& prices, std::uint64_t seed)
      : model_(model),
        pool_(pool),
        prices_(prices),
        rows_(std::move(rows)),
        random_(seed),
        selection_(pool),
        is_member_(pool.by_owner.size()) {}

  /// Searches one neighbourhood. Returns whether that led to an assignment that beats `best`, whose totals are given.
  bool step(const Holding& best, const Vector& totals, const Score& best_score) {
    if (best != best_) begin_at(best, totals);
    work_ += static_cast<double>(best.size());
    repairing_ = score_.broken > 0;
    const bool everywhere = choose_owners();
    Size& size = sizes_[(repairing_ ? 2 : 0) + (everywhere ? 1 : 0)];
    const bool all_fitted = choose_options(static_cast<Index>(size.moves));
    const bool forcing = !repairing_ && failures_ >= kFailuresBeforeForcing && !candidates_.empty();
    const double worst = forcing ? best_score.loss * (1 + kMostSetback * random_.real()) : score_.loss;
    if (forcing) forced_ = candidates_[random_.below(std::ssize(candidates_))].move.first;
    const std::optional<bool> finished = search(forcing, worst - score_.loss);
    if (finished) size.adapt(*finished, all_fitted);
    const Score before = score_;
    if (!found_.empty()) move_to_found();
    failures_ = score_.beats(before) || (forcing && !found_.empty()) ? 0 : failures_ + 1;
    return score_.beats(best_score);
  }

  /// To be called when the totals have changed though the assignment has not.
  void forget() { best_.clear(); }

  /// After a step that found one.
  [[nodiscard]] const Holding& held() const { return selection_.held(); }
  [[nodiscard]] const Score& score() const { return score_; }
  /// In the units of the exact search.
  [[nodiscard]] double work() const { return work_; }

 private:
  /// The search of one neighbourhood takes some milliseconds at first. Many small ones gain sooner than a few large
  /// ones, so it only gets longer as steps fail, by this share each time and up to this factor.
  static constexpr double kFirstWork = 3e6;
  static constexpr double kWorkGrowth = 0.03;
  static constexpr double kMostGrowth = 4;
  /// The factor by which each move's cost is drawn up or down, so that neighbourhoods differ.
  static constexpr double kSpread = 3;
  /// Of each owner's options, a step looks at about this many at most.
  static constexpr Index kMostLooks = 8192;

  /// After so many steps without a gain, a move is forced. The loss may then be this share above the best.
  static constexpr int kFailuresBeforeForcing = 4;
  static constexpr double kMostSetback = 0.3;

  struct Size {
    double moves = 32;
    double owners = 3;

    void adapt(bool finished, bool all_fitted) {
      constexpr double kStep = 1.12;
      double& changed = all_fitted ? owners : moves;
      changed = std::clamp(finished ? changed * kStep : changed / kStep, all_fitted ? 2.0 : 8.0, 4096.0);
    }
  };
  struct Candidate {
    double key;
    Move move;
  };

  void begin_at(const Holding& held, const Vector& totals) {
    best_ = held;
    selection_.assign(held);
    rows_.set_totals(totals);
    score_ = rows_.score().with_regret(pool_.regret_of(selection_.choices()));
    failures_ = 0;
    forced_ = -1;
    work_ += 2.0 * static_cast<double>(held.size()) + 30.0 * static_cast<double>(totals.size());
  }

  void move_to_found() {
    Holding next = selection_.held();
    for (const int option : options_) next[option] = 0;
    for (const int option : found_) next[option] = 1;
    for (const int option : options_) {
      if (selection_.holds(option) != (next[option] != 0))
        rows_.flip(pool_.terms_of(option), next[option] != 0 ? 1 : -1);
    }
    rows_.commit();
    selection_.assign(next);
    score_ = rows_.score().with_regret(pool_.regret_of(selection_.choices()));
  }

  void add_owner(int owner) {
    if (std::exchange(is_member_[owner], 1) == 0) owners_.push_back(owner);
  }

  /// Returns whether it chose all.
  bool choose_owners() {
    for (const int owner : std::exchange(owners_, {})) is_member_[owner] = 0;
    const double most = sizes_[repairing_ ? 2 : 0].owners;
    auto wanted = static_cast<Index>(std::round(random_.between(2, most + 1)));
    const bool everywhere = wanted >= pool_.nowhere || (pool_.nowhere <= kFewOwners && random_.real() < 0.3);
    for (int owner = 0; everywhere && owner < pool_.nowhere; ++owner) add_owner(owner);
    std::vector<int> broken;
    for (int owner = 0; repairing_ && owner < pool_.nowhere; ++owner) {
      if (rows_.broken_at(owner)) broken.push_back(owner);
    }
    for (Index n = random_.below(2); n >= 0 && !broken.empty(); --n)
      add_owner(broken[random_.below(std::ssize(broken))]);
    if (owners_.empty()) add_owner(static_cast<int>(random_.below(pool_.nowhere)));
    for (Index tries = 8 * wanted; std::ssize(owners_) < wanted && tries > 0; --tries) add_neighbour();
    add_owner(pool_.nowhere);
    return everywhere;
  }
  /// With more owners than this, the cheapest moves of all hardly ever meet at one.
  static constexpr int kFewOwners = 32;

  /// Adds the owner at the other end of one of a member's cheap moves.
  void add_neighbour() {
    const std::vector<int>& list = pool_.by_owner[owners_[random_.below(std::ssize(owners_))]];
    if (list.empty()) return;
    const int option = list[static_cast<Index>(random_.between(1, static_cast<double>(list.size()) + 1)) - 1];
    std::pair<double, int> best{kInfinity, pool_.nowhere};
    selection_.for_each_trade(option, kInfinity, [&](int other, double rise) {
      const int owner = pool_.options[other].owner;
      if (owner != pool_.nowhere && is_member_[owner] == 0) best = std::min(best, {key_of(rise), owner});
    });
    if (best.second != pool_.nowhere) add_owner(best.second);
  }

  double key_of(double rise) {
    constexpr double kTie = 1e-2;  // Of a typical loss. Moves that are cheaper still are all alike.
    const double shifted = rise + kTie * rows_.typical();
    return shifted <= 0 ? random_.between(1, kSpread) * kTie * rows_.typical() : shifted * random_.between(1, kSpread);
  }

  /// Lists the options of the cheapest moves between the chosen owners. Returns whether that was all of them.
  bool choose_options(Index most) {
    const double reach = score_.broken + score_.inexact > 0 ? kInfinity : score_.loss;
    // Where many moves are tied, those of light items fit more finely.
    const bool by_weight = random_.real() < 0.5;
    candidates_.clear();
    for (const int owner : owners_) {
      const std::vector<int>& list = pool_.by_owner[owner];
      const Index stride = 1 + std::ssize(list) / kMostLooks;
      for (Index n = random_.below(stride); n < std::ssize(list); n += stride) {
        const int out = list[n];
        work_ += 4;
        if (!selection_.holds(out)) continue;
        selection_.for_each_trade(out, reach, [&](int in, double rise) {
          work_ += 4;
          if (in == forced_ || is_member_[pool_.options[in].owner] == 0 ||
              pool_.options[in].margin > reach + std::max(-rise, 0.0))
            return;
          work_ += 40;
          candidates_.push_back({key_of(rise) * (by_weight ? heaviness(out) + heaviness(in) : 1), {out, in}});
        });
      }
    }
    const bool all = std::ssize(candidates_) <= most;
    if (!all) {
      std::nth_element(candidates_.begin(), candidates_.begin() + most, candidates_.end(),
                       [](const Candidate& a, const Candidate& b) { return a.key < b.key; });
      candidates_.resize(most);
    }
    options_.clear();
    for (const Candidate& candidate : candidates_)
      options_.insert(options_.end(), {candidate.move.first, candidate.move.second});
    std::sort(options_.begin(), options_.end());
    options_.erase(std::unique(options_.begin(), options_.end()), options_.end());
    return all;
  }

  [[nodiscard]] double heaviness(int option) const {
    double sum = 0;
    for (const auto& [k, weight] : pool_.terms_of(option)) sum += std::abs(weight) / rows_.typical_weight(k);
    return sum;
  }

  /// Sets `found_`. Returns whether the search finished, or nothing if that tells nothing about the size.
  /// The loss may rise by less than `setback`.
  std::optional<bool> search(bool forcing, double setback) {
    found_.clear();
    PoolProgram made(model_, pool_, selection_.held(), prices_, options_);
    set_limits(made);
    exact::Goal goal;
    if (!repairing_) goal.cutoff = made.held_value(selection_.held()) + setback - kLeastGain * rows_.typical();
    for (Core::Option& option : made.program.options) {
      if (forcing && option.origin == forced_) option.cost += 2 * (std::abs(score_.loss) + std::abs(setback));
    }
    goal.found = [&](const std::vector<int>& chosen, double value) {
      found_ = chosen;
      return std::optional(value - (repairing_ ? rows_.typical() : kLeastGain * rows_.typical()));
    };
    exact::Search search(std::move(made.program), std::move(goal));
    const double budget = kFirstWork * growth_;
    while (search.can_go_on() && search.work() < budget && (!repairing_ || found_.empty())) search.run(budget / 8);
    work_ += search.work();
    growth_ = found_.empty() ? std::min(growth_ * (1 + kWorkGrowth), kMostGrowth) : std::max(growth_ / 2, 1.0);
    if (repairing_ && !found_.empty()) return std::nullopt;
    return search.finished();
  }
  static constexpr double kLeastGain = 1e-6;  ///< Of a typical loss.

  /// No row may get worse. Of the broken ones, one must be mended, and each other by chance.
  void set_limits(PoolProgram& made) {
    const double chance = random_.real();
    Index seen = 0;
    int surely = -1;
    for (int row = 0; row < made.program.row_count(); ++row) {
      if (is_broken(made.totals[row]) && random_.below(++seen) == 0) surely = row;
    }
    for (int row = 0; row < made.program.row_count(); ++row) {
      const Index k = made.totals[row];
      const RowLosses::Row& now = rows_.row(k);
      const double off = std::abs(now.total - std::clamp(now.total, now.low, now.high));
      double low = now.low;
      double high = now.high;
      if (row == surely || (is_broken(k) && random_.real() < chance)) {
        low -= rows_.band(k);
        high += rows_.band(k);
      } else if (now.kind == RowLosses::Kind::hard) {
        low = std::min(low, is_broken(k) ? now.total : now.low - off);
        high = std::max(high, is_broken(k) ? now.total : now.high + off);
      }
      made.program.rows[row].low = low - (now.total - made.held_load[row]);
      made.program.rows[row].high = high - (now.total - made.held_load[row]);
    }
  }
  [[nodiscard]] bool is_broken(Index k) const { return rows_.assess(k, rows_.row(k).total).broken > 0; }

  const Model& model_;
  const Pool& pool_;
  const Vector& prices_;
  RowLosses rows_;
  RandomStream random_;
  Selection selection_;
  Score score_;
  bool repairing_ = false;
  std::array<Size, 4> sizes_;  ///< For improving and for repairing, each among a few owners and among all.
  double growth_ = 1;
  std::vector<int> owners_;
  std::vector<std::uint8_t> is_member_;
  std::vector<Candidate> candidates_;
  std::vector<int> options_, found_;
  Holding best_;      ///< As at the last step.
  int failures_ = 0;  ///< The steps since the last that moved.
  int forced_ = -1;   ///< The option that was last forced out. It stays out until the next.
  double work_ = 0;
};

}  // namespace badmm::detail
