#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/searches/search.hpp"

namespace badmm::detail {

/// Shares one thread's work among searches. Each that is ready gets some, and most goes to those that have lately
/// gained most for theirs.
class Scheduler {
 public:
  /// What a search has done.
  struct Account {
    std::string name;
    double seconds = 0;  ///< For the record only.
    double work = 0;
    Index steps = 0;
    Index gains = 0;  ///< The steps that found a better assignment.
  };

  Best best;

  void add(std::string name, std::unique_ptr<Search> search) {
    entries_.push_back({{std::move(name)}, std::move(search)});
  }

  /// Searches for about so much work, in steps of `step`, or until `go_on` says no. What a long step takes beyond that
  /// is owed to the next call.
  void run(double more, double step, const std::function<bool()>& go_on) {
    for (end_ += more; work_ < end_;) {
      Entry* entry = next();
      if (entry == nullptr || !go_on()) return void(end_ = work_);
      const Score before = best.score;
      const auto began = std::chrono::steady_clock::now();
      const double work = std::max(entry->search->step(best, step), 1.0);
      entry->account.seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
      charge(*entry, work, gain(before, best.score));
    }
  }

  [[nodiscard]] bool promising() const {
    return std::any_of(entries_.begin(), entries_.end(), [&](const Entry& entry) {
      return entry.search->ready(best) && entry.search->promise(best) == 1;
    });
  }

  [[nodiscard]] std::vector<Account> accounts() const {
    std::vector<Account> all;
    for (const Entry& entry : entries_) {
      if (entry.account.work > 0) all.push_back(entry.account);
    }
    return all;
  }

 private:
  /// The search that gains fastest gets this many times the work of one that gains nothing.
  static constexpr double kFavour = 8;
  /// Gains and work count for less by a factor of e after this share of all work so far.
  static constexpr double kMemory = 0.3;
  /// Nor does it get that unless, at its rate, all work so far would have gained this share.
  static constexpr double kFastGain = 0.3;

  struct Entry {
    Account account;
    std::unique_ptr<Search> search;
    double clock = 0;  ///< Its work, each part over the favour that it had then.
    double recent_gain = 0;
    double recent_work = 0;

    [[nodiscard]] double rate() const { return recent_gain > 0 ? recent_gain / recent_work : 0; }
  };

  /// The share of the excess, or else of the loss, that has gone.
  static double gain(const Score& before, const Score& after) {
    if (!after.beats(before)) return 0;
    if (before.broken > 0) return std::max(1 - after.excess / before.excess, 0.0);
    return before.loss > after.loss && after.loss > 0 ? 1 - after.loss / before.loss : 1;
  }

  /// The one that has had least of its share. One that is not ready saves nothing up.
  Entry* next() {
    Entry* chosen = nullptr;
    for (Entry& entry : entries_) {
      entry.clock = std::max(entry.clock, now_);
      if (entry.search->ready(best) && (chosen == nullptr || entry.clock < chosen->clock)) chosen = &entry;
    }
    if (chosen != nullptr) now_ = chosen->clock;
    return chosen;
  }

  void charge(Entry& entry, double work, double gain) {
    work_ += work;
    const double fade = std::exp(-work / (kMemory * work_));
    for (Entry& other : entries_) {
      other.recent_gain *= fade;
      other.recent_work *= fade;
    }
    entry.account.work += work;
    ++entry.account.steps;
    entry.account.gains += gain > 0 ? 1 : 0;
    entry.recent_gain += gain;
    entry.recent_work += work;
    double fastest = kFastGain / work_;
    for (const Entry& other : entries_) {
      if (other.search->ready(best)) fastest = std::max(fastest, other.rate());
    }
    const double merit = std::clamp(entry.rate() / fastest, entry.search->promise(best), 1.0);
    entry.clock += work / (1 + (kFavour - 1) * merit);
  }

  std::vector<Entry> entries_;
  double work_ = 0;
  double end_ = 0;
  double now_ = 0;
};

}  // namespace badmm::detail
