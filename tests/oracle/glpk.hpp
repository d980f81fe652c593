#pragma once

#include <glpk.h>

#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "instance.hpp"

namespace oracle {

struct Optimum {
  double value = 0;
  Numbers x;
};

/// GLPK's simplex method on an instance's linear part, with a column for each penalty.
class Glpk {
 public:
  explicit Glpk(const Instance& instance) : instance_(instance), columns_(instance.pairs(), 0) {
    for (Index item = 0; item < instance.items; ++item)
      add_row(instance.min[item], instance.max[item], instance.penalty[item], false);
    for (const Limit& limit : instance.limits) {
      first_rows_.push_back(glp_get_num_rows(lp_.get()) + 1);
      for (std::size_t k = 0; k < limit.low.size(); ++k) add_row(limit.low[k], limit.high[k], limit.penalty[k], true);
    }
    add_column(0, 0, {});  // GLPK refuses a problem with no column.
  }

  /// Empty if there is no answer. A `hint`, such as the solver's x, only saves time: GLPK starts on the pairs that it
  /// uses, and takes in others by its own prices until none is worth it.
  std::optional<Optimum> solve(const Numbers& hint = {}) {
    add_pairs([&](Index pair) { return hint.empty() || hint[pair] > 0; });
    if (!simplex() && !(add_pairs([](Index /*pair*/) { return true; }) && simplex())) return std::nullopt;
    while (add_pairs([&](Index pair) { return reduced_cost(pair) < -1e-8; })) simplex();
    Optimum optimum{glp_get_obj_val(lp_.get()), Numbers(instance_.pairs())};
    for (Index pair = 0; pair < instance_.pairs(); ++pair) {
      if (columns_[pair] != 0) optimum.x[pair] = glp_get_col_prim(lp_.get(), columns_[pair]);
    }
    return optimum;
  }

 private:
  static int bounds(double low, double high) {
    if (low == -kInf) return high == kInf ? GLP_FR : GLP_UP;
    return low == high ? GLP_FX : high == kInf ? GLP_LO : GLP_DB;
  }

  void add_row(double low, double high, double penalty, bool may_pass_high) {
    const int row = glp_add_rows(lp_.get(), 1);
    glp_set_row_bnds(lp_.get(), row, bounds(low, high), low, high);
    if (penalty < kInf) add_column(penalty, kInf, {{row, 1}});
    if (penalty < kInf && may_pass_high) add_column(penalty, kInf, {{row, -1}});
  }

  int add_column(double cost, double most, const std::vector<std::pair<int, double>>& entries) {
    std::vector<int> rows{0};
    Numbers values{0};
    for (const auto& [row, value] : entries) {
      rows.push_back(row);
      values.push_back(value);
    }
    const int column = glp_add_cols(lp_.get(), 1);
    glp_set_col_bnds(lp_.get(), column, bounds(0, most), 0, most);
    glp_set_obj_coef(lp_.get(), column, cost);
    glp_set_mat_col(lp_.get(), column, static_cast<int>(entries.size()), rows.data(), values.data());
    return column;
  }

  /// Calls `use(row, weight)` for each entry of a pair's column.
  template <std::invocable<int, double> Use>
  void for_each_entry(Index pair, const Use& use) const {
    const Index item = pair / instance_.owners;
    use(static_cast<int>(item) + 1, 1.0);
    for (std::size_t n = 0; n < first_rows_.size(); ++n) {
      const Limit& limit = instance_.limits[n];
      use(first_rows_[n] + static_cast<int>(limit.row(item, pair % instance_.owners)), limit.weights[pair]);
    }
  }

  /// Returns whether any was new.
  template <std::predicate<Index> Wanted>
  bool add_pairs(const Wanted& wanted) {
    bool added = false;
    for (Index pair = 0; pair < instance_.pairs(); ++pair) {
      if (columns_[pair] != 0 || !instance_.allowed(pair) || !wanted(pair)) continue;
      std::vector<std::pair<int, double>> entries;
      for_each_entry(pair, [&](int row, double weight) { entries.emplace_back(row, weight); });
      columns_[pair] = add_column(instance_.cost[pair], instance_.cap(pair), entries);
      added = true;
    }
    return added;
  }

  [[nodiscard]] double reduced_cost(Index pair) const {
    double cost = instance_.cost[pair];
    for_each_entry(pair, [&](int row, double weight) { cost -= glp_get_row_dual(lp_.get(), row) * weight; });
    return cost;
  }

  /// Returns whether the columns so far admit an answer.
  bool simplex() {
    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    const bool ended = glp_simplex(lp_.get(), &settings) == 0;
    const int status = glp_get_status(lp_.get());
    if (!ended || (status != GLP_OPT && status != GLP_NOFEAS)) throw std::runtime_error("GLPK failed");
    return status == GLP_OPT;
  }

  const Instance& instance_;
  std::unique_ptr<glp_prob, void (*)(glp_prob*)> lp_{glp_create_prob(), glp_delete_prob};
  std::vector<int> columns_;     ///< Of each pair, or 0.
  std::vector<int> first_rows_;  ///< Of each limit.
};

}  // namespace oracle
