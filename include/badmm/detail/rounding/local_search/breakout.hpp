#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <deque>
#include <tuple>
#include <utility>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/pool/row_losses.hpp"
#include "badmm/detail/rounding/pool/selection.hpp"

namespace badmm::detail {

/// Repair by the breakout method (Morris, 1993), which cares ever less for cost. It takes the broken rows in turn,
/// makes every shift, or else the best swap, that lowers the weighted excess, and raises the weight of a limit that
/// stays broken. A row's minimum and maximum have weights of their own, so an owner that needs one large item can take
/// it first and shed small ones after.
class Breakout {
 public:
  Breakout(const Model& model, const Pool& pool, const RowLosses& rows, std::uint64_t seed)
      : pool_(pool), selection_(pool), random_(seed), rows_(model.totals() + 1) {
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      if (model.soft(k)) continue;
      const double weight =
          kFirstWeight * std::max(rows.typical() / rows.typical_weight(k), std::abs(rows.row(k).price));
      rows_[k] = {
          0, rows.row(k).low - rows.band(k), rows.row(k).high + rows.band(k), {weight, weight}, weight, rows.owner(k)};
    }
  }

  /// Goes on from another assignment, with the weights as they are.
  void start(const Holding& held, const Vector& totals) {
    if (work_ == 0) {
      for (const auto& [k, weight] : pool_.terms) rows_[k].has_negative |= weight < 0;
    }
    selection_.assign(held);
    for (Index k = 0; k < totals.size(); ++k) {
      rows_[k].total = totals[k];
      note(k);
    }
    work_ += totals.size() + std::ssize(held) / 16;
  }

  /// Weighs about so many options. Returns whether no row is broken.
  bool run(Index more) {
    for (const Index end = work_ + more; !queue_.empty() && work_ < end; queue_.pop_front()) {
      const Index k = queue_.front();
      Row& row = rows_[k];
      if (!mend(k, true) && !mend(k, false) && !mend_by_swap(k)) {
        double& weight = row.weights[row.total > row.high ? 1 : 0];
        weight = std::min(weight + std::max(row.first_weight, kGrowth * weight) * (0.5 + random_.real()),
                          kMostWeight * row.first_weight);
      }
      row.queued = false;
      note(k);
      work_ += 8;
      if (queue_.size() < fewest_broken_) std::tie(fewest_broken_, work_at_fewest_) = std::pair(queue_.size(), work_);
    }
    return queue_.empty();
  }

  [[nodiscard]] const Holding& held() const { return selection_.held(); }
  [[nodiscard]] Index work() const { return work_; }
  /// Whether the number of broken rows has lately reached a new low.
  [[nodiscard]] bool gaining() const {
    constexpr Index kPassesOfPatience = 10;
    return work_ < 2 * work_at_fewest_ + kPassesOfPatience * std::ssize(pool_.options);
  }

 private:
  /// A typical weight of excess starts out as this many typical losses.
  static constexpr double kFirstWeight = 30;
  /// A weight rises by its first value, which keeps old lessons, or by this share, which outgrows any cost in the end.
  static constexpr double kGrowth = 0.05;
  static constexpr double kLeastGain = 1e-9;  ///< Of a row's weighted excess. Less may be a rounding error.
  static constexpr double kMostWeight = 1e40;
  /// Costs count this many times over at first, since a dear repair is hard to undo. That halves every tenth of a
  /// second or so, which keeps a hard repair to some seconds.
  static constexpr double kFirstThrift = 1000;
  static constexpr double kThriftHalfLife = 1.5e6;

  struct Row {
    double total = 0;
    double low = -kInfinity, high = kInfinity;
    std::array<double, 2> weights{};  ///< For each unit below and above.
    double first_weight = 0;
    int owner = -1;  ///< -1 if several add to it.
    bool queued = false;
    bool has_negative = false;  ///< Among its options' weights.

    [[nodiscard]] bool broken() const { return total < low || total > high; }
    [[nodiscard]] double excess(double at) const {
      return weights[0] * std::max(low - at, 0.0) + weights[1] * std::max(at - high, 0.0);
    }
  };

  /// A move to the owner that is being mended, and its rise in regret.
  struct Arrival {
    Move move;
    double rise;
  };

  void note(Index k) {
    if (rows_[k].broken() && !std::exchange(rows_[k].queued, true)) queue_.push_back(k);
  }

  /// Goes through the row's options by rising margin. Returns whether it holds in the end.
  bool mend(Index k, bool harmless) {
    const Row& row = rows_[k];
    const auto owners = static_cast<int>(pool_.by_owner.size()) - 1;
    const int first = row.owner < 0 ? static_cast<int>(random_.below(owners)) : row.owner;
    for (int n = 0; n < (row.owner < 0 ? owners : 1); ++n) {
      for (const int option : pool_.by_owner[(first + n) % owners]) {
        if (!row.broken()) return true;
        ++work_;
        const double sign = selection_.holds(option) ? -1 : 1;
        if (!row.has_negative && (sign < 0) != (row.total > row.high)) continue;  // Saves reading its terms.
        const std::span<const Term> terms = pool_.terms_of(option);
        const auto helps = [&](const Term& term) {
          return term.total == k && row.excess(row.total + sign * term.weight) < row.excess(row.total);
        };
        if (std::any_of(terms.begin(), terms.end(), helps)) try_shift(option, sign, harmless);
      }
    }
    return !row.broken();
  }

  /// Makes the option's best trade, if that gains. A harmless one makes no row worse.
  void try_shift(int option, double sign, bool harmless) {
    std::pair<double, int> best{0, -1};
    const double thrift = this->thrift();
    selection_.for_each_trade(option, kInfinity, [&](int other, double rise) {
      ++work_;
      rise *= thrift;
      bool harms = false;
      const auto change = [&](Index k, double by) {
        const Row& row = rows_[k];
        const double more = row.excess(row.total + by) - row.excess(row.total);
        harms |= more > 0;
        return more;
      };
      for (Index f = 0; f < pool_.families; ++f) {
        const Term& mine = pool_.terms_of(option)[f];
        const Term& theirs = pool_.terms_of(other)[f];
        rise += mine.total == theirs.total
                    ? change(mine.total, sign * (mine.weight - theirs.weight))
                    : change(mine.total, sign * mine.weight) + change(theirs.total, -sign * theirs.weight);
      }
      if (rise < best.first && !(harmless && harms)) best = {rise, other};
    });
    if (best.second >= 0) apply({option, best.second});
  }

  [[nodiscard]] double thrift() const {
    return 1 + kFirstThrift * std::exp2(-static_cast<double>(work_) / kThriftHalfLife);
  }

  /// Makes the best exchange of an item of the row's owner for one of another, if that gains. Returns whether it did.
  bool mend_by_swap(Index k) {
    const int owner = rows_[k].owner;
    // Where items have few of the owners to choose from, two of them hardly ever match.
    if (owner < 0 || 4 * std::ssize(pool_.options) < Index{pool_.item_count()} * pool_.nowhere) return false;
    const double thrift = this->thrift();
    const double most = rows_[k].excess(rows_[k].total) / thrift;
    arrivals_.resize(pool_.by_owner.size());
    for (auto& from_owner : arrivals_) from_owner.clear();
    leavers_.clear();
    for (const int option : pool_.by_owner[owner]) {
      ++work_;
      if (selection_.holds(option)) {
        leavers_.push_back(option);
        continue;
      }
      selection_.for_each_trade(option, most, [&](int out, double rise) {
        arrivals_[pool_.options[out].owner].push_back({{out, option}, rise});
      });
    }
    std::pair<Move, Move> best{};
    double least = 0;
    for (const int out : leavers_) {
      selection_.for_each_trade(out, most, [&](int in, double rise) {
        ++work_;
        for (const Arrival& arrival : arrivals_[pool_.options[in].owner]) {
          ++work_;
          const double change = thrift * (rise + arrival.rise) + swap_change({out, in}, arrival.move);
          if (change < least) std::tie(least, best) = std::pair(change, std::pair(Move{out, in}, arrival.move));
        }
      });
    }
    if (!(least < -kLeastGain * rows_[k].excess(rows_[k].total))) return false;
    apply(best.first);
    apply(best.second);
    return true;
  }

  /// Of the weighted excess. Each move gives up its first option, and takes its second where the other's first is.
  [[nodiscard]] double swap_change(Move a, Move b) const {
    double change = 0;
    for (Index f = 0; f < pool_.families; ++f) {
      std::array<Term, 4> terms{pool_.terms_of(a.second)[f], pool_.terms_of(b.second)[f], pool_.terms_of(a.first)[f],
                                pool_.terms_of(b.first)[f]};
      for (std::size_t n = 0; n < terms.size(); ++n) {
        const auto [k, weight] = terms[n];
        const double by = n < 2 ? weight : -weight;
        const auto same =
            std::find_if(terms.begin() + n + 1, terms.end(), [k = k](const Term& other) { return other.total == k; });
        if (same != terms.end()) {
          same->weight += same - terms.begin() < 2 ? by : -by;
        } else {
          change += rows_[k].excess(rows_[k].total + by) - rows_[k].excess(rows_[k].total);
        }
      }
    }
    return change;
  }

  void apply(Move move) {
    selection_.trade(move.first, move.second);
    for (const int changed : {move.first, move.second}) {
      for (const auto& [k, weight] : pool_.terms_of(changed)) {
        rows_[k].total += selection_.holds(changed) ? weight : -weight;
        note(k);
      }
    }
  }

  const Pool& pool_;
  Selection selection_;
  RandomStream random_;
  std::vector<Row> rows_;    ///< One for each total, and a spare one without limits.
  std::deque<Index> queue_;  ///< The rows that may be broken.
  std::vector<int> leavers_;
  std::vector<std::vector<Arrival>> arrivals_;  ///< By the owner that they leave.
  Index work_ = 0;
  std::size_t fewest_broken_ = SIZE_MAX;
  Index work_at_fewest_ = 0;
};

}  // namespace badmm::detail
