#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "badmm/detail/core/core.hpp"
#include "badmm/detail/relax/interior/sparse_cholesky.hpp"

namespace badmm::detail {

/// How far each variable of a core moves under a unit of force.
struct Gives {
  std::span<const double> options;
  Vector rows;               ///< Each row's own variables together.
  std::vector<int> keys;     ///< Each item's option that gives most, or -1 if none gives at all,
  std::vector<double> rest;  ///< and what its other options give together.

  void find_keys(const Core& core) {
    keys.assign(core.item_count(), -1);
    rest.assign(core.item_count(), 0);
    for (int item = 0; item < core.item_count(); ++item) {
      double most = 0;
      for (int option = core.starts[item]; option < core.starts[item + 1]; ++option) {
        rest[item] += std::min(most, options[option]);
        if (options[option] > most) keys[item] = option;
        most = std::max(most, options[option]);
      }
    }
  }
};

/// The share of a row's diagonal below which a link is weak. It carries over to a core that has grown.
struct Weakness {
  double share = 0.3;
};

/// Factors A diag(gives) A', where A has a row for each item's sum and then the core's rows. Where that would fill in
/// too much, it leaves out the links that are *weak* beside their rows' diagonals, and conjugate gradients make up for
/// them. What counts as weak adapts, so that factoring and iterating take about the same work.
class Preconditioner {
 public:
  Preconditioner(const Core& core, Weakness& weakness)
      : core_(core), items_(core.item_count()), weakness_(weakness.share) {
    list_cells();
    exact_work_ = usual_work();
    try_exact();
  }

  /// Whether nothing is left out.
  [[nodiscard]] bool exact() const { return exact_; }

  /// `products` is the number of steps that conjugate gradients took with the last factors. Returns false if it was
  /// interrupted.
  template <std::predicate Interrupted>
  bool factor(const Gives& gives, int products, const Interrupted& interrupted) {
    const double iterating = products == 0 ? 0 : products * (product_work() + factors_.solve_work());
    const double factoring = factors_.factor_work() + kWorkPerCell * static_cast<double>(kept_.size());
    if (!exact() && products > 0 && iterating + factoring > 1.5 * exact_work_) {
      exact_work_ = iterating + factoring;
      try_exact();
    }
    if (exact()) {
      assemble(gives);
      return factors_.factor(diagonal_, values_, interrupted);
    }
    const double most_work = std::max(2 * iterating, usual_work());
    if (iterating > factoring) weakness_ /= 3;
    std::vector<double> values;
    for (;; weakness_ *= 2) {
      assemble(gives);
      kept_.clear();
      values.clear();
      for (std::size_t n = 0; n < cells_.size(); ++n) {
        if (values_[n] == 0 || idle_[cells_[n].row] || idle_[cells_[n].column]) continue;
        kept_.push_back(cells_[n]);
        values.push_back(values_[n]);
      }
      if (factors_.analyse(size(), kept_, true, weakness_ < 1 ? most_work : kInfinity)) break;
      if (interrupted()) return false;
    }
    return factors_.factor(diagonal_, values, interrupted);
  }

  /// What each row's diagonal is raised by. Where rows repeat each other, it keeps rounding errors from moving prices.
  [[nodiscard]] Vector damping() const { return kDamping * diagonal_.tail(core_.row_count()); }

  /// About the change of prices that clears these residuals of the rows, while every item keeps its sum.
  [[nodiscard]] Vector solve(const Vector& residuals) const {
    Vector all = Vector::Zero(size());
    all.tail(residuals.size()) = residuals;
    factors_.solve(all);
    return all.tail(residuals.size());
  }

 private:
  static constexpr double kDamping = 1e-13;     ///< Just above the rounding errors of a diagonal.
  static constexpr double kUsualProducts = 30;  ///< Of conjugate gradients, for one step of the interior point.
  static constexpr double kFreeWork = 1e6;      ///< A millisecond.
  static constexpr double kWorkPerCell = 300;   ///< Of ordering and analysing.
  /// A key that gives so many times more than the rest of its item acts as if it gave without limit. Cutting it there
  /// keeps its elimination from cancelling all digits.
  static constexpr double kMostLead = 1e6;

  [[nodiscard]] int size() const { return items_ + core_.row_count(); }
  [[nodiscard]] double product_work() const {
    return 2.0 * static_cast<double>(core_.entries.size()) + 4.0 * core_.option_count();
  }

  [[nodiscard]] double usual_work() const { return kUsualProducts * product_work() + kFreeWork; }

  /// Changes to exact factors if they take at most `exact_work_`. With few rows, the items simply come first.
  void try_exact() {
    const bool few_rows = core_.row_count() <= items_;
    const bool promising =
        SparseCholesky::dense_work(std::min(core_.row_count(), items_)) < (few_rows ? 1 : 4) * exact_work_;
    exact_ = promising && factors_.analyse(size(), cells_, !few_rows, exact_work_);
  }

  /// A cell links an item to each row of its options, and each two rows of one option.
  void list_cells() {
    std::vector<int> latest(core_.rows.size(), -1);
    std::unordered_map<std::int64_t, int> known;
    const auto add = [&](int row, int column) {
      cells_.push_back({row, column});
      return static_cast<int>(cells_.size()) - 1;
    };
    for (int option = 0; option < core_.option_count(); ++option) {
      const int item = core_.options[option].item;
      const auto entries = core_.entries_of(option);
      for (std::size_t a = 0; a < entries.size(); ++a) {
        const int row = entries[a].row;
        if (latest[row] < 0 || cells_[latest[row]].column != item) latest[row] = add(items_ + row, item);
        targets_.push_back(latest[row]);
        for (const Core::Entry& other : entries.first(a)) {
          const auto [place, is_new] = known.try_emplace(std::int64_t{row} * core_.row_count() + other.row, 0);
          if (is_new) place->second = add(items_ + row, items_ + other.row);
          targets_.push_back(place->second);
        }
      }
    }
  }

  /// What an option gives while its item keeps its sum.
  [[nodiscard]] static double net_give(const Gives& gives, int item, int option) {
    const double key = gives.options[gives.keys[item]];
    const double give = gives.options[option];
    const double others = option == gives.keys[item] ? gives.rest[item] : key + gives.rest[item] - give;
    return give * (others / (key + gives.rest[item]));
  }

  /// The diagonal that eliminating the items would leave.
  [[nodiscard]] Vector net_diagonal(const Gives& gives) const {
    Vector diagonal = gives.rows;
    for (int option = 0; option < core_.option_count(); ++option) {
      const int item = core_.options[option].item;
      if (gives.keys[item] < 0) continue;
      const double give = net_give(gives, item, option);
      for (const auto& [row, weight] : core_.entries_of(option)) diagonal[row] += give * weight * weight;
    }
    return diagonal;
  }

  /// Sets, for each option of an item, the part of its give that links its rows to the item, and the part that only
  /// links them to each other. `inverses` are those of the net diagonal.
  void split_gives(const Gives& gives, int item, const Vector& inverses) {
    const int first = core_.starts[item];
    const int key = gives.keys[item];
    parts_.assign(core_.starts[item + 1] - first, {0, 0});
    if (key < 0) return;
    const auto leverage = [&](int option) {
      double sum = 0;
      for (const auto& [row, weight] : core_.entries_of(option)) sum += weight * weight * inverses[row];
      return sum;
    };
    const double of_key = exact() ? 0 : leverage(key);
    const double key_share = gives.options[key] / (gives.options[key] + gives.rest[item]);
    double strong = 0;
    for (int option = first; option < core_.starts[item + 1]; ++option) {
      if (option == key) continue;
      const double net = exact() ? 0 : net_give(gives, item, option);
      if (exact() || net * std::max(of_key, leverage(option)) >= weakness_) {
        strong += parts_[option - first].linked = gives.options[option];
      } else {
        parts_[option - first].alone = net;
        parts_[key - first].alone += key_share * gives.options[option];
      }
    }
    parts_[key - first].linked = std::min(gives.options[key], kMostLead * strong);
  }

  void assemble(const Gives& gives) {
    const Vector net = exact() ? Vector() : net_diagonal(gives);
    const Vector inverses = net.cwiseMax(1e-300).cwiseInverse();
    values_.assign(cells_.size(), 0);
    diagonal_.setZero(size());
    diagonal_.tail(core_.row_count()) = gives.rows;
    const int* target = targets_.data();
    for (int item = 0; item < items_; ++item) {
      split_gives(gives, item, inverses);
      for (int option = core_.starts[item]; option < core_.starts[item + 1]; ++option) {
        const auto [linked, alone] = parts_[option - core_.starts[item]];
        const auto entries = core_.entries_of(option);
        diagonal_[item] += linked;
        for (std::size_t a = 0; a < entries.size(); ++a) {
          const double pull = (linked + alone) * entries[a].weight;
          diagonal_[items_ + entries[a].row] += pull * entries[a].weight;
          values_[*target++] += linked * entries[a].weight;
          for (const Core::Entry& other : entries.first(a)) values_[*target++] += pull * other.weight;
        }
      }
    }
    idle_.assign(size(), false);
    for (int row = 0; row < net.size(); ++row) {
      idle_[items_ + row] = net[row] - gives.rows[row] < weakness_ * gives.rows[row];
      if (idle_[items_ + row]) diagonal_[items_ + row] = net[row];
    }
    diagonal_ = (diagonal_.array() > 0).select(diagonal_, 1);
    diagonal_.tail(core_.row_count()) += damping();
  }

  struct Parts {
    double linked;
    double alone;
  };

  const Core& core_;
  int items_;
  bool exact_ = false;
  double exact_work_ = 0;  ///< The most that exact factors were last allowed.
  double& weakness_;
  std::vector<SparseCholesky::Cell> cells_, kept_;
  std::vector<int> targets_;  ///< The cell of each product, in the order in which `assemble` meets them.
  std::vector<double> values_;
  Vector diagonal_;
  std::vector<bool> idle_;  ///< The rows whose own variables give so much that all their links are weak.
  std::vector<Parts> parts_;
  SparseCholesky factors_;
};

}  // namespace badmm::detail
