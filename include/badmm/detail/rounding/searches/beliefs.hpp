#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "badmm/detail/rounding/searches/local_search.hpp"
#include "badmm/detail/rounding/searches/messages.hpp"

namespace badmm::detail {

/// Runs belief propagation again and again. A *series* is a fresh run, then runs that are each guided by the one
/// before, for as long as they gain. A short local search mends each run's result. No setting is best for all problems,
/// so each run draws its own.
class Beliefs final : public Search {
 public:
  Beliefs(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : Search(pool, rules, seed), messages_(pool, rules, mix(seed)), polisher_(pool, rules, mix(seed + 1)) {
    own_rows_ = std::count_if(rules.rows.begin(), rules.rows.end(), [](const RowRule& row) { return row.owner >= 0; });
    std::vector<double> margins = pool.item_margins();
    const auto nth = margins.begin() + std::min(kUnsureItems * pool.nowhere, std::ssize(margins) * 3 / 4);
    std::nth_element(margins.begin(), nth, margins.end());
    unsure_margin_ = *nth;
  }

  [[nodiscard]] bool ready(const Best& /*best*/) const override { return own_rows_ > 0 && rules_.curves == 0; }

  /// While rows are broken in a pruned pool, the pool may be at fault, which the local search shows sooner.
  [[nodiscard]] double promise(const Best& best) const override {
    if (best.score.broken > 0 && pool_.pruned) return 0;
    return results_ < kHastyRuns && kUsualRounds * round_work_ * (results_ + 1) < kMostPromised ? 1 : 0;
  }

  double step(Best& best, double work) override {
    const double before = this->work();
    while (this->work() < before + work) {
      if (polisher_.busy()) {
        polish(best, before + work - this->work());
      } else if (!running_) {
        begin_run(best);
      } else if (!pass_messages(before + work - this->work())) {
        running_ = false;
        polisher_.start(messages_.choice(), kPolishShare * (messages_.work() - run_began_) + 2 * pass_work());
        other_work_ += 3 * pass_work();
      }
    }
    return this->work() - before;
  }

 private:
  // The ranges from which `begin_run` draws cover what did best on the GAP benchmarks of types C, D and E.
  static constexpr double kColdest = 1e-6;   ///< Of a typical loss. A temperature must be above 0.
  static constexpr Index kUnsureItems = 5;   ///< For each owner, at a good temperature.
  static constexpr double kFromBest = 0.15;  ///< The share of series that the best assignment guides from their start.
  static constexpr Index kHastyRuns = 3;     ///< These reinforce strongly, since the default budget allows few more.
  static constexpr int kPatience = 4;        ///< The runs without a gain that end a series.
  static constexpr double kHastyReinforcement = 0.12;
  static constexpr double kPolishShare = 0.2;  ///< Of a run's work: enough to repair its few broken rows.
  /// The hasty runs are promising if, at this many times the work of the first round, they end within a few seconds.
  static constexpr double kUsualRounds = 20;
  static constexpr double kMostPromised = 2e9;

  [[nodiscard]] double work() const { return messages_.work() + other_work_; }

  bool pass_messages(double work) {
    const bool going_on = messages_.pass_messages(work);
    if (runs_ == 1 && round_work_ == 0 && messages_.rounds() > 0) round_work_ = messages_.work();
    return going_on;
  }

  void begin_run(const Best& best) {
    const bool fresh = patience_ == 0 && (runs_ == 0 || random_.real() > kFromBest);
    if (patience_ == 0) {
      guide_ = best;
      series_best_.reset();
    }
    // A good assignment loses about two temperatures at each owner. A poor one says little, so the margins cap it.
    const double coldest = kColdest * rules_.typical;
    double temperature = best.score.loss / pool_.nowhere / 2;
    if (unsure_margin_ > coldest && (runs_ < kHastyRuns || random_.real() < 0.5)) {
      temperature = best.score.broken > 0 ? unsure_margin_ : std::min(temperature, unsure_margin_);
    }
    Messages::Plan plan{std::max(temperature, coldest), kHastyReinforcement, random_.between(4, 16),
                        fresh ? 0 : random_.between(1, 5)};
    if (runs_ > 0) plan.temperature *= random_.between(0.3, fresh ? 2 : 3);
    if (runs_ >= kHastyRuns) plan.reinforcement = fresh ? random_.between(0.01, 0.08) : random_.between(0.02, 0.2);
    messages_.start(plan, guide_);
    run_began_ = messages_.work();
    running_ = true;
    ++runs_;
  }

  void polish(Best& best, double work) {
    other_work_ += polisher_.step(work);
    if (polisher_.busy()) return;
    const Solution& found = polisher_.result();
    if (found.score.beats(best.score)) offer(best, found.held);
    ++results_;
    guide_ = found;
    --patience_;
    if (series_best_ && !found.score.beats(*series_best_)) return;
    series_best_ = found.score;
    patience_ = kPatience;
  }

  Messages messages_;
  Polisher polisher_;
  Index own_rows_ = 0;
  double unsure_margin_ = 0;
  bool running_ = false;
  double other_work_ = 0;
  Index runs_ = 0;
  int results_ = 0;
  double round_work_ = 0;  ///< Of the first round of messages, which is the longest.
  double run_began_ = 0;
  Solution guide_;
  std::optional<Score> series_best_;
  int patience_ = 0;  ///< The runs left in the series, unless one gains.
};

}  // namespace badmm::detail
