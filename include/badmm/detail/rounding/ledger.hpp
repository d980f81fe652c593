#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "badmm/detail/rounding/loss.hpp"

namespace badmm::detail {

/// The totals of a search, with each one's *stress*: its loss, plus a penalty outside its limits.
class Ledger {
 public:
  enum class Kind : std::uint8_t { owned, shared, curve };

  /// What the inner loops read. For a curve, phi is evaluated between `low` and `high` and continued as a line.
  struct Row {
    double total = 0;
    double stress = 0;
    double low = -kInfinity;
    double high = kInfinity;
    double price = 0;
    double anchor = 0;  ///< Where the loss is 0.
    double penalty = 0;
    Kind kind = Kind::owned;
  };

  Ledger(const Model& model, const Statistics& stats, const Relaxation& relaxation, const Vector& prices,
         double tolerance, const Pool& pool)
      : curve_(model.curve.get()),
        typical_(typical_loss(model, stats, relaxation, pool)),
        rows_(model.totals() + 1),
        limits_(model.totals() + 1),
        broken_(pool.by_owner.size() + 1) {
    const auto equalities = static_cast<double>((model.low.array() == model.high.array()).count());
    const double objective_share = std::fmax(std::abs(relaxation.objective), 0) / std::max(equalities, 1.0);
    for (const Family& family : model.families) {
      for (Index k = family.first; k < family.first + family.count; ++k) {
        if (stats.largest[k] == 0) continue;
        rows_[k].price = prices[k];
        if (k >= model.curve_totals) {
          set_limits(model, stats, tolerance, objective_share, k);
          rows_[k].kind = family.owner_step == 0 ? Kind::shared : Kind::owned;
          limits_[k].owner = family.owner_step == 0 ? -1 : static_cast<int>(k - family.first);
        } else if (curve_counts(model, stats, k)) {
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
  /// The stress of each owner's own rows.
  [[nodiscard]] std::vector<double> stress_by_owner() const {
    std::vector<double> stress(broken_.size() - 1);
    for (Index k = 0; k < size(); ++k) {
      if (limits_[k].owner >= 0) stress[limits_[k].owner] += rows_[k].stress;
    }
    return stress;
  }
  [[nodiscard]] double typical() const { return typical_; }
  [[nodiscard]] Index size() const { return std::ssize(rows_) - 1; }

  /// A total's part of the score, were it `total`.
  [[nodiscard]] Score assess(Index k, double total) const {
    const Row& row = rows_[k];
    if (row.kind == Kind::curve) return {0, 0, 0, stress_at(k, total)};
    const Limits& limits = limits_[k];
    const double inside = std::clamp(total, row.low, row.high);
    const double off = std::abs(total - inside);
    return {std::max(off - limits.band, 0.0) / limits.largest, off > limits.band ? 1 : 0,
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
    if (limits.band > 0) return Pin{row.high - row.total, 0, limits.nearness, limits.weight};
    const bool upper = limits.price == 0 ? row.high - row.total < row.total - row.low : limits.price > 0;
    const Pin pin{(upper ? row.high : row.low) - row.total, upper ? 1.0 : -1.0, std::abs(limits.price), limits.weight};
    return limits.price != 0 || pin.side * pin.distance < 0.3 * limits.weight ? std::optional(pin) : std::nullopt;
  }

  /// How many more rows are broken after adding (`sign` 1) or removing (-1) an option.
  [[nodiscard]] int breaks(std::span<const Term> terms, double sign) const {
    int count = 0;
    for (const auto& [k, weight] : terms) {
      if (rows_[k].kind == Kind::owned) {
        count += assess(k, rows_[k].total + sign * weight).broken - limits_[k].score.broken;
      }
    }
    return std::max(count, 0);
  }
  /// The change in stress from adding (`sign` 1) or removing (-1) an option.
  [[nodiscard]] double change(std::span<const Term> terms, double sign) const {
    double sum = 0;
    for (const auto& [k, weight] : terms) sum += stress_at(k, rows_[k].total + sign * weight) - rows_[k].stress;
    return sum;
  }
  /// The same, but supposing that other moves will put the totals over all owners right.
  [[nodiscard]] double hope(std::span<const Term> terms, double sign) const {
    double sum = 0;
    for (const auto& [k, weight] : terms) {
      const Row& row = rows_[k];
      sum += (row.kind == Kind::shared ? 0 : stress_at(k, row.total + sign * weight)) - row.stress;
    }
    return sum;
  }

  /// Makes a change on trial, and returns what `change` would.
  double flip(std::span<const Term> terms, double sign) {
    double sum = 0;
    for (const auto& [k, weight] : terms) {
      Row& row = rows_[k];
      trail_.push_back({k, row.total, row.stress});
      row.total += sign * weight;
      const double stress = stress_at(k, row.total);
      sum += stress - row.stress;
      row.stress = stress;
    }
    return sum;
  }
  [[nodiscard]] std::size_t mark() const { return trail_.size(); }
  void undo(std::size_t mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
      const Step& step = trail_.back();
      rows_[step.k].total = step.total;
      rows_[step.k].stress = step.stress;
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
    constexpr double kMost = 1e40;
    constexpr double kMostForNearness = 100;
    for (Index k = 0; k < size(); ++k) {
      const Limits& limits = limits_[k];
      double& penalty = rows_[k].penalty;
      if (limits.score.broken > 0) {
        penalty = std::min(penalty * factor(), kMost * limits.unit);
      } else if (exactly && limits.score.inexact > 0) {
        penalty = penalty < kMostForNearness * limits.unit ? penalty * factor() : limits.nearness / 2;
      } else {
        continue;
      }
      changed(limits.owner);
    }
    refresh();
  }
  /// Counts only this share of the loss from unused room as stress.
  void weigh_room(double share) {
    for (Index k = 0; k < size(); ++k) {
      if (rows_[k].kind != Kind::curve) rows_[k].price = share * limits_[k].price;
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
    constexpr double kLeast = 1e-4;
    for (Index k = 0; k < size(); ++k) {
      rows_[k].penalty = std::max(rows_[k].penalty * factor, kLeast * limits_[k].unit);
    }
    refresh();
  }

 private:
  struct Limits {
    int owner = -1;
    double price = 0;
    double largest = 1;
    double weight = 1;    ///< The root mean square.
    double unit = 0;      ///< A penalty at which a typical weight costs a typical loss.
    double band = 0;      ///< How far an equality may be off and hold.
    double nearness = 0;  ///< The loss for each unit that it is off.
    double at_anchor = 0;
    Score score;
  };
  struct Step {
    Index k;
    double total;
    double stress;
  };

  void set_limits(const Model& model, const Statistics& stats, double tolerance, double objective_share, Index k) {
    Row& row = rows_[k];
    Limits& limits = limits_[k];
    const double room = leeway(model, stats, tolerance, k);
    row.low = model.low[k] - room;
    row.high = model.high[k] + room;
    row.anchor = row.price > 0 ? model.high[k] : row.price < 0 ? model.low[k] : 0;
    limits.price = row.price;
    limits.largest = stats.largest[k];
    const double weight = std::sqrt(stats.squares[k] / stats.terms[k]);
    limits.weight = std::isnormal(weight) ? weight : limits.largest;
    limits.unit = std::max(typical_ / limits.weight, 0.1 * std::abs(row.price));
    row.penalty = 0.1 * limits.unit;
    if (model.low[k] != model.high[k]) return;
    limits.band = limits.largest / 2 - 2 * room;
    // Nearness is worth a fraction of a move, unless that is out of all proportion to the objective.
    const double even = objective_share / std::max(std::abs(model.low[k]), limits.largest);
    const double wanted = std::min(std::max(0.3 * limits.unit, 0.02 * even), 8 * even);
    row.penalty = limits.nearness = std::clamp(wanted, 0.01 * limits.unit, 10 * limits.unit);
  }

  void set_curve(Index k, double relaxed) {
    constexpr double kNearEdge = 1e-9;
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

  [[nodiscard]] double stress_at(Index k, double total) const {
    const Row& row = rows_[k];
    const double inside = std::min(std::max(total, row.low), row.high);
    if (row.kind == Kind::curve) return curve_loss(k, total, inside);
    return row.price * (row.anchor - inside) + row.penalty * std::abs(total - inside);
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
      rows_[k].stress = stress_at(k, rows_[k].total);
      limits_[k].score = assess(k, rows_[k].total);
      count(limits_[k], 1);
    }
  }

  const Curve* curve_;
  double typical_;
  std::vector<Row> rows_;  ///< One for each total, and a spare one without limits.
  std::vector<Limits> limits_;
  std::vector<int> broken_;  ///< How many rows are broken over all owners, and then at each owner.
  std::vector<Step> trail_;
  Score score_;
};

}  // namespace badmm::detail
