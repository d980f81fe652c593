#pragma once

#include <badmm/badmm.hpp>

#include "support/random.hpp"

/// Generalized assignment with real-valued costs and sizes, and capacities that bind.
struct Gap {
  Gap(Eigen::Index items, Eigen::Index owners, std::uint64_t seed = 0) {
    Random random(seed);
    size = random.matrix(items, owners, 1, 100);
    cost = random.matrix(items, owners, 100, 120) - size;
    capacity = 0.8 * size.colwise().sum().transpose() / static_cast<double>(owners);
  }

  [[nodiscard]] badmm::Problem problem() const {
    return badmm::Problem(cost.rows(), cost.cols()).add_at_most("capacity", badmm::per_pair(size), capacity);
  }
  [[nodiscard]] auto solver() const { return badmm::BadmmSolver(badmm::Linear(cost), badmm::ExactlyOne{}); }
  [[nodiscard]] badmm::Result solve(badmm::Options options = {}) const {
    options.rounding = badmm::Rounding::none;
    return solver().solve(problem(), options);
  }

  Eigen::MatrixXd size, cost;
  Eigen::VectorXd capacity;
};

/// The paper's synthetic problem, with one inequality and one equality for each owner.
struct Paper {
  Paper(Eigen::Index items, Eigen::Index owners)
      : level(0.3 * static_cast<double>(items) / static_cast<double>(owners)) {
    Random random(1);
    omega = random.matrix(items, owners);
    u = random.vector(items, -1, 0);
    v = random.vector(items);
  }

  [[nodiscard]] badmm::Problem problem() const {
    badmm::Problem made(omega.rows(), omega.cols());
    return made.add_at_most("u", badmm::per_item(u), -level).add_equal("v", badmm::per_item(v), level);
  }

  double level;
  Eigen::MatrixXd omega;
  Eigen::VectorXd u, v;
};

inline Eigen::MatrixXd x_of(const badmm::Result& result, Eigen::Index owners) {
  return result.x.reshaped<Eigen::RowMajor>(result.x.size() / owners, owners);
}
