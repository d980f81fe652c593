#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/beliefs/knapsack.hpp"

namespace badmm::detail {

/// Belief propagation with reinforcement, for the generalized assignment problem: one limited total for each owner and
/// one choice for each item. Think of assignments as drawn with a probability that falls exponentially with their loss.
/// Items and owners tell each other how likely each option is, and each item is pushed a little towards what it
/// believes, until all have settled. Because an owner weighs all subsets of its options at once, this finds the exact
/// fits that moves of a few items miss.
class Beliefs {
 public:
  struct Plan {
    double temperature;    ///< The loss that makes an assignment less likely by a factor of e.
    double reinforcement;  ///< The strength of each such push.
    double penalty;        ///< For a total that is one grain out of bounds, in temperatures.
    double guide_bias;     ///< The logarithm of the odds for the guide's options; 0 to ignore the guide.
  };

  [[nodiscard]] static bool suits(const Model& model, const Pool& pool) {
    return !model.curve && pool.families == 1 && is_per_owner(model.families[0]) &&
           pool.choice_starts.back() == pool.item_count() && model.penalty.minCoeff() == kInfinity;
  }

  Beliefs(const Pool& pool, const RowLosses& rows, std::uint64_t seed)
      : pool_(pool), random_(seed), owners_(pool.nowhere + 1) {
    for (int j = 0; j < pool.nowhere; ++j) {
      owners_[j].setting.row = rows.row(j);
      owners_[j].setting.grain = grain(pool.by_owner[j]);
    }
  }

  /// Begins a run. `totals` are those of `guide`, where items stay if they have no other likely option.
  void start(const Plan& plan, const Holding& guide, const Vector& totals) {
    plan_ = plan;
    sweeps_ = 0;
    for (int j = 0; j < pool_.nowhere; ++j) {
      Owner& owner = owners_[j];
      RowLosses::Row& row = owner.setting.row;
      owner.links.clear();
      owner.tilt = 0;
      owner.setting.temperature = plan.temperature;
      row.total = totals[j];
      row.penalty = plan.penalty * plan.temperature / owner.setting.grain + std::abs(row.price);
    }
    links_.clear();
    items_.clear();
    choice_ = guide;
    for (int item = 0; item < pool_.item_count(); ++item) open(item);
    unsettled_ = items_;
    work_ += pool_.item_count() + std::ssize(links_);
  }

  /// One round of messages. Returns false when the run has ended.
  bool sweep() {
    for (int j = 0; j < pool_.nowhere; ++j) update(owners_[j]);
    doubt_ = 0;
    std::erase_if(unsettled_, [&](Range item) { return !reinforce(links_of(item)); });
    work_ += 1 + pool_.nowhere / 4;
    return doubt_ > kSettled && ++sweeps_ * plan_.reinforcement < kLongest;
  }

  /// Every item's likeliest option.
  const Holding& choice() {
    for (const Range item : items_) {
      const std::span<Link> links = links_of(item);
      const auto best = std::max_element(links.begin(), links.end(),
                                         [](const Link& a, const Link& b) { return a.belief() < b.belief(); });
      for (const Link& link : links) choice_[link.option] = static_cast<std::uint8_t>(link.option == best->option);
    }
    return choice_;
  }

  [[nodiscard]] Index work() const { return work_ + knapsack_.work; }

 private:
  /// A run ends once the doubt of all items is below this, or after this much reinforcement in all.
  static constexpr double kSettled = 0.05;
  static constexpr double kLongest = 5;
  /// An option with a higher regret, in temperatures, is too unlikely to matter.
  static constexpr double kMostLevel = 30;
  /// In the logarithm of each prior, so that runs differ.
  static constexpr double kNoise = 0.4;
  /// The options in play at one owner, which bounds the size of its table.
  static constexpr std::size_t kMostAtOwner = 1024;
  /// An option is ruled out once its belief and its prior are both below these shares of the item's best.
  static constexpr double kHopeless = 1e-6;
  static constexpr double kWeakPrior = 1e-2;
  /// A table's step is at least the mean weight over this. Finer steps cost time, and seldom change a subset.
  static constexpr double kGrainsPerWeight = 128;

  struct Range {
    int begin, end;
  };
  /// An option that is in play.
  struct Link {
    double prior;   ///< From its regret and the reinforcement; 0 once it is ruled out.
    double factor;  ///< Its owner's message.
    double weight;
    Range item;
    int option;
    [[nodiscard]] double belief() const { return prior * factor; }
  };
  struct Owner {
    Knapsack::Setting setting{};
    double tilt = 0;
    std::vector<int> links;
  };

  std::span<Link> links_of(Range item) { return {links_.begin() + item.begin, links_.begin() + item.end}; }
  Owner& owner_of(int option) { return owners_[pool_.options[option].owner]; }

  /// The greatest common divisor of the options' weights or, if that is small, a small part of their mean.
  [[nodiscard]] double grain(const std::vector<int>& options) const {
    double sum = 0;
    for (const int option : options) sum += std::abs(pool_.terms[option].weight);
    if (sum == 0) return 1;
    const double finest = sum / static_cast<double>(options.size()) / kGrainsPerWeight;
    double divisor = 0;
    for (const int option : options) {
      double rest = std::abs(pool_.terms[option].weight);
      while (rest > finest / 64) divisor = std::exchange(rest, std::abs(std::remainder(divisor, rest)));
      if (divisor > 0 && divisor < finest) break;
    }
    return std::max(divisor, finest);
  }

  /// Puts an item's likely options in play, if it has more than one.
  void open(int item) {
    int held = pool_.starts[item];
    while (choice_[held] == 0) ++held;
    if (owner_of(held).links.size() >= kMostAtOwner) return;
    const auto begin = static_cast<int>(links_.size());
    for (int option = pool_.starts[item]; option < pool_.starts[item + 1]; ++option) {
      const double level = pool_.options[option].regret / plan_.temperature;
      if (level > kMostLevel && option > held) break;
      if (option != held && (level > kMostLevel || owner_of(option).links.size() >= kMostAtOwner)) continue;
      const double log_prior = option == held && plan_.guide_bias > 0 ? plan_.guide_bias : -std::min(level, kMostLevel);
      links_.push_back({std::exp(log_prior + kNoise * random_.real()), 1, pool_.terms[option].weight, {}, option});
    }
    const Range range{begin, static_cast<int>(links_.size())};
    if (range.end == begin + 1) return links_.pop_back();
    for (int n = range.begin; n < range.end; ++n) {
      links_[n].item = range;
      if (pool_.options[links_[n].option].slot >= 0) owner_of(links_[n].option).links.push_back(n);
    }
    owner_of(held).setting.row.total -= pool_.terms[held].weight;
    items_.push_back(range);
  }

  void update(Owner& owner) {
    entries_.clear();
    std::size_t kept = 0;
    for (const int n : owner.links) {
      const Link& link = links_[n];
      if (link.prior == 0) continue;
      double others = 0;
      for (const Link& other : links_of(link.item)) others += &other == &link ? 0 : other.belief();
      if (others == 0) {
        owner.setting.row.total += link.weight;
      } else {
        entries_.push_back({link.weight, link.prior / others, link.factor});
        owner.links[kept++] = n;
      }
    }
    owner.links.resize(kept);
    if (kept == 0) return;
    knapsack_.weigh(entries_, owner.setting, owner.tilt);
    for (std::size_t n = 0; n < kept; ++n) {
      double& factor = links_[owner.links[n]].factor;
      factor = std::sqrt(factor * entries_[n].factor);  // Going half way damps oscillations.
    }
  }

  /// Reinforces an item's beliefs and rules out its hopeless options. Returns whether more than one is left.
  bool reinforce(std::span<Link> links) {
    double best_belief = 0;
    double best_prior = 0;
    for (const Link& link : links) {
      best_belief = std::max(best_belief, link.belief());
      best_prior = std::max(best_prior, link.prior);
    }
    Index left = 0;
    for (Link& link : links) {
      if (link.prior == 0) continue;
      const double share = link.belief() / best_belief;
      link.prior /= best_prior;
      if (share < kHopeless && link.prior < kWeakPrior) {
        link.prior = 0;
        continue;
      }
      ++left;
      if (share >= 1) continue;
      link.prior *= std::pow(static_cast<float>(std::max(share, 1e-12)), static_cast<float>(plan_.reinforcement));
      doubt_ += share;
    }
    work_ += 2 * left;
    return left > 1;
  }

  const Pool& pool_;
  RandomStream random_;
  Plan plan_{};
  std::vector<Owner> owners_;
  std::vector<Link> links_;  ///< Item by item.
  std::vector<Range> items_, unsettled_;
  Holding choice_;
  Knapsack knapsack_;
  std::vector<Knapsack::Entry> entries_;
  double doubt_ = 0;  ///< The sum of the beliefs in options that are not their item's best, relative to that.
  int sweeps_ = 0;
  Index work_ = 0;
};

}  // namespace badmm::detail
