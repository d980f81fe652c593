#pragma once

#include <glpk.h>

#include <cstdlib>
#include <memory>
#include <optional>
#include <vector>

#include "instance.hpp"

// Random problems with every kind of limit, many of them without a whole answer, and GLPK's optimum of them.

namespace rounding_test {

/// How many seeds a property test takes: `usual`, times BADMM_SEED_FACTOR if that is set.
inline int seed_count(int usual) {
  const char* factor = std::getenv("BADMM_SEED_FACTOR");  // NOLINT(concurrency-mt-unsafe): nothing sets it
  return usual * (factor == nullptr ? 1 : std::stoi(factor));
}

/// Makes twins of some items, of all owners, or of both, as users' data often has them.
struct Twins {
  Index kinds_of_item;
  bool owners;

  [[nodiscard]] MatrixXd of(MatrixXd values) const {
    for (Index i = kinds_of_item; i < values.rows(); ++i) values.row(i) = values.row(i % kinds_of_item);
    for (Index j = 1; owners && j < values.cols(); ++j) values.col(j) = values.col(0);
    return values;
  }
};

/// With `plain`, weights and limits are whole and small, so that GLPK's tolerances play no part.
inline Instance::Limit varied_limit(Random& random, const MatrixXd& hidden, const Twins& twins, bool plain) {
  const Index items = hidden.rows();
  const Index owners = hidden.cols();
  const int heaviest = random.chance(0.25) ? 1 : random.chance(0.7) ? 9 : 60;
  Instance::Limit limit{
      whole_matrix(random, items, owners, random.chance(0.2) ? -heaviest : random.whole(0, 1), heaviest), {}, {}};
  if (random.chance(0.4)) limit.weights = Twins{items, true}.of(limit.weights);
  const double unit = plain || random.chance(0.7) ? 1 : random.chance(0.5) ? 0.25 : 0.1;
  limit.weights = unit * twins.of(limit.weights);
  Index rows = owners;
  const int layout = random.whole(0, 9);
  if (layout == 0) rows = 1;
  if (layout == 1) limit.owner_groups = whole_matrix(random, owners, 1, 0, static_cast<int>(rows = 2) - 1);
  if (layout == 2) {
    limit.item_groups = Twins{twins.kinds_of_item, false}.of(whole_matrix(random, items, 1, 0, 1));
    rows *= 2;
  }
  limit.low.setZero(rows);
  for (Index i = 0; i < items; ++i) {
    for (Index j = 0; j < owners; ++j) limit.low[limit.row(i, j)] += hidden(i, j) * limit.weights(i, j);
  }
  if (twins.owners) limit.low.setConstant(unit * std::round(limit.low.mean() / unit));
  limit.high = limit.low;
  // Equalities of tenths would often be missed by just half a weight, where the verdict hangs on a rounding error.
  const int kind = random.whole(unit == 0.1 ? 1 : 0, 5);
  const auto slack = [&] { return unit * random.whole(kind == 2 ? 1 : -1, 1 + heaviest / 3); };
  for (Index k = 0; k < rows && kind > 0; ++k) {
    limit.low[k] = twins.owners && k > 0 ? limit.low[0] : kind > 2 ? -kInfinity : limit.low[k] - slack();
    limit.high[k] = twins.owners && k > 0 ? limit.high[0] : kind == 1 ? kInfinity : limit.high[k] + slack();
  }
  if (random.chance(0.2)) limit.penalty = VectorXd::Constant(rows, random.whole(0, 12) / 2.0);
  if (limit.penalty.size() > 0 && random.chance(0.3)) limit.penalty[0] = kInfinity;
  for (Index n = 0; !plain && random.chance(0.1) && n < 3; ++n) {
    const Index pair = random.whole(0, static_cast<int>(hidden.size()) - 1);
    if (hidden(pair) == 0) limit.weights(pair) = 1e9;
  }
  return limit;
}

inline Instance varied(Random& random, Index items, Index owners, bool plain) {
  const Twins twins{random.chance(0.25) ? 1 + items / 3 : items, random.chance(0.15)};
  const int dearest = random.chance(0.2) ? 1 : 50;
  const double divisor = random.chance(0.5) ? 1 : random.chance(0.5) ? 100 : 7;
  Instance instance{twins.of(whole_matrix(random, items, owners, -dearest / 2, dearest) / divisor), VectorXd(items),
                    VectorXd(items)};
  instance.sparse = random.chance(0.3);
  const bool uniform = random.chance(0.6);
  const int most = random.chance(0.75) ? 1 : 2;
  const int optional = random.chance(0.3) ? 1 : 0;
  const double placeholder = plain || random.chance(0.5) ? kInfinity : random.chance(0.5) ? 1e9 : 1e300;
  const double barred = random.chance(0.4) ? 0.2 : 0;
  if (random.chance(0.15)) instance.cap = MatrixXd::Ones(items, owners);
  MatrixXd hidden = MatrixXd::Zero(items, owners);
  for (Index i = 0; i < items; ++i) {
    const int first = random.whole(0, static_cast<int>(owners) - 1);
    for (int n = uniform ? most : random.whole(1, most); n > 0; --n) hidden(i, (first + n) % owners) = 1;
    instance.least[i] = hidden.row(i).sum() - (uniform ? optional : random.whole(0, 1));
    instance.most[i] = hidden.row(i).sum() + (!uniform && random.chance(0.2) ? 1 : 0);
    for (Index j = 0; j < owners; ++j) {
      if (hidden(i, j) == 0 && random.chance(barred)) instance.cost(i, j) = placeholder;
      if (hidden(i, j) == 0 && instance.cap.size() > 0) instance.cap(i, j) = random.whole(0, 2) / 2.0;
    }
  }
  if (random.chance(0.2)) instance.item_penalty = twins.of(whole_matrix(random, items, 1, 0, dearest));
  if (random.chance(0.1)) instance.curvature = twins.of(whole_matrix(random, items, owners, 0, 5));
  for (int n = random.whole(1, 3); n > 0; --n) instance.limits.push_back(varied_limit(random, hidden, twins, plain));
  return instance;
}

/// The optimum by GLPK's branch and cut; infinite if there is none, and nothing if it takes too many nodes.
inline std::optional<double> glpk_optimum(const Instance& instance) {
  const std::unique_ptr<glp_prob, decltype(&glp_delete_prob)> owned(glp_create_prob(), glp_delete_prob);
  glp_prob* problem = owned.get();
  std::vector<int> rows{0};
  std::vector<int> columns{0};
  std::vector<double> values{0};
  const auto add_row = [&](double low, double high) {
    const int kind = low == high ? GLP_FX : std::isinf(low) ? GLP_UP : std::isinf(high) ? GLP_LO : GLP_DB;
    glp_set_row_bnds(problem, glp_add_rows(problem, 1), kind, low, high);
    return glp_get_num_rows(problem);
  };
  const auto add_entry = [&](int row, double value) {
    rows.push_back(row);
    columns.push_back(glp_get_num_cols(problem));
    values.push_back(value);
  };
  const auto add_slack = [&](int row, double sign, double penalty) {
    if (penalty == kInfinity) return;
    const int column = glp_add_cols(problem, 1);
    glp_set_col_bnds(problem, column, GLP_LO, 0, 0);
    glp_set_obj_coef(problem, column, penalty);
    add_entry(row, sign);
  };
  std::vector<int> first_rows;
  for (const Instance::Limit& limit : instance.limits) {
    first_rows.push_back(glp_get_num_rows(problem) + 1);
    for (Index k = 0; k < limit.low.size(); ++k) {
      const int row = add_row(limit.low[k], limit.high[k]);
      for (const double sign : {-1, 1}) add_slack(row, sign, limit.penalty_of(k));
    }
  }
  for (Index i = 0; i < instance.cost.rows(); ++i) {
    const int row = add_row(instance.least[i], instance.most[i]);
    add_slack(row, 1, instance.penalty_of(i));
    for (Index j = 0; j < instance.cost.cols(); ++j) {
      if (instance.whole_cost(i, j) == kInfinity) continue;
      const int column = glp_add_cols(problem, 1);
      glp_set_col_kind(problem, column, GLP_BV);
      glp_set_obj_coef(problem, column, instance.whole_cost(i, j));
      add_entry(row, 1);
      for (std::size_t f = 0; f < first_rows.size(); ++f) {
        add_entry(first_rows[f] + static_cast<int>(instance.limits[f].row(i, j)), instance.limits[f].weights(i, j));
      }
    }
  }
  glp_load_matrix(problem, static_cast<int>(values.size()) - 1, rows.data(), columns.data(), values.data());
  glp_smcp simplex;
  glp_init_smcp(&simplex);
  simplex.msg_lev = GLP_MSG_OFF;
  REQUIRE(glp_simplex(problem, &simplex) == 0);
  if (glp_get_status(problem) == GLP_NOFEAS) return kInfinity;
  glp_iocp search;
  glp_init_iocp(&search);
  search.msg_lev = GLP_MSG_OFF;
  search.cb_func = [](glp_tree* tree, void* /*info*/) {
    int nodes = 0;
    glp_ios_tree_size(tree, nullptr, nullptr, &nodes);
    if (nodes > 2000) glp_ios_terminate(tree);
  };
  if (glp_intopt(problem, &search) != 0) return std::nullopt;
  return glp_mip_status(problem) == GLP_OPT ? glp_mip_obj_val(problem) : kInfinity;
}

}  // namespace rounding_test
