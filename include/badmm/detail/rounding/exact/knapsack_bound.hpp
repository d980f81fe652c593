#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "badmm/detail/lp/scaling.hpp"
#include "badmm/detail/rounding/exact/knapsack_row.hpp"
#include "badmm/detail/rounding/exact/lagrangian.hpp"

namespace badmm::detail::exact {

/// A bound that keeps some rows whole, each as a knapsack, and puts a price on each item's number of choices instead
/// (Fisher, Jaikumar and Van Wassenhove, 1986). The other rows keep the relaxation's prices. The items' prices are
/// improved by subgradient steps, and the tables then fix options (Posta, Ferland and Michelon, 2012).
class KnapsackBound {
 public:
  /// `prices` are the relaxation's. Of two rows that share an option, that of the dearer typical weight is kept.
  KnapsackBound(const Core& program, const std::vector<double>& prices)
      : program_(program),
        lagrangian_(program),
        scale_(cost_scale(program)),
        covered_(program.options.size()),
        is_kept_(program.rows.size()),
        with_(program.options.size()),
        without_(program.options.size()) {
    std::vector<KnapsackRow> rows = knapsack_rows(program);
    const std::vector<double> scales = row_scales(program);
    const auto worth = [&](const KnapsackRow& row) { return std::abs(prices[row.row]) * scales[row.row]; };
    std::stable_sort(rows.begin(), rows.end(), [&](const auto& a, const auto& b) { return worth(a) > worth(b); });
    for (KnapsackRow& row : rows) {
      const auto is_covered = [&](const KnapsackTable::Entry& entry) { return covered_[entry.option] != 0; };
      if (std::any_of(row.entries.begin(), row.entries.end(), is_covered)) continue;
      for (const KnapsackTable::Entry& entry : row.entries) covered_[entry.option] = 1;
      is_kept_[row.row] = 1;
      rows_.push_back(std::move(row));
    }
  }

  [[nodiscard]] bool exists() const { return !rows_.empty(); }
  [[nodiscard]] double work() const { return work_ + table_.work + lagrangian_.work; }

  /// The best bound of at most `steps` steps and about `most_work`. `relaxed` has just been evaluated at `prices`.
  /// `item_prices` are where to start, or empty, and become the best that were found.
  double improve(const Domain& domain, const Lagrangian& relaxed, std::vector<double> prices,
                 std::vector<double>& item_prices, double cutoff, int steps, double most_work) {
    bool others_priced = false;
    for (int k = 0; k < program_.row_count(); ++k) {
      if (is_kept_[k] != 0) prices[k] = 0;
      others_priced |= prices[k] != 0;
    }
    if (item_prices.empty() || others_priced) {
      item_prices.resize(program_.item_count());
      for (int item = 0; item < program_.item_count(); ++item) item_prices[item] = relaxed.first_left(item);
    }
    answer_.clear();
    if (lagrangian_.bound(domain, prices) == -kInfinity) return -kInfinity;
    return ascend(domain, item_prices, cutoff, steps, work() + most_work);
  }

  /// After `improve`: the free options of a subset for each knapsack that gives every item its choices, if one was met.
  [[nodiscard]] const std::vector<int>& answer() const { return answer_; }

  /// After `improve`: fixes each option whose other value would lift the bound to `cutoff`. Returns false if that
  /// leaves no answer.
  bool fix(Domain& domain, const std::vector<double>& item_prices, double cutoff) {
    const double bound = evaluate(domain, item_prices, true);
    if (bound == -kInfinity) return true;
    const double room = (cutoff - bound) * (1 + 0x1p-40);
    if (!(room > 0)) return false;
    fixings_.clear();
    for (int item = 0; item < program_.item_count(); ++item) {
      for (int option = program_.starts[item]; option < program_.starts[item + 1]; ++option) {
        if (!domain.is_free(option)) continue;
        double rise = with_[option];
        for (int other = program_.starts[item]; domain.needed(item) == 1 && other < program_.starts[item + 1];
             ++other) {
          if (other != option && domain.is_free(other)) rise += without_[other];
        }
        if (rise > room) fixings_.emplace_back(option, Fixed::out);
        if (without_[option] > room) fixings_.emplace_back(option, Fixed::in);
        work_ += program_.starts[item + 1] - program_.starts[item];
      }
    }
    return std::all_of(fixings_.begin(), fixings_.end(),
                       [&](auto fixing) { return domain.fix(fixing.first, fixing.second); });
  }

 private:
  /// The share of the last direction that is kept in the next, which damps zigzags.
  static constexpr double kMomentum = 0.5;
  /// Steps aim this many cost scales above the cutoff, so that they do not shrink to nothing just below it.
  static constexpr double kOvershoot = 0.1;
  /// Nor do they aim further above the best bound than this many cost scales for each item.
  static constexpr double kFurthestAim = 0.2;

  double ascend(const Domain& domain, std::vector<double>& best_prices, double cutoff, int steps, double end) {
    const int patience = 2 + steps / 16;  // Steps without a gain, after which they are halved.
    std::vector<double> item_prices = best_prices;
    direction_.assign(item_prices.size(), 0);
    double best = -kInfinity;
    double length = 1;
    for (int step = 0, idle = 0; step < steps && (step == 0 || work() < end); ++step) {
      const double bound = evaluate(domain, item_prices, false);
      if (bound > best) {
        best = bound;
        best_prices = item_prices;
        idle = 0;
      } else if (++idle % patience == 0) {
        length /= 2;
      }
      if (best >= cutoff || bound == -kInfinity) break;
      if (std::all_of(lacking_.begin(), lacking_.end(), [](int lack) { return lack == 0; })) {
        answer_ = members_;
        break;
      }
      double squares = 0;
      for (std::size_t item = 0; item < lacking_.size(); ++item) {
        direction_[item] = kMomentum * direction_[item] + lacking_[item];
        squares += direction_[item] * direction_[item];
      }
      const double aim = std::min(cutoff, best + kFurthestAim * scale_ * program_.item_count()) + kOvershoot * scale_;
      const double factor = length * (aim - bound) / std::max(squares, 1.0);
      for (std::size_t item = 0; item < lacking_.size(); ++item) item_prices[item] += factor * direction_[item];
    }
    return best;
  }

  /// The bound at these prices. It sets `members_` and `lacking_`, or else `with_` and `without_`.
  double evaluate(const Domain& domain, const std::vector<double>& item_prices, bool alternatives) {
    CompensatedSum bound;
    bound.add(lagrangian_.constant());
    members_.clear();
    lacking_.resize(program_.item_count());
    const auto cost_of = [&](int option) {
      const double cost = lagrangian_.reduced(option) - item_prices[program_.options[option].item];
      return cost - 0x1p-52 * std::abs(cost);
    };
    for (int item = 0; item < program_.item_count(); ++item) {
      lacking_[item] = domain.needed(item);
      for (int n = 0; n < lacking_[item]; ++n) bound.add(item_prices[item]);
      for (int option = program_.starts[item]; domain.needed(item) > 0 && option < program_.starts[item + 1];
           ++option) {
        if (covered_[option] != 0 || !domain.is_free(option)) continue;
        const double cost = cost_of(option);
        with_[option] = std::max(cost, 0.0);
        without_[option] = std::max(-cost, 0.0);
        if (cost >= 0) continue;
        bound.add(cost);
        members_.push_back(option);
      }
    }
    for (const KnapsackRow& row : rows_) {
      const double least = solve_row(domain, row, cost_of, alternatives);
      if (least == kInfinity) return kInfinity;
      bound.add(least);
    }
    for (const int option : members_) --lacking_[program_.options[option].item];
    work_ += 6 * program_.option_count() + 12 * program_.item_count();
    return std::isfinite(bound.lower()) ? bound.lower() : -kInfinity;
  }

  template <class Cost>
  double solve_row(const Domain& domain, const KnapsackRow& row, const Cost& cost_of, bool alternatives) {
    int load = 0;
    for (const KnapsackTable::Entry& entry : row.entries) load += domain[entry.option] == Fixed::in ? entry.weight : 0;
    entries_.clear();
    double gains = 0;
    for (const KnapsackTable::Entry& entry : row.entries) {
      if (!domain.is_free(entry.option)) continue;
      const double cost = cost_of(entry.option);
      gains += std::max(-cost, 0.0);
      if (cost < 0 || load < row.low || alternatives) entries_.push_back({entry.option, entry.weight, cost});
    }
    // The terms of a subset of cost c have sizes that add up to at most |c| + 2 gains.
    const auto lowered = [&](double cost) {
      if (cost == kInfinity) return cost;
      return cost - 0x1p-52 * static_cast<double>(entries_.size() + 1) * (std::abs(cost) + 2 * gains);
    };
    const double least = lowered(table_.solve(entries_, row.low - load, row.high - load));
    if (least == kInfinity) return least;
    if (alternatives) {
      table_.for_each_alternative(entries_, [&](int option, double with, double without) {
        with_[option] = std::max(lowered(with) - least, 0.0);
        without_[option] = std::max(lowered(without) - least, 0.0);
      });
    } else {
      table_.for_each_member(entries_, [&](int option) { members_.push_back(option); });
    }
    return least;
  }

  const Core& program_;
  Lagrangian lagrangian_;  ///< At the prices of the rows that are not kept.
  double scale_;
  std::vector<KnapsackRow> rows_;
  std::vector<std::uint8_t> covered_, is_kept_;  ///< For each option, and for each row.
  KnapsackTable table_;
  std::vector<KnapsackTable::Entry> entries_;
  std::vector<int> members_, answer_;
  std::vector<int> lacking_;  ///< For each item: its choices, less its options among `members_`.
  std::vector<double> direction_;
  std::vector<double> with_, without_;  ///< How far the bound rises if an option is fixed in, and out.
  std::vector<std::pair<int, Fixed>> fixings_;
  double work_ = 0;
};

}  // namespace badmm::detail::exact
