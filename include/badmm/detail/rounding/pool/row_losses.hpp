#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "badmm/detail/rounding/pool/loss.hpp"
#include "badmm/detail/rounding/setting.hpp"

namespace badmm::detail {

/// The totals during a local search, with each one's *penalized* loss: its loss, plus a penalty outside its limits that
/// the search raises and lowers. Changes are made on trial, and then undone or committed.
class RowLosses {
 public:
  /// A soft row is never broken, since its own penalty is part of the loss.
  enum class Kind : std::uint8_t { hard, soft, curve };

  /// What the inner loops read. For a curve, phi is evaluated between `low` and `high` and continued as a line.
  struct Row {
    double total = 0;
    double penalized = 0;
    double low = -kInfinity;
    double high = kInfinity;
    double price = 0;
    double anchor = 0;  ///< Where the loss is 0.
    double penalty = 0;
    Kind kind = Kind::hard;
    bool shared = false;  ///< Several owners add to it.
  };

  /// `tally` is that of `pool.held`.
  RowLosses(const Setting& setting, const Vector& prices, const Pool& pool, const Tally& tally)
      : curve_(setting.model.curve.get()),
        rows_(setting.model.totals() + 1),
        limits_(setting.model.totals() + 1),
        broken_(pool.by_owner.size() + 1) {
    const Model& model = setting.model;
    const Relaxation& relaxation = setting.relaxation;
    const std::vector<double> weights = typical_weights(model, pool);
    typical_ = typical_loss(model, setting.stats, relaxation, pool, prices, weights);
    const auto equalities = static_cast<double>((model.low.array() == model.high.array()).count());
    const double objective = model.general ? 0 : std::fmax(std::abs(relaxation.objective), 0);
    for (const Family& family : model.families) {
      for (Index k = family.first; k < family.first + family.count; ++k) {
        if (setting.stats.largest[k] == 0) continue;
        rows_[k].price = prices[k];
        if (k >= model.curve_totals) {
          limits_[k].owner = static_cast<int>(sole_owner(family, k));
          limits_[k].weight = weights[k] > 0 ? weights[k] : setting.stats.largest[k];
          set_limits(setting, tally.rows[k], objective / std::max(equalities, 1.0), k);
        } else if (curve_counts(model, setting.stats, k)) {
          set_curve(k, relaxation.totals[k]);
        }
      }
    }
  }

  void set_totals(const Vector& totals) {
    for (Index k = 0; k < totals.size(); ++k) rows_[k].total = totals[k];
    refresh();
  }
  /// Of the totals alone, as at the last `commit`.
  [[nodiscard]] const Score& score() const { return score_; }
  [[nodiscard]] const Row& row(Index k) const { return rows_[k]; }
  /// Whether a row that the owner adds to is broken.
  [[nodiscard]] bool broken_at(int owner) const { return broken_[0] + broken_[owner + 1] > 0; }
  /// The penalized loss of each owner's own rows.
  [[nodiscard]] std::vector<double> penalized_by_owner() const {
    std::vector<double> penalized(broken_.size() - 1);
    for (Index k = 0; k < size(); ++k) {
      if (limits_[k].owner >= 0) penalized[limits_[k].owner] += rows_[k].penalized;
    }
    return penalized;
  }
  [[nodiscard]] double typical() const { return typical_; }
  [[nodiscard]] double typical_weight(Index k) const { return limits_[k].weight; }
  /// How far an equality may be off and hold.
  [[nodiscard]] double band(Index k) const { return limits_[k].band; }
  /// The one owner that adds to a row, or -1.
  [[nodiscard]] int owner(Index k) const { return limits_[k].owner; }
  [[nodiscard]] Index size() const { return std::ssize(rows_) - 1; }

  /// The score of any holding. `totals` are those of `pool.held`.
  [[nodiscard]] Score score_of(const Pool& pool, const Holding& held, const Vector& totals) const {
    Score score{0, 0, 0, -pool.least_regret};
    for (int option = 0; option < std::ssize(held); ++option)
      score.loss += held[option] != 0 ? pool.options[option].regret : 0;
    const Vector then = pool.totals_of(held, totals);
    for (Index k = 0; k < size(); ++k) score.add(assess(k, then[k]), 1);
    return score;
  }

  /// A total's part of the score, were it `total`.
  [[nodiscard]] Score assess(Index k, double total) const {
    const Row& row = rows_[k];
    if (row.kind != Kind::hard) return {0, 0, 0, penalized_at(k, total)};
    const Limits& limits = limits_[k];
    const double inside = std::clamp(total, row.low, row.high);
    const double off = std::abs(total - inside);
    return {std::max(off - limits.band, 0.0) / limits.weight, off > limits.band ? 1 : 0,
            off > 0 && limits.band > 0 ? 1 : 0, limits.price * (row.anchor - inside) + limits.nearness * off};
  }

  /// A limit that a total should end near.
  struct Pin {
    double distance;  ///< From the total up to the limit.
    double side;      ///< 1 for a maximum, -1 for a minimum, 0 for an equality.
    double slope;     ///< The loss for each unit that the total ends inside.
    double weight;    ///< A typical one.
  };
  [[nodiscard]] std::optional<Pin> pin(Index k) const {
    const Row& row = rows_[k];
    const Limits& limits = limits_[k];
    if (limits.equality) return Pin{row.high - row.total, 0, limits.nearness, limits.weight};
    const bool upper = limits.price == 0 ? row.high - row.total < row.total - row.low : limits.price > 0;
    const Pin pin{(upper ? row.high : row.low) - row.total, upper ? 1.0 : -1.0, std::abs(limits.price), limits.weight};
    return limits.price != 0 || pin.side * pin.distance < kNearLimit * limits.weight ? std::optional(pin)
                                                                                     : std::nullopt;
  }

  /// How many more rows are broken after adding (`sign` 1) or removing (-1) an option.
  [[nodiscard]] int breaks(std::span<const Term> terms, double sign) const {
    int count = 0;
    for (const auto& [k, weight] : terms) {
      if (rows_[k].kind == Kind::hard && !rows_[k].shared) {
        count += assess(k, rows_[k].total + sign * weight).broken - limits_[k].score.broken;
      }
    }
    return std::max(count, 0);
  }
  /// The change in penalized loss from adding (`sign` 1) or removing (-1) an option.
  [[nodiscard]] double change(std::span<const Term> terms, double sign) const {
    double sum = 0;
    for (const auto& [k, weight] : terms) sum += penalized_at(k, rows_[k].total + sign * weight) - rows_[k].penalized;
    return sum;
  }
  /// The same, but supposing that other moves will put the totals over all owners right.
  [[nodiscard]] double best_case(std::span<const Term> terms, double sign) const {
    double sum = 0;
    for (const auto& [k, weight] : terms) {
      const Row& row = rows_[k];
      sum += (row.shared ? 0 : penalized_at(k, row.total + sign * weight)) - row.penalized;
    }
    return sum;
  }

  /// Makes a change on trial, and returns what `change` would.
  double flip(std::span<const Term> terms, double sign) {
    double sum = 0;
    for (const auto& [k, weight] : terms) {
      Row& row = rows_[k];
      trail_.push_back({k, row.total, row.penalized});
      row.total += sign * weight;
      const double penalized = penalized_at(k, row.total);
      sum += penalized - row.penalized;
      row.penalized = penalized;
    }
    return sum;
  }
  [[nodiscard]] std::size_t mark() const { return trail_.size(); }
  void undo(std::size_t mark) {
    assert(mark <= trail_.size());
    for (; trail_.size() > mark; trail_.pop_back()) {
      const Step& step = trail_.back();
      rows_[step.k].total = step.total;
      rows_[step.k].penalized = step.penalized;
    }
  }
  void commit() {
    for (const Step& step : trail_) {
      count(limits_[step.k], -1);
      limits_[step.k].score = assess(step.k, rows_[step.k].total);
      count(limits_[step.k], 1);
    }
    trail_.clear();
  }

  /// Multiplies the penalty of each broken row by `factor()`, and calls `changed(its owner, or -1 for all)`. With
  /// `exactly`, so too for equalities that hold but are off; if that has not helped after a while, they start again.
  template <class Factor, class Changed>
  void tighten(bool exactly, const Factor& factor, const Changed& changed) {
    for (Index k = 0; k < size(); ++k) {
      const Limits& limits = limits_[k];
      double& penalty = rows_[k].penalty;
      if (limits.score.broken > 0) {
        penalty = std::min(penalty * factor(), kMostPenalty * limits.unit);
      } else if (exactly && limits.score.inexact > 0) {
        penalty = penalty < kMostForNearness * limits.unit ? penalty * factor() : limits.nearness / 2;
      } else {
        continue;
      }
      changed(limits.owner);
    }
    refresh();
  }
  /// Counts only this share of the loss from unused room.
  void weigh_room(double share) {
    for (Index k = 0; k < size(); ++k) {
      if (rows_[k].kind == Kind::hard) rows_[k].price = share * limits_[k].price;
    }
    refresh();
  }
  /// Sets every penalty to twice the larger of its row's price and unit.
  void stiffen() {
    for (Index k = 0; k < size(); ++k) rows_[k].penalty = 2 * std::max(std::abs(limits_[k].price), limits_[k].unit);
    refresh();
  }
  /// Multiplies every penalty by `factor`, which is below 1.
  void loosen(double factor) {
    for (Index k = 0; k < size(); ++k) {
      rows_[k].penalty = std::max(rows_[k].penalty * factor, kLeastPenalty * limits_[k].unit);
    }
    refresh();
  }

 private:
  // Penalties are in a row's `unit`: the penalty at which a typical weight costs a typical loss.
  static constexpr double kFirstPenalty = 0.1;     ///< Low, so that cheap moves are used up before dear ones pay.
  static constexpr double kLeastPenalty = 1e-4;    ///< From here it takes about a hundred rises to matter again.
  static constexpr double kMostPenalty = 1e40;     ///< Far above any cost that is meant, and far from overflow.
  static constexpr double kMostForNearness = 100;  ///< If this does not make an equality exact, little will.
  /// A limit without a price still needs care if the total is within this share of a typical weight.
  static constexpr double kNearLimit = 0.3;

  struct Limits {
    int owner = -1;
    double price = 0;
    double weight = 1;  ///< A typical one.
    double unit = 0;
    bool equality = false;
    double own_penalty = 0;  ///< Of a soft row.
    double band = 0;         ///< How far an equality may be off and hold.
    double nearness = 0;     ///< The loss for each unit that it is off.
    double at_anchor = 0;
    Score score;
  };
  struct Step {
    Index k;
    double total;
    double penalized;
  };

  /// The rule for whole rows depends on the weights in use, which a search changes. So it aims at half of what the
  /// rule allows for the sum that it starts from, and counts on no weight that is larger than a typical one.
  void set_limits(const Setting& setting, RowSum sum, double objective_share, Index k) {
    const Model& model = setting.model;
    Row& row = rows_[k];
    Limits& limits = limits_[k];
    row.shared = limits.owner < 0;
    row.anchor = row.price > 0 ? model.high[k] : row.price < 0 ? model.low[k] : 0;
    limits.price = row.price;
    limits.unit = std::max(typical_ / limits.weight, kFirstPenalty * std::abs(row.price));
    row.penalty = kFirstPenalty * limits.unit;
    sum.size = std::min(sum.size, kOutlier * limits.weight * static_cast<double>(sum.terms));
    sum.largest = sum.terms > 0 ? std::min(sum.largest, limits.weight) : limits.weight;
    if (!setting.ranges.is_whole(k) && sum.terms == 0) sum = {0, limits.weight, 1, 1, limits.weight};
    const auto room = [&](double limit) {
      return std::isinf(limit) ? 0 : setting.rule.rounding_error(k, sum, limit) / 2;
    };
    row.low = model.low[k] - room(model.low[k]);
    row.high = model.high[k] + room(model.high[k]);
    if (setting.model.soft(k)) {
      row.kind = Kind::soft;
      limits.own_penalty = model.penalty[k];
    }
    if (!setting.rule.is_equality(k)) return;
    limits.equality = true;
    limits.band = std::max(setting.rule.band(k, sum) - 2 * room(model.low[k]), 0.0);
    // Nearness is worth a fraction of a move, unless that is out of all proportion to the objective. The factors were
    // chosen on the paper's problems, to meet its figures for both the gap and the equalities.
    const double even = objective_share / std::max(std::abs(model.low[k]), limits.weight);
    const double wanted = std::min(std::max(0.3 * limits.unit, 0.02 * even), 8 * even);
    row.penalty = limits.nearness = std::clamp(wanted, 0.01 * limits.unit, 10 * limits.unit);
  }

  void set_curve(Index k, double relaxed) {
    constexpr double kNearEdge = 1e-9;  // phi may be infinite at the edge of its domain.
    const double least = curve_->domain_min(k);
    const double most = curve_->domain_max(k);
    Row& row = rows_[k];
    if (!(relaxed > least && relaxed < most && std::isfinite(curve_->value(k, relaxed)))) {
      row.price = 0;
      return;
    }
    row.kind = Kind::curve;
    row.anchor = relaxed;
    if (std::isfinite(least)) row.low = least + kNearEdge * (relaxed - least);
    if (std::isfinite(most)) row.high = most - kNearEdge * (most - relaxed);
    limits_[k].at_anchor = curve_->value(k, relaxed);
  }

  [[nodiscard]] double penalized_at(Index k, double total) const {
    const Row& row = rows_[k];
    const double inside = std::min(std::max(total, row.low), row.high);
    if (row.kind == Kind::hard) return row.price * (row.anchor - inside) + row.penalty * std::abs(total - inside);
    if (row.kind == Kind::curve) return curve_loss(k, total, inside);
    return row.price * (row.anchor - total) + limits_[k].own_penalty * std::abs(total - inside);
  }
  [[nodiscard]] double curve_loss(Index k, double total, double inside) const {
    const Row& row = rows_[k];
    const double loss = curve_->value(k, inside) - limits_[k].at_anchor - row.price * (inside - row.anchor);
    if (total == inside) return loss;
    constexpr double kOutside = 1e3;  // phi is infinite here, so any point of its domain should be better.
    return kOutside * loss + (curve_->slope(k, inside) - row.price) * (total - inside);
  }

  void count(const Limits& limits, int sign) {
    score_.add(limits.score, sign);
    broken_[limits.owner + 1] += sign * limits.score.broken;
  }
  void refresh() {
    score_ = {};
    std::fill(broken_.begin(), broken_.end(), 0);
    for (Index k = 0; k < size(); ++k) {
      rows_[k].penalized = penalized_at(k, rows_[k].total);
      limits_[k].score = assess(k, rows_[k].total);
      count(limits_[k], 1);
    }
  }

  const Curve* curve_;
  double typical_ = 0;
  std::vector<Row> rows_;  ///< One for each total, and a spare one without limits.
  std::vector<Limits> limits_;
  std::vector<int> broken_;  ///< How many rows are broken over all owners, and then at each owner.
  std::vector<Step> trail_;
  Score score_;
};

}  // namespace badmm::detail
