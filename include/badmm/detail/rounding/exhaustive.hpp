#pragma once

#include <optional>
#include <utility>

#include "badmm/detail/rounding/ledger.hpp"

namespace badmm::detail {

/// Tries every assignment of a tiny pool.
class Exhaustive {
 public:
  [[nodiscard]] static bool suits(const Pool& pool) {
    constexpr double kMostAssignments = 20'000;
    double count = 1;
    for (int item = 0; item < pool.item_count() && count <= kMostAssignments; ++item) {
      const int options = pool.starts[item + 1] - pool.starts[item];
      for (int seat = 0; seat < pool.seats(item); ++seat) count *= static_cast<double>(options - seat) / (seat + 1);
    }
    return count <= kMostAssignments;
  }

  /// `totals` are those of `pool.held`.
  Exhaustive(const Pool& pool, Ledger ledger, const Vector& totals)
      : pool_(pool), ledger_(std::move(ledger)), held_(pool.held.size()) {
    ledger_.set_totals(pool.totals_of(held_, totals));
    begin_item(0, -pool.least_regret);
  }

  [[nodiscard]] const Holding& best() const { return best_; }

 private:
  void begin_item(int item, double regret) {
    if (item < pool_.item_count()) return fill_seats(item, pool_.starts[item], pool_.seats(item), regret);
    const Score score = ledger_.score().with_regret(regret);
    if (best_score_ && !score.beats(*best_score_)) return;
    best_score_ = score;
    best_ = held_;
  }

  void fill_seats(int item, int first, int seats, double regret) {
    if (seats == 0) return begin_item(item + 1, regret);
    for (int option = first; option + seats <= pool_.starts[item + 1]; ++option) {
      set(option, true);
      fill_seats(item, option + 1, seats - 1, regret + pool_.options[option].regret);
      set(option, false);
    }
  }

  void set(int option, bool held) {
    held_[option] = static_cast<std::uint8_t>(held);
    ledger_.flip(pool_.terms_of(option), held ? 1 : -1);
    ledger_.commit();
  }

  const Pool& pool_;
  Ledger ledger_;
  Holding held_, best_;
  std::optional<Score> best_score_;
};

}  // namespace badmm::detail
