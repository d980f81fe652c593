#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/searches/beam.hpp"
#include "badmm/detail/rounding/searches/search.hpp"

namespace badmm::detail {

/// For owners with several limited totals, which moves of one or two items cannot all put right. It *refits* an owner
/// by choosing among all subsets of its cheapest moves at once. A round refits a few owners in turn, each free to
/// disturb those still to come, and is taken back unless it gains. The first round takes in all owners.
class Refitter final : public Search {
 public:
  Refitter(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : Search(pool, rules, seed),
        evaluator_(pool, rules),
        own_rows_(pool.by_owner.size()),
        pending_(pool.by_owner.size()) {
    double entries = 0;
    for (int row = rules.curves; row < pool.row_count(); ++row) {
      if (rules.rows[row].owner < 0) continue;
      own_rows_[rules.rows[row].owner].push_back(row);
      has_equalities_ |= rules.rows[row].equality;
      entries += static_cast<double>(pool.by_row[row].size());
    }
    suits_ = entries > static_cast<double>(pool.option_count() - std::ssize(pool.by_owner.back()));
  }

  [[nodiscard]] bool ready(const Best& /*best*/) const override { return suits_; }

  /// No other search comes near to several equalities at once.
  [[nodiscard]] double promise(const Best& /*best*/) const override {
    return !has_equalities_ ? 0 : rounds_ == 0 ? 1 : kPromise;
  }

  double step(Best& best, double work) override {
    const double before = work_;
    if (round_.empty() && overtaken(best) && (rounds_ == 0 || best.score.beats(evaluator_.score()))) {
      evaluator_.load(best);
      work_ += pass_work();
    }
    do {
      if (round_.empty()) begin_round();
      const int owner = round_.back();
      round_.pop_back();
      pending_[owner] = 0;
      refit(owner);
      if (!round_.empty()) continue;
      if (rounds_++ > 0 && !evaluator_.score().beats(before_)) evaluator_.undo();
      evaluator_.commit();
    } while (work_ < before + work || (!round_.empty() && rounds_ > 0));
    if (evaluator_.score().beats(best.score)) {
      offer(best, evaluator_.held());
      work_ += pass_work();
    }
    return work_ - before;
  }

 private:
  static constexpr double kPromise = 0.9;
  /// A later round refits one owner and up to so many others. Larger rounds are seldom kept.
  static constexpr Index kMostOthers = 2;
  /// The subsets that the beam keeps, and the options of least margin among which the cheapest moves are sought.
  static constexpr Index kWidth = 256;
  static constexpr Index kLookedAt = 256;
  /// The share of its penalized loss that counts at an owner that is still to be refitted.
  static constexpr double kPendingShare = 0.002;
  /// For breaking a row, in typical losses. No gain should undo an owner that has been put right.
  static constexpr double kBreak = 30;
  /// How far from a limit the beam may end, in typical weights. These and the factors that are drawn at random were
  /// chosen on the paper's problems.
  static constexpr double kLeastSpread = 0.01;
  static constexpr double kMostEqualitySpread = 0.15;
  static constexpr double kMostSpread = 0.2;
  /// A limit without a price still needs care if the total is within this share of a typical weight.
  static constexpr double kNearLimit = 0.3;
  /// Excess counts for little in an offer's cost, since breaking a row is charged apart.
  static constexpr double kStiffness = 0.1;

  struct Offer {
    double cost;
    int option;  ///< The move's end at the owner.
    Move move;
  };

  /// A limit that a total should end near.
  struct Pin {
    int row;
    double distance;  ///< From the total up to the limit.
    double side;      ///< 1 for a maximum, -1 for a minimum, 0 for an equality.
    double slope;     ///< The loss for each unit that the total ends inside.
    double weight;    ///< A typical one.
  };

  [[nodiscard]] double sign_of(int option) const { return evaluator_.holds(option) ? -1 : 1; }
  int any_owner() { return static_cast<int>(random_.below(pool_.nowhere)); }

  void begin_round() {
    before_ = evaluator_.score();
    const auto add = [&](int owner) {
      if (std::exchange(pending_[owner], 1) == 0) round_.push_back(owner);
    };
    if (rounds_ == 0) {
      for (int owner = 0; owner < pool_.nowhere; ++owner) add(owner);
      return;
    }
    // The first to be refitted has the most moves, so it is a broken owner, or else the worse of two.
    for (Index others = random_.below(kMostOthers + 1); others > 0; --others) add(any_owner());
    const auto need = [&](int owner) {
      Change sum;
      for (const int row : own_rows_[owner]) sum = sum + evaluator_.value(row);
      work_ += 10.0 * static_cast<double>(own_rows_[owner].size());
      return std::pair(sum.excess > 0, sum.at(kStiffness));
    };
    int worst = any_owner();
    for (int n = 0; n < (before_.broken > 0 ? pool_.nowhere : 1); ++n) {
      const int other = any_owner();
      if (need(other) > need(worst)) worst = other;
    }
    add(worst);
  }

  void refit(int owner) {
    collect_offers(owner);
    if (offers_.empty()) return;
    const double temperature = set_task(owner);
    Score best;
    std::uint64_t members = 0;
    bool first = true;
    const std::vector<Beam::Subset>& subsets = beam_.search(task_, kWidth);
    for (const Beam::Subset& subset : subsets) {
      Score score = judge(owner, subset.members);
      score.loss += subset.cost * temperature;
      if (std::exchange(first, false) || score.beats(best)) std::tie(best, members) = std::pair(score, subset.members);
    }
    const Index pin_pairs = std::ssize(pins_) * std::ssize(pins_);  // With many, ranking a subset takes longer.
    const Index work_per_offer = 20 + pin_pairs / 6;
    work_ += static_cast<double>(400 + std::ssize(subsets) * std::ssize(offers_) * work_per_offer);
    for (Index n = 0; n < std::ssize(offers_); ++n) {
      if (((members >> n) & 1U) != 0) evaluator_.make(offers_[n].move);
    }
  }

  /// The owner's cheapest moves, dearest first.
  void collect_offers(int owner) {
    const std::vector<int>& list = pool_.by_owner[owner];
    offers_.clear();
    for (const int option : std::span(list).first(std::min(kLookedAt, std::ssize(list)))) {
      const Offer offer = best_offer(option);
      if (std::isfinite(offer.cost)) offers_.push_back(offer);
    }
    std::sort(offers_.begin(), offers_.end(), [](const Offer& a, const Offer& b) { return a.cost < b.cost; });
    offers_.resize(std::min(Beam::kMostVectors, std::ssize(offers_)));
    std::reverse(offers_.begin(), offers_.end());
  }

  /// An option's cheapest trade. The cost covers all but the limited totals of the option's own owner.
  Offer best_offer(int option) {
    const double sign = sign_of(option);
    Offer offer{kInfinity, option, {}};
    double most = kInfinity;
    evaluator_.for_each_move(option, most, [&](Move move, double rise) {
      work_ += 40;
      const int other = move.in == option ? move.out : move.in;
      const double change = evaluator_.flip(other, -sign).at(kStiffness);
      const double cost = pending_[pool_.options[other].owner] != 0
                              ? rise + kPendingShare * change
                              : rise + change + kBreak * breaks(other, -sign) * rules_.typical;
      if (cost < offer.cost) offer = {cost, option, move};
      most = offer.cost + rules_.typical;
    });
    for (const auto& [row, weight] : pool_.entries_of(option)) {
      if (row < rules_.curves || rules_.rows[row].owner < 0)
        offer.cost += evaluator_.change(row, sign * weight).at(kStiffness);
    }
    return offer;
  }

  /// How many more of its owner's rows are broken after taking (`sign` 1) or giving up (-1) an option.
  [[nodiscard]] int breaks(int option, double sign) const {
    int count = 0;
    for (const auto& [row, weight] : pool_.entries_of(option)) {
      const RowRule& rule = rules_.rows[row];
      if (rule.owner >= 0)
        count += (rule.excess(evaluator_.total(row) + sign * weight) > 0 ? 1 : 0) - (evaluator_.broken(row) ? 1 : 0);
    }
    return std::max(count, 0);
  }

  /// Equalities are pinned, and limits that have a price or are near.
  void add_pin(int row) {
    const RowRule& rule = rules_.rows[row];
    const double total = evaluator_.total(row);
    if (rule.equality) return pins_.push_back({row, rule.high - total, 0, rule.pay[0], rule.weight});
    const bool upper = rule.price == 0 ? rule.high - total < total - rule.low : rule.price > 0;
    const Pin pin{row, (upper ? rule.high : rule.low) - total, upper ? 1.0 : -1.0, std::abs(rule.price), rule.weight};
    if (rule.price != 0 || pin.side * pin.distance < kNearLimit * rule.weight) pins_.push_back(pin);
  }

  /// Aims at the owner's pins. Returns the temperature.
  double set_task(int owner) {
    pins_.clear();
    for (const int row : own_rows_[owner]) add_pin(row);
    changes_.setZero(std::ssize(offers_), std::ssize(own_rows_[owner]));
    for (Index n = 0; n < changes_.rows(); ++n) {
      for (const auto& [row, weight] : pool_.entries_of(offers_[n].option)) {
        if (row >= rules_.curves && rules_.rows[row].owner >= 0)
          changes_(n, place_of(row)) = sign_of(offers_[n].option) * weight;
      }
    }
    const Index size = std::ssize(pins_);
    const Index count = std::ssize(offers_);
    const double temperature = choose_temperature();
    task_ = {Eigen::MatrixXd(size, count), Beam::Vector(count), Beam::Vector(size), Beam::Vector(size)};
    for (Index n = 0; n < count; ++n) task_.costs[n] = offers_[n].cost / temperature;
    for (Index k = 0; k < size; ++k) {
      const Pin& pin = pins_[k];
      task_.spread[k] = std::clamp(temperature / pin.slope / pin.weight, kLeastSpread,
                                   pin.side == 0 ? kMostEqualitySpread : kMostSpread);
      const double inside = task_.spread[k] * (rounds_ == 0 ? 1.2 : random_.between(0.7, 2));
      task_.target[k] = pin.distance / pin.weight - pin.side * inside;
      for (Index n = 0; n < count; ++n) task_.vectors(k, n) = changes_(n, place_of(pin.row)) / pin.weight;
    }
    return temperature;
  }

  /// Warm enough to leave two offers in doubt for each pin, and to pay for coming near to equalities.
  double choose_temperature() {
    const Index unsure = std::min(std::ssize(offers_), 8 + 2 * std::ssize(pins_));
    double temperature = 1e-3 * rules_.typical;
    for (const Offer& offer : std::span(offers_).last(unsure)) {
      temperature += std::abs(offer.cost) / static_cast<double>(unsure);
    }
    for (const Pin& pin : pins_) {
      if (pin.side == 0) temperature = std::max(temperature, 0.08 * pin.slope * pin.weight);
    }
    return temperature * (rounds_ == 0 ? 1 : random_.between(0.6, 1.6));
  }

  /// Among the rows of its owner.
  [[nodiscard]] Index place_of(int row) const {
    const std::vector<int>& rows = own_rows_[rules_.rows[row].owner];
    return std::lower_bound(rows.begin(), rows.end(), row) - rows.begin();
  }

  /// The owner's limited totals after a subset of the offers.
  [[nodiscard]] Score judge(int owner, std::uint64_t members) const {
    Score score;
    for (Index place = 0; place < changes_.cols(); ++place) {
      const int row = own_rows_[owner][place];
      double total = evaluator_.total(row);
      for (std::uint64_t rest = members; rest != 0; rest &= rest - 1) total += changes_(std::countr_zero(rest), place);
      score.add(rules_.assess(row, total));
    }
    return score;
  }

  Evaluator evaluator_;
  std::vector<std::vector<int>> own_rows_;  ///< Each owner's limited totals, rising.
  bool suits_ = false;
  bool has_equalities_ = false;

  std::vector<int> round_;  ///< The owners still to be refitted, the next one last.
  std::vector<std::uint8_t> pending_;
  Score before_;
  Index rounds_ = 0;
  double work_ = 0;
  std::vector<Offer> offers_;
  std::vector<Pin> pins_;
  Eigen::MatrixXd changes_;  ///< What each offer adds to each of those totals of the owner at hand.
  Beam::Task task_;
  Beam beam_;
};

}  // namespace badmm::detail
