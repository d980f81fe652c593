#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/evaluator/rules.hpp"
#include "badmm/detail/rounding/searches/knapsack.hpp"

namespace badmm::detail {

/// One run of belief propagation with reinforcement. Think of assignments as drawn with a probability that falls
/// exponentially with their loss. Items and rows tell each other how likely each option is, and each item is pushed a
/// little towards what it believes, until all have settled. Because a row weighs all subsets of its options at once,
/// this finds the exact fits that moves of a few items miss. Rows that owners share act by their prices alone.
class Messages {
 public:
  struct Plan {
    double temperature;    ///< The loss that makes an assignment less likely by a factor of e.
    double reinforcement;  ///< The strength of each such push.
    double penalty;        ///< For a total that is one grain out of bounds, in temperatures.
    double guide_bias;     ///< The logarithm of the odds for the guide's options; 0 to ignore the guide.
  };

  Messages(const Pool& pool, const Rules& rules, std::uint64_t seed)
      : pool_(pool), rules_(rules), random_(seed), rows_(pool.rows.size()) {
    for (int row = 0; row < pool.row_count(); ++row)
      rows_[row].setting.grain = grain(pool.by_row[row], rules.rows[row].weight);
  }

  /// Begins a run. Items stay as in `guide` if they have no other likely option.
  void start(const Plan& plan, const Solution& guide) {
    plan_ = plan;
    rounds_ = 0;
    for (int k = 0; k < pool_.row_count(); ++k) {
      const RowRule& rule = rules_.rows[k];
      Row& row = rows_[k];
      const double grain = row.setting.grain;
      const double steep = plan.penalty * plan.temperature / grain + std::abs(rule.price);
      const double band = rule.hard() ? rule.band : 0;
      row.edges.clear();
      row.tilt = 0;
      row.setting = {guide.totals[k],
                     rule.low - band,
                     rule.high + band,
                     rule.price,
                     rule.hard() ? std::array{steep, steep} : rule.pay,
                     plan.temperature,
                     grain};
    }
    links_.clear();
    items_.clear();
    choice_ = guide.held;
    for (int item = 0; item < pool_.item_count(); ++item) open(item);
    unsettled_ = items_;
    work_ += kLinkWork * static_cast<double>(pool_.item_count() + std::ssize(links_));
  }

  /// Goes on with a round of messages for about so much work. Returns false when the run has ended.
  bool pass_messages(double more) {
    for (const double end = work() + more; next_row_ < rows_.size(); ++next_row_) {
      if (work() > end) return true;
      update(rows_[next_row_]);
    }
    next_row_ = 0;
    doubt_ = 0;
    std::erase_if(unsettled_, [&](Item item) { return !reinforce(item); });
    work_ += kLinkWork + 5.0 * pool_.row_count();
    return doubt_ > kSettled && ++rounds_ * plan_.reinforcement < kLongest;
  }

  /// Every item's likeliest options.
  const Holding& choice() {
    for (const Item item : items_) {
      ranked_.clear();
      for (const Link& link : links_of(item)) ranked_.emplace_back(-link.belief(), link.option);
      std::sort(ranked_.begin(), ranked_.end());
      for (int n = 0; n < std::ssize(ranked_); ++n) choice_[ranked_[n].second] = n < item.choices ? 1 : 0;
    }
    return choice_;
  }

  /// Of this run, so far.
  [[nodiscard]] int rounds() const { return rounds_; }
  [[nodiscard]] double work() const { return work_ + knapsack_.work; }

 private:
  static constexpr double kLinkWork = 30;
  /// A run ends once the doubt of all items is below this, or after this much reinforcement in all.
  static constexpr double kSettled = 0.05;
  static constexpr double kLongest = 5;
  /// An option with a higher margin, in temperatures, is too unlikely to matter.
  static constexpr double kMostLevel = 30;
  /// In the logarithm of each prior, so that runs differ.
  static constexpr double kNoise = 0.4;
  /// The options in play in one row, which bounds the size of its table.
  static constexpr std::size_t kMostInRow = 1024;
  /// Of an item's options that it does not hold. More slow a run down, and hardly improve it.
  static constexpr double kMostLinks = 8;
  /// An option is ruled out once its belief and its prior are both below these shares of the item's last choice's.
  static constexpr double kHopeless = 1e-6;
  static constexpr double kWeakPrior = 1e-2;
  /// A table's step is at least a typical weight over this. Finer steps cost time, and seldom change a subset.
  static constexpr double kGrainsPerWeight = 128;
  /// No prior or product of messages is larger, or smaller than its inverse, so that products of them stay finite.
  static constexpr double kLargestOdds = 1e15;

  /// A run of links, and how many of them are to be chosen.
  struct Item {
    int begin, end, choices;
  };
  /// An option that is in play.
  struct Link {
    double prior;    ///< From its regret and the reinforcement; 0 once it is ruled out.
    double product;  ///< Of its rows' messages.
    Item item;
    int option;

    [[nodiscard]] double belief() const { return prior * std::clamp(product, 1 / kLargestOdds, kLargestOdds); }
  };
  struct Edge {
    int link;
    double weight;
    double factor;  ///< The row's message.
  };
  struct Row {
    Knapsack::Setting setting{};
    double tilt = 0;
    std::vector<Edge> edges;
  };

  std::span<Link> links_of(Item item) { return {links_.begin() + item.begin, links_.begin() + item.end}; }

  /// The greatest common divisor of the weights or, if that is small, a small part of a typical one.
  static double grain(std::span<const Pool::Member> members, double typical) {
    const double finest = typical / kGrainsPerWeight;
    double divisor = 0;
    constexpr std::size_t kSample = 64;  // More weights would hardly ever lower it.
    for (const Pool::Member& member : members.first(std::min(kSample, members.size()))) {
      double rest = std::abs(member.weight);
      while (rest > finest / 64) divisor = std::exchange(rest, std::abs(std::remainder(divisor, rest)));
      if (divisor > 0 && divisor < finest) break;
    }
    return std::max(divisor, finest);
  }

  [[nodiscard]] bool has_room(int option) const {
    const std::span<const Core::Entry> entries = pool_.entries_of(option);
    return std::all_of(entries.begin(), entries.end(),
                       [&](Core::Entry entry) { return rows_[entry.row].edges.size() < kMostInRow; });
  }

  /// Puts an item's likely options in play, if they leave it a choice.
  void open(int number) {
    Item item{static_cast<int>(links_.size()), 0, 0};
    const int first = pool_.starts[number];
    for (int option = first, free = 0; option < pool_.starts[number + 1]; ++option) {
      const bool held = choice_[option] != 0;
      const bool likely = pool_.margins[option] < kMostLevel * plan_.temperature;
      const bool among_best = option < first + pool_.choices[number];
      const bool is_last = option == first + pool_.choices[number] - 1;
      const bool plays = held ? likely || !among_best || is_last : (likely && ++free <= kMostLinks) || among_best;
      if (!plays || !has_room(option)) continue;
      const double level = std::clamp(pool_.regrets[option] / plan_.temperature, -kMostLevel, kMostLevel);
      const double log_prior = held && plan_.guide_bias > 0 ? std::max(plan_.guide_bias, -level) : -level;
      links_.push_back({std::exp(log_prior + kNoise * random_.real()), 1, {}, option});
      item.choices += held ? 1 : 0;
    }
    item.end = static_cast<int>(links_.size());
    if (item.choices == 0 || item.choices == item.end - item.begin) return links_.resize(item.begin);
    for (int n = item.begin; n < item.end; ++n) {
      links_[n].item = item;
      for (const auto& [row, weight] : pool_.entries_of(links_[n].option)) {
        if (rules_.rows[row].owner < 0) continue;
        rows_[row].edges.push_back({n, weight, 1});
        if (choice_[links_[n].option] != 0) rows_[row].setting.total -= weight;
      }
    }
    items_.push_back(item);
  }

  /// The odds against a link that come from its item's others: the summed beliefs of their subsets that fill all
  /// choices, over those that leave one. 0 if the item cannot do without it.
  double odds_against(const Link& link) {
    const int choices = link.item.choices;
    if (choices == 1) {
      double others = 0;
      for (const Link& other : links_of(link.item)) others += &other == &link ? 0 : other.belief();
      return others;
    }
    // Ratios of neighbouring sums, which cannot overflow: ratios_[n] is that of n + 1 members to that of n.
    ratios_.assign(choices, 0);
    for (const Link& other : links_of(link.item)) {
      const double belief = other.belief();
      if (&other == &link || belief == 0) continue;
      for (int n = choices - 1; n > 0; --n)
        ratios_[n] = ratios_[n - 1] * (ratios_[n] + belief) / (ratios_[n - 1] + belief);
      ratios_[0] += belief;
    }
    work_ += 5.0 * choices * (link.item.end - link.item.begin);
    return ratios_.back();
  }

  void update(Row& row) {
    entries_.clear();
    std::erase_if(row.edges, [&](const Edge& edge) {
      const Link& link = links_[edge.link];
      if (link.prior == 0) return true;
      const double against = odds_against(link);
      if (against == 0) row.setting.total += edge.weight;
      if (against > 0) entries_.push_back({edge.weight, link.belief() / edge.factor / against, edge.factor});
      return !(against > 0);
    });
    if (entries_.empty()) return;
    knapsack_.weigh(entries_, row.setting, row.tilt);
    for (std::size_t n = 0; n < entries_.size(); ++n) {
      Edge& edge = row.edges[n];
      // Going half way damps oscillations.
      const double factor = std::clamp(std::sqrt(edge.factor * entries_[n].factor), 1 / kLargestOdds, kLargestOdds);
      links_[edge.link].product *= factor / std::exchange(edge.factor, factor);
    }
  }

  template <class Key>
  double last_choice(Item item, const Key& key) {
    ranked_.clear();
    for (const Link& link : links_of(item)) ranked_.emplace_back(-key(link), 0);
    if (item.choices == 1) return -std::min_element(ranked_.begin(), ranked_.end())->first;
    std::nth_element(ranked_.begin(), ranked_.begin() + item.choices - 1, ranked_.end());
    return -ranked_[item.choices - 1].first;
  }

  /// Reinforces an item's beliefs and rules out its hopeless options. Returns whether it still has a choice.
  bool reinforce(Item item) {
    const double belief = last_choice(item, [](const Link& link) { return link.belief(); });
    const double prior = last_choice(item, [](const Link& link) { return link.prior; });
    int left = 0;
    for (Link& link : links_of(item)) {
      if (link.prior == 0) continue;
      const double share = link.belief() / belief;
      link.prior /= prior;
      if (share < kHopeless && link.prior < kWeakPrior) {
        link.prior = 0;
        continue;
      }
      ++left;
      const auto bounded = static_cast<float>(std::clamp(share, 1 / kLargestOdds, kLargestOdds));
      if (share != 1) link.prior *= std::pow(bounded, static_cast<float>(plan_.reinforcement));
      link.prior = std::clamp(link.prior, 1 / (kLargestOdds * kLargestOdds), kLargestOdds);
      doubt_ += share < 1 ? share : 0;
    }
    work_ += 2 * kLinkWork * left;
    return left > item.choices;
  }

  const Pool& pool_;
  const Rules& rules_;
  RandomStream random_;
  Plan plan_{};
  std::vector<Row> rows_;
  std::vector<Link> links_;  ///< Item by item.
  std::vector<Item> items_, unsettled_;
  Holding choice_;
  Knapsack knapsack_;
  std::vector<Knapsack::Entry> entries_;
  std::vector<double> ratios_;
  std::vector<std::pair<double, int>> ranked_;
  double doubt_ =
      0;  ///< The sum of the beliefs in options that are not their item's best, relative to the last of those.
  std::size_t next_row_ = 0;
  int rounds_ = 0;
  double work_ = 0;
};

}  // namespace badmm::detail
