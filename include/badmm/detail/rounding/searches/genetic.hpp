#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "badmm/detail/rounding/searches/search.hpp"

namespace badmm::detail {

/// The genetic algorithm of Chu and Beasley (1998), for items that are each taken or left, under many upper limits. So
/// few assignments fill all of those well that neither chains of moves nor bounds lead to them. A child of two members
/// drops its least efficient items until it fits, takes all others that fit, and replaces the worst member.
class Genetic final : public Search {
 public:
  Genetic(const Pool& pool, const Rules& rules, std::uint64_t seed) : Search(pool, rules, seed) {
    if (!suits()) return;
    empty_room_.resize(pool.row_count());
    for (int row = 0; row < pool.row_count(); ++row) empty_room_[row] = rules.rows[row].high - rules.rows[row].outside;
    for (int option = 0; option < pool.option_count(); ++option) {
      const double gain = pool.options[option ^ 1].cost - pool.options[option].cost;
      const double priced = pool.dot(option, pool.prices);
      if (pool.options[option].slot >= 0 && gain > 0)
        genes_.push_back({option, gain, priced > 0 ? gain / priced : kInfinity});
    }
    std::stable_sort(genes_.begin(), genes_.end(),
                     [](const Gene& a, const Gene& b) { return a.efficiency > b.efficiency; });
    weights_.setZero(pool.row_count(), std::ssize(genes_));
    for (Index n = 0; n < weights_.cols(); ++n) {
      for (const auto& [row, weight] : pool.entries_of(genes_[n].option)) weights_(row, n) = weight;
    }
  }

  [[nodiscard]] bool ready(const Best& /*best*/) const override { return !genes_.empty(); }

  double step(Best& best, double work) override {
    const double before = best_.gain;
    const double child_work = kLeastWork + static_cast<double>(weights_.size()) / 3;
    double done = 0;
    for (; done < work; done += child_work) {
      if (++idle_ > kPatience) members_.clear();
      std::ssize(members_) < kMembers ? start_at_random() : cross();
      repair();
      admit();
    }
    if (best_.gain > before) offer(best, held());
    return done;
  }

 private:
  static constexpr Index kMembers = 100;  ///< As published.
  static constexpr int kMutations = 2;    ///< Likewise.
  /// After so many children without a new best member, a fresh population is the better bet.
  static constexpr Index kPatience = 100'000;
  static constexpr double kLeastWork = 500;  ///< Of a child.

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

  [[nodiscard]] bool suits() const {
    constexpr int kMostItems = 1024;  // With more, a population takes too long to converge.
    const int items = pool_.item_count();
    const auto pairs =
        std::count_if(pool_.options.begin(), pool_.options.end(), [](auto option) { return option.slot >= 0; });
    const auto only_maximum = [](const RowRule& row) { return row.hard() && row.low <= row.outside; };
    return pool_.nowhere == 1 && items <= kMostItems && pairs == items && pool_.row_count() > 1 &&
           std::all_of(rules_.rows.begin(), rules_.rows.end(), only_maximum) &&
           std::all_of(pool_.entries.begin(), pool_.entries.end(), [](Core::Entry entry) { return entry.weight > 0; });
  }

  [[nodiscard]] Holding held() const {
    Holding held(pool_.options.size());
    for (std::size_t option = 0; option < held.size(); ++option) held[option] = pool_.options[option].slot < 0 ? 1 : 0;
    for (Index n = 0; n < std::ssize(genes_); ++n) {
      if (best_.has(n)) std::swap(held[genes_[n].option], held[genes_[n].option ^ 1]);
    }
    return held;
  }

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

  Eigen::ArrayXd empty_room_;  ///< In each row, if none of the pool's items is taken.
  std::vector<Gene> genes_;    ///< The items that gain, the most efficient first.
  Eigen::ArrayXXd weights_;    ///< Rows by genes.
  std::vector<Member> members_;
  Member child_;
  Member best_;
  Index tight_ = 0;
  Index idle_ = 0;
};

}  // namespace badmm::detail
