#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/pool/row_losses.hpp"

namespace badmm::detail {

/// The genetic algorithm of Chu and Beasley (1998), for items that are each taken or left, under many upper limits. So
/// few assignments fill all of those well that neither chains of moves nor bounds lead to them. A child of two members
/// drops its least efficient items until it fits, takes all others that fit, and replaces the worst member.
class Genetic {
 public:
  static bool suits(const Model& model, const Pool& pool) {
    constexpr int kMostItems = 1024;  // With more, a population takes too long to converge.
    if (model.curve || model.pattern.owners != 1 || pool.item_count() > kMostItems || pool.families < 2) return false;
    const auto uses_room = [](const Term& term) { return term.weight >= 0; };
    for (int item = 0; item < pool.item_count(); ++item) {
      const int first = pool.starts[item];
      if (pool.starts[item + 1] != first + 2 || (pool.options[first].slot < 0) == (pool.options[first + 1].slot < 0))
        return false;
    }
    return (model.low.array() <= 0).all() && model.penalty.array().isInf().all() &&
           std::all_of(pool.terms.begin(), pool.terms.end(), uses_room);
  }

  /// `totals` are those of `pool.held`.
  Genetic(const Model& model, const Pool& pool, const Vector& prices, const Vector& totals, std::uint64_t seed)
      : pool_(pool), random_(seed), empty_room_(model.high - totals) {
    for (int option = 0; option < std::ssize(pool.options); ++option) {
      if (pool.options[option].slot < 0) continue;
      Gene gene{option, pool.options[option ^ 1].cost - pool.options[option].cost, 0};
      double priced = 0;
      for (const auto& [k, weight] : pool.terms_of(option)) {
        priced += prices[k] * weight;
        if (pool.held[option] != 0) empty_room_[k] += weight;
      }
      gene.efficiency = priced > 0 ? gene.gain / priced : kInfinity;
      if (gene.gain > 0) genes_.push_back(gene);
    }
    std::stable_sort(genes_.begin(), genes_.end(),
                     [](const Gene& a, const Gene& b) { return a.efficiency > b.efficiency; });
    weights_.setZero(model.totals(), std::ssize(genes_));
    for (Index n = 0; n < weights_.cols(); ++n) {
      for (const auto& [k, weight] : pool.terms_of(genes_[n].option)) weights_(k, n) += weight;
    }
  }

  /// Breeds some children. Returns whether one is the best so far.
  bool step() {
    const double before = best_.gain;
    for (int n = 0; n < kChildrenPerStep && !genes_.empty(); ++n) {
      if (++idle_ > kPatience) members_.clear();
      std::ssize(members_) < kMembers ? start_at_random() : cross();
      repair();
      admit();
    }
    work_ += kChildrenPerStep * (kLeastWork + weights_.size() / kWeightsPerWork);
    return best_.gain > before;
  }

  [[nodiscard]] Index work() const { return work_; }
  /// The best so far.
  [[nodiscard]] Holding held() const {
    Holding held(pool_.options.size());
    for (std::size_t option = 0; option < held.size(); ++option) held[option] = pool_.options[option].slot < 0 ? 1 : 0;
    for (Index n = 0; n < std::ssize(genes_); ++n) {
      if (best_.has(n)) std::swap(held[genes_[n].option], held[genes_[n].option ^ 1]);
    }
    return held;
  }

 private:
  static constexpr Index kMembers = 100;  ///< As published.
  static constexpr int kMutations = 2;    ///< Likewise.
  /// After so many children without a new best member, a fresh population is the better bet.
  static constexpr Index kPatience = 100'000;
  static constexpr int kChildrenPerStep = 128;
  /// What a child costs, in the options that local search weighs in that time.
  static constexpr Index kLeastWork = 20;
  static constexpr Index kWeightsPerWork = 64;

  struct Gene {
    int option;
    double gain;
    double efficiency;  ///< The gain over the price of the room that it takes.
  };
  struct Member {
    std::vector<std::uint64_t> taken;  ///< A bit for each gene.
    Eigen::ArrayXd room;
    double gain = -kInfinity;

    [[nodiscard]] bool has(Index n) const { return (taken[n / 64] >> (n % 64) & 1U) != 0; }
  };

  void flip(Index n) {
    const double sign = child_.has(n) ? -1 : 1;
    child_.taken[n / 64] ^= std::uint64_t{1} << (n % 64);
    child_.room -= sign * weights_.col(n);
    child_.gain += sign * genes_[n].gain;
  }

  /// The row that last refused an item is the likeliest to refuse the next.
  bool fits(Index n) {
    const double* weights = &weights_(0, n);
    if (weights[tight_] > child_.room[tight_]) return false;
    for (Index k = 0; k < weights_.rows(); ++k) {
      if (weights[k] <= child_.room[k]) continue;
      tight_ = k;
      return false;
    }
    return true;
  }

  void start_at_random() {
    idle_ = 0;
    child_ = {std::vector<std::uint64_t>((genes_.size() + 63) / 64), empty_room_, 0};
    for (std::size_t tries = 0; tries < genes_.size(); ++tries) {
      const Index n = random_.below(std::ssize(genes_));
      if (!child_.has(n) && fits(n)) flip(n);
    }
  }

  const Member& better_of_two() {
    const Member& a = members_[random_.below(kMembers)];
    const Member& b = members_[random_.below(kMembers)];
    return a.gain > b.gain ? a : b;
  }

  void cross() {
    child_ = better_of_two();
    const Member& other = better_of_two();
    for (Index word = 0; word < std::ssize(other.taken); ++word) {
      for (auto bits = (child_.taken[word] ^ other.taken[word]) & random_.bits(); bits != 0; bits &= bits - 1)
        flip(64 * word + std::countr_zero(bits));
    }
    for (int n = 0; n < kMutations; ++n) flip(random_.below(std::ssize(genes_)));
  }

  void repair() {
    for (Index word = std::ssize(child_.taken) - 1; word >= 0; --word) {
      while (child_.taken[word] != 0 && child_.room.minCoeff() < 0)
        flip(64 * word + 63 - std::countl_zero(child_.taken[word]));
    }
    child_.room.minCoeff(&tight_);
    for (Index word = 0; word < std::ssize(child_.taken); ++word) {
      for (std::uint64_t bits = ~child_.taken[word]; bits != 0; bits &= bits - 1) {
        const Index n = 64 * word + std::countr_zero(bits);
        if (n >= std::ssize(genes_)) break;
        if (fits(n)) flip(n);
      }
    }
  }

  /// The members stay in order, the best first.
  void admit() {
    const bool full = std::ssize(members_) == kMembers;
    if (full && child_.gain <= members_.back().gain) return;
    const auto same = [&](const Member& member) { return member.taken == child_.taken; };
    if (full && std::any_of(members_.begin(), members_.end(), same)) return;
    if (child_.gain > best_.gain) best_ = child_;
    (full ? members_.back() : members_.emplace_back()) = child_;
    const auto place = std::partition_point(members_.begin(), members_.end() - 1,
                                            [&](const Member& member) { return member.gain >= child_.gain; });
    if (place == members_.begin()) idle_ = 0;
    std::rotate(place, members_.end() - 1, members_.end());
  }

  const Pool& pool_;
  RandomStream random_;
  Eigen::ArrayXd empty_room_;  ///< In each row, if none of the pool's items is taken.
  std::vector<Gene> genes_;    ///< The items that gain, the most efficient first.
  Eigen::ArrayXXd weights_;    ///< Rows by genes.
  std::vector<Member> members_;
  Member child_;
  Member best_;
  Index tight_ = 0;
  Index idle_ = 0;
  Index work_ = 0;
};

}  // namespace badmm::detail
