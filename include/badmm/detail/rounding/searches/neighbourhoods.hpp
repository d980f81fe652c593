#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/exact/search.hpp"
#include "badmm/detail/rounding/pool/part.hpp"
#include "badmm/detail/rounding/searches/search.hpp"

namespace badmm::detail {

/// Large neighbourhood search: it frees some cheap moves, among a few owners or among all, and lets the exact search
/// choose the best subset of them. That finds changes of many items at once, which limits over all owners and exact
/// targets need. A neighbourhood grows while the search finishes it, and shrinks when it does not.
///
/// While rows are broken it mends some at a time, and lets no other row get worse. Once all hold and it has stopped
/// gaining, it forces a move and goes on from the best assignment with that move, if that is only a little worse.
class Neighbourhoods final : public Search {
 public:
  Neighbourhoods(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : Search(pool, rules, seed), evaluator_(pool, rules), is_member_(pool.by_owner.size()) {}

  [[nodiscard]] bool ready(const Best& /*best*/) const override { return rules_.curves == 0; }

  double step(Best& best, double work) override {
    const double before = work_;
    if (overtaken(best)) {
      evaluator_.load(best);
      failures_ = 0;
      forced_ = -1;
      work_ += pass_work();
    }
    do {
      search_one(best.score);
    } while (work_ < before + work && !(failures_ >= kFailuresBeforeForcing && evaluator_.score().beats(best.score)));
    if (evaluator_.score().beats(best.score)) {
      work_ += pass_work();
      if (!offer(best, evaluator_.held())) evaluator_.load(best);
    }
    return work_ - before;
  }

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

  void search_one(const Score& best) {
    score_ = evaluator_.score();
    repairing_ = score_.broken > 0;
    const bool everywhere = choose_owners();
    Size& size = sizes_[(repairing_ ? 2 : 0) + (everywhere ? 1 : 0)];
    const bool all_fitted = choose_options(static_cast<Index>(size.moves));
    const bool forcing = !repairing_ && failures_ >= kFailuresBeforeForcing && !candidates_.empty();
    const double worst = forcing ? best.loss * (1 + kMostSetback * random_.real()) : score_.loss;
    if (forcing) forced_ = candidates_[random_.below(std::ssize(candidates_))].move.out;
    const std::optional<bool> finished = search(forcing, worst - score_.loss);
    if (finished) size.adapt(*finished, all_fitted);
    const bool moved = !found_.empty();
    if (moved) move_to_found();
    failures_ = evaluator_.score().beats(score_) || (forcing && moved) ? 0 : failures_ + 1;
    work_ += 2000 + 2.0 * pool_.row_count();
  }

  void move_to_found() {
    std::sort(found_.begin(), found_.end());
    std::vector<int> outs;
    for (const int option : options_) {
      if (evaluator_.holds(option) && !std::binary_search(found_.begin(), found_.end(), option)) outs.push_back(option);
    }
    std::erase_if(found_, [&](int option) { return evaluator_.holds(option); });
    for (std::size_t n = 0; n < outs.size(); ++n) evaluator_.make({outs[n], found_[n]});
    evaluator_.commit();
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
    for (int row = 0; repairing_ && row < pool_.row_count(); ++row) {
      const std::vector<Pool::Member>& members = pool_.by_row[row];
      if (evaluator_.broken(row))
        broken.push_back(pool_.options[members[random_.below(std::ssize(members))].option].owner);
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
    evaluator_.for_each_move(option, kInfinity, [&](Move move, double rise) {
      work_ += 30;
      const int owner = pool_.options[move.in == option ? move.out : move.in].owner;
      if (owner != pool_.nowhere && is_member_[owner] == 0) best = std::min(best, {key_of(rise), owner});
    });
    if (best.second != pool_.nowhere) add_owner(best.second);
  }

  double key_of(double rise) {
    constexpr double kTie = 1e-2;  // Of a typical loss. Moves that are cheaper still are all alike.
    const double shifted = rise + kTie * rules_.typical;
    return shifted <= 0 ? random_.between(1, kSpread) * kTie * rules_.typical : shifted * random_.between(1, kSpread);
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
        if (!evaluator_.holds(out)) continue;
        evaluator_.for_each_move(out, reach, [&](Move move, double rise) {
          const int in = move.in;
          work_ += 4;
          if (in == forced_ || is_member_[pool_.options[in].owner] == 0 ||
              pool_.margins[in] > reach + std::max(-rise, 0.0))
            return;
          work_ += 40;
          candidates_.push_back({key_of(rise) * (by_weight ? heaviness(out) + heaviness(in) : 1), move});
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
      options_.insert(options_.end(), {candidate.move.out, candidate.move.in});
    std::sort(options_.begin(), options_.end());
    options_.erase(std::unique(options_.begin(), options_.end()), options_.end());
    return all;
  }

  [[nodiscard]] double heaviness(int option) const {
    double sum = 0;
    for (const auto& [row, weight] : pool_.entries_of(option)) sum += std::abs(weight) / rules_.rows[row].weight;
    return sum;
  }

  /// Sets `found_`. Returns whether the search finished, or nothing if that tells nothing about the size.
  /// The loss may rise by less than `setback`.
  std::optional<bool> search(bool forcing, double setback) {
    found_.clear();
    PoolPart made(pool_, 0, evaluator_.held(), options_);
    set_limits(made);
    exact::Goal goal;
    if (!repairing_) goal.cutoff = made.held_value(evaluator_.held()) + setback - kLeastGain * rules_.typical;
    for (Core::Option& option : made.core.options) {
      if (forcing && option.origin == forced_) option.cost += 2 * (std::abs(score_.loss) + std::abs(setback));
    }
    goal.found = [&](const std::vector<int>& chosen, double value) {
      found_ = chosen;
      return std::optional(value - (repairing_ ? rules_.typical : kLeastGain * rules_.typical));
    };
    exact::Search search(std::move(made.core), std::move(goal));
    const double budget = kFirstWork * growth_;
    while (search.can_go_on() && search.work() < budget && (!repairing_ || found_.empty())) search.run(budget / 8);
    work_ += search.work();
    growth_ = found_.empty() ? std::min(growth_ * (1 + kWorkGrowth), kMostGrowth) : std::max(growth_ / 2, 1.0);
    if (repairing_ && !found_.empty()) return std::nullopt;
    return search.finished();
  }
  static constexpr double kLeastGain = 1e-6;  ///< Of a typical loss.

  /// No row may get worse. Of the broken ones, one must be mended, and each other by chance.
  void set_limits(PoolPart& made) {
    const double chance = random_.real();
    Index seen = 0;
    int surely = -1;
    for (int row = 0; row < made.core.row_count(); ++row) {
      if (evaluator_.broken(made.pool_rows[row]) && random_.below(++seen) == 0) surely = row;
    }
    for (int row = 0; row < made.core.row_count(); ++row) {
      const int k = made.pool_rows[row];
      const RowRule& rule = rules_.rows[k];
      const double total = evaluator_.total(k);
      const double off = std::abs(total - rule.inside(total));
      double low = rule.low;
      double high = rule.high;
      if (row == surely || (evaluator_.broken(k) && random_.real() < chance)) {
        low -= rule.band;
        high += rule.band;
      } else if (rule.hard()) {
        low = std::min(low, evaluator_.broken(k) ? total : rule.low - off);
        high = std::max(high, evaluator_.broken(k) ? total : rule.high + off);
      }
      made.core.rows[row].low = low - (total - made.held_load[row]);
      made.core.rows[row].high = high - (total - made.held_load[row]);
    }
  }

  Evaluator evaluator_;
  Score score_;  ///< Before the search at hand.
  bool repairing_ = false;
  std::array<Size, 4> sizes_;  ///< For improving and for repairing, each among a few owners and among all.
  double growth_ = 1;
  std::vector<int> owners_;
  std::vector<std::uint8_t> is_member_;
  std::vector<Candidate> candidates_;
  std::vector<int> options_, found_;
  int failures_ = 0;  ///< The steps since the last that moved.
  int forced_ = -1;   ///< The option that was last forced out. It stays out until the next.
  double work_ = 0;
};

}  // namespace badmm::detail
