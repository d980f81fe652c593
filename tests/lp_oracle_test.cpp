// Random linear problems of every kind, against GLPK's simplex method.

#include <glpk.h>

#include <badmm/badmm.hpp>
#include <memory>
#include <optional>
#include <vector>

#include "support/catch.hpp"
#include "support/random.hpp"

namespace {

using badmm::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
constexpr double kInf = std::numeric_limits<double>::infinity();

struct Rows {
  MatrixXd weights;
  bool over_all = false;
  VectorXd low, high;

  [[nodiscard]] Index row(Index owner) const { return over_all ? 0 : owner; }
};

/// Whole numbers throughout, so that ties and degenerate limits are common, and a problem is never barely infeasible.
struct Lp {
  Lp(Random& random, int more_owners)
      : items(random.whole(1, random.chance(0.2) ? 40 : 8)), owners(more_owners + random.whole(1, 6)) {
    const int top = random.chance(0.4) ? 3 : 50;
    const double forbidden = random.chance(0.4) ? 0.25 : 0;
    const int least = random.chance(0.3) ? -top : 0;
    cost.resize(items, owners);
    for (double& value : cost.reshaped()) value = random.chance(forbidden) ? kInf : random.whole(least, top);
    const int kind = random.whole(0, 3);
    min.resize(items);
    max.resize(items);
    for (Index i = 0; i < items; ++i) {
      min[i] = kind < 2 ? kind : random.whole(0, 1);
      max[i] = kind < 2 ? 1 : min[i] + random.whole(0, kind == 2 ? 1 - static_cast<int>(min[i]) : 2);
    }
    MatrixXd plan = MatrixXd::Zero(items, owners);
    for (Index i = 0; i < items; ++i) {
      const Index owner = random.whole(0, static_cast<int>(owners) - 1);
      plan(i, owner) = max[i] > 0 && cost(i, owner) < kInf ? 1 : 0;
    }
    for (int n = random.whole(0, 3); n > 0; --n) rows.push_back(make_rows(random, plan));
  }

  Rows make_rows(Random& random, const MatrixXd& plan) const {
    Rows made{MatrixXd::Ones(items, owners), random.chance(0.2), {}, {}};
    const int shape = random.whole(0, 2);
    const int least = random.chance(0.2) ? -5 : 0;
    for (Index i = 0; i < items && shape > 0; ++i) {
      made.weights.row(i).setConstant(random.whole(least, 9));
      for (Index j = 0; j < owners && shape > 1; ++j) made.weights(i, j) = random.whole(least, 9);
    }
    VectorXd level = VectorXd::Zero(made.over_all ? 1 : owners);
    for (Index j = 0; j < owners; ++j) level[made.row(j)] += made.weights.col(j).dot(plan.col(j));
    const int kind = random.whole(0, 3);
    const int tightening = random.chance(0.3) ? -2 : 0;
    made.low = made.high = level;
    for (Index k = 0; k < level.size() && kind < 3; ++k) {
      made.high[k] = kind == 1 ? kInf : level[k] + random.whole(tightening, 3);
      made.low[k] = kind == 0 ? -kInf : std::min(made.high[k], level[k] - random.whole(tightening, 3));
    }
    return made;
  }

  Index items;
  Index owners;
  MatrixXd cost;
  VectorXd min, max;
  std::vector<Rows> rows;
};

std::optional<double> glpk_optimum(const Lp& lp) {
  const std::unique_ptr<glp_prob, void (*)(glp_prob*)> problem(glp_create_prob(), glp_delete_prob);
  const auto column = [&](Index i, Index j) { return static_cast<int>(1 + i * lp.owners + j); };
  glp_add_cols(problem.get(), static_cast<int>(lp.items * lp.owners));
  const auto add_row = [&](double low, double high, const auto& weight) {
    std::vector<int> columns{0};
    std::vector<double> values{0};
    for (Index i = 0; i < lp.items; ++i) {
      for (Index j = 0; j < lp.owners; ++j) {
        if (weight(i, j) == 0) continue;
        columns.push_back(column(i, j));
        values.push_back(weight(i, j));
      }
    }
    const int row = glp_add_rows(problem.get(), 1);
    glp_set_row_bnds(problem.get(), row,
                     low == high    ? GLP_FX
                     : low == -kInf ? GLP_UP
                     : high == kInf ? GLP_LO
                                    : GLP_DB,
                     low, high);
    glp_set_mat_row(problem.get(), row, static_cast<int>(columns.size()) - 1, columns.data(), values.data());
  };
  for (Index item = 0; item < lp.items; ++item) {
    for (Index j = 0; j < lp.owners; ++j) {
      const bool allowed = lp.cost(item, j) < kInf;
      glp_set_col_bnds(problem.get(), column(item, j), allowed ? GLP_DB : GLP_FX, 0, 1);
      glp_set_obj_coef(problem.get(), column(item, j), allowed ? lp.cost(item, j) : 0);
    }
    add_row(lp.min[item], lp.max[item], [&](Index i, Index /*j*/) { return i == item ? 1.0 : 0.0; });
  }
  for (const Rows& rows : lp.rows) {
    for (Index k = 0; k < rows.low.size(); ++k) {
      add_row(rows.low[k], rows.high[k], [&](Index i, Index j) { return rows.row(j) == k ? rows.weights(i, j) : 0.0; });
    }
  }
  glp_smcp settings;
  glp_init_smcp(&settings);
  settings.msg_lev = GLP_MSG_OFF;
  REQUIRE(glp_simplex(problem.get(), &settings) == 0);
  if (glp_get_status(problem.get()) == GLP_NOFEAS) return std::nullopt;
  REQUIRE(glp_get_status(problem.get()) == GLP_OPT);
  return glp_get_obj_val(problem.get());
}

/// The same problem in other units, with forbidden pairs written as infinities, as huge costs, or by leaving them out.
struct Disguise {
  explicit Disguise(Random& random, const Lp& lp, bool feasible) {
    const bool rescaled = random.chance(0.3);
    const auto scale = [&] { return rescaled ? std::pow(10.0, random.whole(-9, 9)) : 1.0; };
    cost_scale = scale() * (random.chance(0.2) ? -1 : 1);
    for (std::size_t n = 0; n < lp.rows.size(); ++n) row_scales.push_back(scale());
    sparse = random.chance(0.3);
    huge = !sparse && feasible && random.chance(0.2);
  }
  double cost_scale;
  std::vector<double> row_scales;
  bool sparse;
  bool huge;
};

badmm::Result solve(const Lp& lp, const Disguise& disguise, const badmm::Options& options) {
  std::vector<Index> pairs;  // Positions in a column-major matrix, with each item's owners in falling order.
  Eigen::VectorXi starts = Eigen::VectorXi::Zero(lp.items + 1);
  for (Index i = 0; i < lp.items; ++i) {
    for (Index j = lp.owners - 1; j >= 0; --j) {
      if (lp.cost(i, j) < kInf) pairs.push_back(j * lp.items + i);
    }
    starts[i + 1] = static_cast<int>(pairs.size());
  }
  Eigen::VectorXi indices(pairs.size());
  for (Index n = 0; n < indices.size(); ++n) indices[n] = static_cast<int>(pairs[n] / lp.items);
  std::vector<MatrixXd> kept;
  kept.reserve(1 + lp.rows.size());
  const auto values = [&](const MatrixXd& dense, double scale) {
    MatrixXd& stored = kept.emplace_back(dense * scale);
    if (disguise.sparse) stored.resize(indices.size(), 1);
    for (Index n = 0; disguise.sparse && n < indices.size(); ++n) stored(n) = dense(pairs[n]) * scale;
    return badmm::per_pair(stored);
  };
  auto problem = disguise.sparse ? badmm::Problem(starts, indices, lp.owners) : badmm::Problem(lp.items, lp.owners);
  for (std::size_t n = 0; n < lp.rows.size(); ++n) {
    const Rows& rows = lp.rows[n];
    const double scale = disguise.row_scales[n];
    problem.add_range(std::to_string(n), values(rows.weights, scale), rows.low * scale, rows.high * scale,
                      rows.over_all ? badmm::Over::all_owners : badmm::Over::each_owner);
  }
  const badmm::Linear objective(values(lp.cost.cwiseMin(disguise.huge ? 1e20 : kInf), disguise.cost_scale),
                                disguise.cost_scale < 0 ? badmm::Sense::maximize : badmm::Sense::minimize);
  const badmm::BoundedSum local(badmm::per_item(lp.min), badmm::per_item(lp.max));
  return badmm::BadmmSolver(objective, local).solve(problem, options);
}

/// The shortfall that a conflict's multipliers prove, by brute force.
double proven_shortfall(const Lp& lp, const Disguise& disguise, const badmm::Conflict& conflict) {
  if (conflict.item) {
    return lp.min[*conflict.item] - static_cast<double>((lp.cost.row(*conflict.item).array() < kInf).count());
  }
  MatrixXd reduced = MatrixXd::Zero(lp.items, lp.owners);
  double shortfall = 0;
  for (std::size_t n = 0; n < lp.rows.size(); ++n) {
    const Rows& rows = lp.rows[n];
    const VectorXd ray = conflict.multipliers.at(std::to_string(n)) * disguise.row_scales[n];
    for (Index j = 0; j < lp.owners; ++j) reduced.col(j) += ray[rows.row(j)] * rows.weights.col(j);
    for (Index k = 0; k < ray.size(); ++k) {
      shortfall -= ray[k] == 0 ? 0 : ray[k] * (ray[k] > 0 ? rows.high[k] : rows.low[k]);
    }
  }
  for (Index i = 0; i < lp.items; ++i) {
    std::vector<double> row;
    for (Index j = 0; j < lp.owners; ++j) {
      if (lp.cost(i, j) < kInf) row.push_back(reduced(i, j));
    }
    std::sort(row.begin(), row.end());
    double taken = 0;
    for (const double value : row) {
      if (taken < lp.min[i] || (taken < lp.max[i] && value < 0)) shortfall += value;
      ++taken;
    }
  }
  return shortfall;
}

void compare(int problems, badmm::Method method, double tolerance, int more_owners = 0) {
  int infeasible = 0;
  for (int seed = 0; seed < problems; ++seed) {
    Random random(seed);
    const Lp lp(random, more_owners);
    const std::optional<double> optimum = glpk_optimum(lp);
    const Disguise disguise(random, lp, optimum.has_value());
    const auto result =
        solve(lp, disguise, {.tolerance = tolerance, .method = method, .rounding = badmm::Rounding::none});
    CAPTURE(seed, result.message, result.iterations, lp.items, lp.owners, disguise.huge);
    CHECK(to_string(result.status) == (optimum ? "optimal" : "infeasible"));
    if (optimum && result.status == badmm::Status::optimal) {
      const double slack = tolerance * std::max(std::abs(*optimum), 1.0);
      CHECK_THAT(result.objective / disguise.cost_scale, WithinAbs(*optimum, 3 * slack));
      CHECK(result.bound / disguise.cost_scale <= *optimum + 1e-8 * std::max(std::abs(*optimum), 1.0));
    } else if (result.conflict) {
      ++infeasible;
      CHECK(result.conflict->shortfall > 0);
      CHECK_THAT(proven_shortfall(lp, disguise, *result.conflict), WithinRel(result.conflict->shortfall, 1e-6));
    }
  }
  CHECK(infeasible > problems / 10);
  CHECK(infeasible < problems * 2 / 3);
}

}  // namespace

TEST_CASE("newton agrees with GLPK on status and optimum") { compare(5000, badmm::Method::newton, 1e-6); }
TEST_CASE("newton agrees with GLPK at a tight tolerance") { compare(500, badmm::Method::newton, 1e-9); }
TEST_CASE("newton agrees with GLPK where owners outnumber items") { compare(400, badmm::Method::newton, 1e-6, 100); }
TEST_CASE("bregman agrees with GLPK on status and optimum") { compare(1000, badmm::Method::bregman, 1e-4); }
