// Users' own policies. Each problem has a planted optimum: its linear part is chosen so that a known X meets the
// optimality conditions, which gives the optimal value in closed form.

#include <stdexcept>

#include "support/catch.hpp"
#include "support/problems.hpp"

using badmm::BadmmSolver;
using badmm::ConstRow;
using badmm::ExactlyOne;
using badmm::Index;
using badmm::Problem;
using badmm::Row;
using badmm::Status;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

constexpr Index kItems = 12;
constexpr Index kOwners = 4;

/// An optimal X whose rows sum to 1 and hold a zero, with binding capacities.
struct Planted {
  Planted() : x(random.vector(kItems * kOwners, 0.2, 1)), size(random.matrix(kItems, kOwners, 1, 3)), cost(x.size()) {
    const VectorXd prices = random.vector(kOwners, 0.2, 1);
    for (Index i = 0; i < kItems; ++i) {
      row(x, i)[i % kOwners] = 0;
      row(x, i) /= row(x, i).sum();
      row(cost, i) = -size.row(i).transpose().cwiseProduct(prices);
      row(cost, i)[i % kOwners] += 0.5;
      capacity += size.row(i).transpose().cwiseProduct(row(x, i));
    }
  }

  static Row row(VectorXd& all, Index item) { return all.segment(item * kOwners, kOwners); }
  [[nodiscard]] Problem problem() const {
    return Problem(kItems, kOwners).add_at_most("capacity", badmm::per_pair(size), capacity);
  }

  /// `cost` must by now have had the gradients of all other terms at x taken from it.
  template <class Objective, class Local>
  void require_optimum(const Objective& objective, const Local& local, double optimum) const {
    const auto result =
        BadmmSolver(objective, local).solve(problem(), {.tolerance = 1e-5, .keep_x = true, .max_iterations = 20000});
    CAPTURE(result.message);
    REQUIRE(to_string(result.status) == "optimal");
    CHECK(result.method == badmm::Method::bregman);
    CHECK_THAT(result.objective, WithinRel(optimum, 1e-4));
    CHECK(result.bound <= optimum + 1e-9);
    if constexpr (std::same_as<Local, ExactlyOne>) {
      CHECK(result.integer->owners.rows() == kItems);
      CHECK((!result.integer->feasible || result.integer->objective >= optimum));
    } else {
      CHECK_FALSE(result.integer->feasible);
      CHECK_THAT(result.integer->message, mentions("could break the custom local constraint"));
    }
  }

  Random random{7};
  VectorXd x;
  MatrixXd size;
  VectorXd cost;
  VectorXd capacity = VectorXd::Zero(kOwners);
};

struct Exponential {
  const VectorXd& cost;
  [[nodiscard]] double item_value(Index i, ConstRow x) const {
    return (2 * x).array().exp().sum() + cost.segment(i * kOwners, kOwners).dot(x);
  }
  void item_gradient(Index i, ConstRow x, Row out) const {
    out = 2 * (2 * x).array().exp() + cost.segment(i * kOwners, kOwners).array();
  }
};

/// cost . x, plus half the squared difference of each row from the next.
struct Neighbours {
  const VectorXd& cost;
  [[nodiscard]] double value(ConstRow x) const {
    return cost.dot(x) + (x.tail(x.size() - kOwners) - x.head(x.size() - kOwners)).squaredNorm() / 2;
  }
  void gradient(ConstRow x, Index i, Row out) const {
    const auto row = [&](Index item) { return x.segment(std::clamp<Index>(item, 0, kItems - 1) * kOwners, kOwners); };
    out = cost.segment(i * kOwners, kOwners) + 2 * row(i) - row(i - 1) - row(i + 1);
  }
};

struct QuadraticSurrogate : Neighbours {
  double coefficient = 2;
  void surrogate(Index /*item*/, Row out) const { out.setConstant(coefficient); }
};

/// g keeps the difference within each pair of rows, and bounds the differences between pairs by squares.
struct PairedSurrogate : Neighbours {
  [[nodiscard]] static Index block_count() { return kItems / 2; }
  [[nodiscard]] static std::vector<Index> block(Index k) { return {2 * k + 1, 2 * k}; }
  static void block_gradient(Index /*block*/, ConstRow x, Row out) {
    out << 3 * x.head(kOwners) - x.tail(kOwners), 3 * x.tail(kOwners) - x.head(kOwners);
  }
};

struct CarelessSolver : PairedSurrogate {
  static void solve_block(Index /*block*/, ConstRow /*linear*/, double /*beta*/, ConstRow /*centre*/, Row x) {
    x.setOnes();
  }
};

struct Ball {
  VectorXd squared_radius;
  [[nodiscard]] double value(Index i, ConstRow x) const { return x.squaredNorm() - squared_radius[i]; }
  static void gradient(Index /*item*/, ConstRow x, Row out) { out = 2 * x; }
};

struct Caps {
  const VectorXd& cap;
  void solve_row(Index i, ConstRow gamma, ConstRow eta, Row x) const {
    x = (-eta.array() / (2 * gamma.array())).max(0).min(cap.segment(i * kOwners, kOwners).array());
  }
};

/// The sum of exp(total_j), with room for mistakes.
struct SoftMax {
  const MatrixXd& size;
  double slope_factor = 1;
  double broken_above = 1e300;
  [[nodiscard]] badmm::Values weights() const { return badmm::per_pair(size); }
  [[nodiscard]] double value(Index /*k*/, double z) const { return z > broken_above ? std::nan("") : std::exp(z); }
  [[nodiscard]] double slope(Index k, double z) const { return slope_factor * value(k, z); }
  [[nodiscard]] double curvature(Index k, double z) const { return slope(k, z); }
};

struct Throwing : Exponential {
  static void item_gradient(Index item, ConstRow /*x*/, Row out) {
    if (item == 77) throw std::range_error("from the policy");
    out.setZero();
  }
};

struct LacksCurvature : badmm::Linear {
  [[nodiscard]] static badmm::Values weights() { return 1.0; }
};
static_assert(!badmm::ObjectivePolicy<LacksCurvature> && !badmm::ObjectivePolicy<Neighbours> &&
              !badmm::LocalPolicy<int>);

}  // namespace

TEST_CASE("an objective that is separable by item") {
  Planted planted;
  planted.cost -= (2 * (2 * planted.x).array().exp()).matrix();
  const Exponential f{planted.cost};
  CHECK(badmm::check_objective(planted.problem(), f).empty());
  planted.require_optimum(f, ExactlyOne{}, (2 * planted.x).array().exp().sum() + planted.cost.dot(planted.x));
}

TEST_CASE("an objective that couples neighbours, with g by squares or by blocks") {
  Planted planted;
  const VectorXd none = VectorXd::Zero(planted.x.size());
  for (Index i = 0; i < kItems; ++i) {
    VectorXd gradient(kOwners);
    Neighbours{none}.gradient(planted.x, i, gradient);
    Planted::row(planted.cost, i) -= gradient;
  }
  const Neighbours f{planted.cost};
  CHECK(badmm::check_objective(planted.problem(), QuadraticSurrogate{f}).empty());
  CHECK(badmm::check_objective(planted.problem(), PairedSurrogate{f}).empty());
  planted.require_optimum(QuadraticSurrogate{f}, ExactlyOne{}, f.value(planted.x));
  planted.require_optimum(QuadraticSurrogate{f, 0.01}, ExactlyOne{}, f.value(planted.x));
  planted.require_optimum(PairedSurrogate{f}, ExactlyOne{}, f.value(planted.x));
  CHECK_THROWS_WITH(BadmmSolver(CarelessSolver{{f}}).solve(planted.problem()), mentions("left the local set"));
  CHECK_THROWS_WITH(BadmmSolver(PairedSurrogate{f}).solve(planted.problem(), {.method = badmm::Method::newton}),
                    mentions("use bregman"));
}

TEST_CASE("a convex constraint that differs by item") {
  Planted planted;
  Ball ball{VectorXd(kItems)};
  for (Index i = 0; i < kItems; ++i) {
    ball.squared_radius[i] = Planted::row(planted.x, i).squaredNorm();
    Planted::row(planted.cost, i) -= 2 * planted.random.real(0.5, 2) * Planted::row(planted.x, i);
  }
  const MatrixXd cost = planted.cost.reshaped<Eigen::RowMajor>(kItems, kOwners);
  planted.require_optimum(badmm::Linear(cost), ball, planted.cost.dot(planted.x));

  const BadmmSolver solver(badmm::Linear(cost), ball);
  CHECK(solver.solve(Problem(kItems, kOwners).add_at_least("load", 1, 5), {.max_iterations = 5000}).status ==
        Status::infeasible);
  ball.squared_radius[3] = -1;
  CHECK_THROWS_WITH(BadmmSolver(badmm::Linear(cost), ball).solve(planted.problem()), mentions("item 3: no row"));
}

TEST_CASE("a row solver of one's own") {
  Planted planted;
  VectorXd cap = VectorXd::Ones(planted.x.size());
  for (Index n = 1; n < cap.size(); n += 3) {
    cap[n] = planted.x[n];
    planted.cost[n] -= 1;
  }
  const MatrixXd cost = planted.cost.reshaped<Eigen::RowMajor>(kItems, kOwners);
  planted.require_optimum(badmm::Linear(cost), Caps{cap}, planted.cost.dot(planted.x));
}

TEST_CASE("an objective of totals gets the Newton method") {
  const MatrixXd size = MatrixXd::Constant(40, 4, 0.1);
  const auto result = BadmmSolver(SoftMax{size}, ExactlyOne{})
                          .solve(Problem(40, 4).add_at_most("first", 1, Eigen::Vector4d(4, 40, 40, 40)));
  CHECK(result.method == badmm::Method::newton);
  CHECK(result.status == Status::optimal);
  CHECK_THAT(result.objective, WithinRel(std::exp(0.4) + 3 * std::exp(1.2), 2e-6));
}

TEST_CASE("a NaN from a policy is a numerical error") {
  const MatrixXd size = MatrixXd::Constant(40, 4, 0.1);
  const auto result = BadmmSolver(SoftMax{size, 1, GENERATE(-1.0, 1.1)}, ExactlyOne{})
                          .solve(Problem(40, 4).add_at_most("first", 1, Eigen::Vector4d(4, 40, 40, 40)),
                                 {.method = GENERATE(badmm::Method::newton, badmm::Method::bregman)});
  CHECK(to_string(result.status) == "numerical_error");
}

TEST_CASE("an exception from a policy leaves the parallel region") {
  const VectorXd cost = VectorXd::Zero(200 * kOwners);
  CHECK_THROWS_AS(BadmmSolver(Throwing{{cost}}).solve(Problem(200, kOwners), {.threads = 2}), std::range_error);
}

TEST_CASE("the checker finds wrong derivatives and a g that is too flat") {
  const Planted planted;
  const auto only_fault = [&](const auto& objective) {
    const auto faults = badmm::check_objective(planted.problem(), objective);
    REQUIRE(faults.size() == 1);
    return faults[0];
  };
  struct WrongGradient : Exponential {
    void item_gradient(Index i, ConstRow x, Row out) const {
      Exponential::item_gradient(i, x, out);
      out[2] += 0.01;
    }
  };
  CHECK(badmm::check_objective(planted.problem(), SoftMax{planted.size}).empty());
  CHECK(badmm::check_objective(planted.problem(), badmm::Logarithmic(planted.size, 2.0)).empty());
  CHECK_THAT(only_fault(SoftMax{planted.size, 1.01}), mentions("slope disagrees with finite differences"));
  CHECK_THAT(only_fault(WrongGradient{{planted.cost}}),
             mentions("gradient disagrees with finite differences: for pair 2"));
  CHECK_THAT(only_fault(QuadraticSurrogate{{planted.cost}, 1.7}), mentions("Omega_1 = g - f is not convex"));
}
