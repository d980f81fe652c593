#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>
#include <utility>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/beam/beam.hpp"
#include "badmm/detail/rounding/pool/row_losses.hpp"
#include "badmm/detail/rounding/pool/selection.hpp"

namespace badmm::detail {

/// For owners with several limited totals, which moves of one or two items cannot all put right. It *refits* an owner
/// by choosing among all subsets of its cheapest moves at once. A round refits a few owners in turn, each free to
/// disturb those still to come, and is taken back unless it gains. The first round takes in all owners.
class Refitter {
 public:
  [[nodiscard]] static bool suits(const Model& model) { return std::ssize(limited_families(model)) > 1; }

  Refitter(const Model& model, const Pool& pool, RowLosses rows, std::uint64_t seed)
      : model_(model),
        pool_(pool),
        families_(limited_families(model)),
        selection_(pool),
        rows_(std::move(rows)),
        random_(seed),
        pending_(pool.by_owner.size()) {}

  /// Goes on from another assignment.
  void start(const Holding& held, const Vector& totals) {
    selection_.assign(held);
    rows_.set_totals(totals);
    regret_ = pool_.regret_of(selection_.choices());
    trail_.clear();
    for (const int owner : std::exchange(round_, {})) pending_[owner] = 0;
    work_ += std::ssize(held) / 16;
  }

  /// Refits a few owners. Returns whether that ended a round.
  bool step() {
    if (round_.empty()) begin_round();
    for (int n = 0; n < kOwnersAtOnce && !round_.empty(); ++n) {
      const int owner = round_.back();
      round_.pop_back();
      pending_[owner] = 0;
      refit(owner);
    }
    if (!round_.empty()) return false;
    if (rounds_++ > 0 && !score().beats(before_)) {
      for (; !trail_.empty(); trail_.pop_back()) make(trail_.back());
    }
    trail_.clear();
    return true;
  }

  [[nodiscard]] const Holding& held() const { return selection_.held(); }
  [[nodiscard]] Score score() const { return rows_.score().with_regret(regret_); }
  [[nodiscard]] Index work() const { return work_; }

 private:
  /// A step returns after so many owners, so that the caller can look at the clock.
  static constexpr int kOwnersAtOnce = 32;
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

  struct Offer {
    double cost;
    Move move;  ///< `first` is at the owner.
  };

  static bool is_limited(const Model& model, Index family) {
    return model.families[family].first >= model.curve_totals && is_per_owner(model.families[family]);
  }
  static std::vector<Index> limited_families(const Model& model) {
    std::vector<Index> families;
    for (Index f = 0; f < std::ssize(model.families); ++f) {
      if (is_limited(model, f)) families.push_back(f);
    }
    return families;
  }
  [[nodiscard]] Index total_of(Index family, int owner) const { return model_.families[family].first + owner; }
  [[nodiscard]] double sign_of(int option) const { return selection_.holds(option) ? -1 : 1; }

  int any_owner() { return static_cast<int>(random_.below(pool_.nowhere)); }

  void begin_round() {
    before_ = score();
    const auto add = [&](int owner) {
      if (std::exchange(pending_[owner], 1) == 0) round_.push_back(owner);
    };
    if (rounds_ == 0) {
      for (int owner = 0; owner < pool_.nowhere; ++owner) add(owner);
      return;
    }
    // The first to be refitted has the most moves, so it is a broken owner, or else the worse of two.
    for (Index others = random_.below(kMostOthers + 1); others > 0; --others) add(any_owner());
    const std::vector<double> penalized = rows_.penalized_by_owner();
    const auto need = [&](int owner) { return std::pair(rows_.broken_at(owner), penalized[owner]); };
    int worst = any_owner();
    for (int n = 0; n < (before_.broken > 0 ? pool_.nowhere : 1); ++n) {
      const int other = any_owner();
      if (need(other) > need(worst)) worst = other;
    }
    add(worst);
    work_ += 16 + rows_.size();
  }

  void make(Move move) {
    for (const int option : {move.first, move.second}) {
      rows_.flip(pool_.terms_of(option), sign_of(option));
      regret_ += sign_of(option) * pool_.options[option].regret;
    }
    rows_.commit();
    selection_.trade(move.first, move.second);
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
      const Score score = judge(owner, subset.members).with_regret(subset.cost * temperature);
      if (std::exchange(first, false) || score.beats(best)) std::tie(best, members) = std::pair(score, subset.members);
    }
    const Index pin_pairs = std::ssize(pins_) * std::ssize(pins_);  // With many, ranking a subset takes longer.
    work_ += 16 + std::ssize(subsets) * std::ssize(offers_) * (1 + pin_pairs / 150) / 2;
    for (Index n = 0; n < std::ssize(offers_); ++n) {
      if (((members >> n) & 1U) == 0) continue;
      make(offers_[n].move);
      trail_.push_back(offers_[n].move);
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
    Offer offer{kInfinity, {option, -1}};
    selection_.for_each_trade(option, kInfinity, [&](int other, double rise) {
      if (rise > offer.cost + rows_.typical()) return;
      ++work_;
      const std::span<const Term> terms = pool_.terms_of(other);
      const double change = rows_.change(terms, -sign);
      const double cost = pending_[pool_.options[other].owner] != 0
                              ? rise + kPendingShare * change
                              : rise + change + kBreak * rows_.breaks(terms, -sign) * rows_.typical();
      if (cost < offer.cost) offer = {cost, {option, other}};
    });
    const std::span<const Term> terms = pool_.terms_of(option);
    for (Index f = 0; f < pool_.families; ++f) {
      if (!is_limited(model_, f)) offer.cost += rows_.change(terms.subspan(f, 1), sign);
    }
    return offer;
  }

  /// Aims at the totals that are pinned: equalities, and limits that have a price or are near. Returns the temperature.
  double set_task(int owner) {
    pins_.clear();
    for (const Index f : families_) {
      if (const auto pin = rows_.pin(total_of(f, owner))) pins_.emplace_back(f, *pin);
    }
    const Index size = std::ssize(pins_);
    const Index count = std::ssize(offers_);
    const double temperature = choose_temperature();
    task_ = {Eigen::MatrixXd(size, count), Vector(count), Vector(size), Vector(size)};
    for (Index n = 0; n < count; ++n) task_.costs[n] = offers_[n].cost / temperature;
    for (Index k = 0; k < size; ++k) {
      const auto& [family, pin] = pins_[k];
      task_.spread[k] = std::clamp(temperature / pin.slope / pin.weight, kLeastSpread,
                                   pin.side == 0 ? kMostEqualitySpread : kMostSpread);
      const double inside = task_.spread[k] * (rounds_ == 0 ? 1.2 : random_.between(0.7, 2));
      task_.target[k] = pin.distance / pin.weight - pin.side * inside;
      for (Index n = 0; n < count; ++n) task_.vectors(k, n) = change_in(family, n) / pin.weight;
    }
    return temperature;
  }

  /// Warm enough to leave two offers in doubt for each pin, and to pay for coming near to equalities.
  double choose_temperature() {
    const Index unsure = std::min(std::ssize(offers_), 8 + 2 * std::ssize(pins_));
    double temperature = 1e-3 * rows_.typical();
    for (const Offer& offer : std::span(offers_).last(unsure)) {
      temperature += std::abs(offer.cost) / static_cast<double>(unsure);
    }
    for (const auto& [family, pin] : pins_) {
      if (pin.side == 0) temperature = std::max(temperature, 0.08 * pin.slope * pin.weight);
    }
    return temperature * (rounds_ == 0 ? 1 : random_.between(0.6, 1.6));
  }

  [[nodiscard]] double change_in(Index family, Index offer) const {
    const int option = offers_[offer].move.first;
    return sign_of(option) * pool_.terms_of(option)[family].weight;
  }

  /// The owner's limited totals after a subset of the offers.
  [[nodiscard]] Score judge(int owner, std::uint64_t members) const {
    Score score;
    for (const Index f : families_) {
      const Index k = total_of(f, owner);
      double total = rows_.row(k).total;
      for (std::uint64_t rest = members; rest != 0; rest &= rest - 1) total += change_in(f, std::countr_zero(rest));
      score.add(rows_.assess(k, total), 1);
    }
    return score;
  }

  const Model& model_;
  const Pool& pool_;
  std::vector<Index> families_;  ///< Those with a limited total for each owner.
  Selection selection_;
  RowLosses rows_;
  RandomStream random_;
  double regret_ = 0;
  std::vector<int> round_;  ///< The owners still to be refitted, the next one last.
  std::vector<std::uint8_t> pending_;
  std::vector<Move> trail_;  ///< The round's moves.
  Score before_;
  Index rounds_ = 0;
  Index work_ = 0;
  std::vector<Offer> offers_;
  std::vector<std::pair<Index, RowLosses::Pin>> pins_;  ///< With their families.
  Beam::Task task_;
  Beam beam_;
};

}  // namespace badmm::detail
