// Objectives and local constraints of one's own. Jobs are shared among machines, under four models.

#include <badmm/badmm.hpp>
#include <iostream>

using badmm::ConstRow;
using badmm::Index;
using badmm::Row;

namespace {

constexpr Index kJobs = 30;
constexpr Index kMachines = 3;

/// A function of each machine's total: its queue grows as load / (speed - load). This kind gets the Newton method.
struct Congestion {
  Eigen::Vector3d speed{12, 15, 24};

  [[nodiscard]] static badmm::Values weights() { return 1.0; }
  [[nodiscard]] double value(Index j, double load) const { return load / (speed[j] - load); }
  [[nodiscard]] double slope(Index j, double load) const { return speed[j] / std::pow(speed[j] - load, 2); }
  [[nodiscard]] double curvature(Index j, double load) const { return 2 * speed[j] / std::pow(speed[j] - load, 3); }
  [[nodiscard]] double domain_max(Index j) const { return speed[j]; }
};

/// Separable by job, so g = f: the cube of each share, at a price.
struct Cubes {
  const Eigen::ArrayXXd& price;

  [[nodiscard]] double item_value(Index job, ConstRow x) const { return (price.col(job) * x.array().cube()).sum(); }
  void item_gradient(Index job, ConstRow x, Row out) const { out = 3 * price.col(job) * x.array().square(); }
};

/// Couples jobs without totals: a price, and the squared difference between each job's row and the next.
struct Smoothness {
  const Eigen::ArrayXXd& price;

  [[nodiscard]] double value(ConstRow x) const {
    const Index count = x.size() - kMachines;
    return price.matrix().reshaped().dot(x) + (x.head(count) - x.tail(count)).squaredNorm();
  }
  void gradient(ConstRow x, Index job, Row out) const {
    const auto row = [&](Index n) { return x.segment(std::clamp<Index>(n, 0, kJobs - 1) * kMachines, kMachines); };
    out = price.col(job).matrix() + 2 * (2 * row(job) - row(job - 1) - row(job + 1));
  }
  /// g = 4 x^2, since (a - b)^2 <= 2 a^2 + 2 b^2 and each row has two neighbours.
  static void surrogate(Index /*job*/, Row out) { out.setConstant(4); }
};

/// Each job is fully placed, and spread out: the sum of its squared shares is at most a half.
struct Spread : badmm::ExactlyOne {
  [[nodiscard]] static double value(Index /*job*/, ConstRow x) { return x.squaredNorm() - 0.5; }
  static void gradient(Index /*job*/, ConstRow x, Row out) { out = 2 * x; }
};

template <badmm::ObjectivePolicy Objective, badmm::LocalPolicy Local>
bool show(const char* name, const Objective& objective, const Local& local) {
  badmm::Problem problem(kJobs, kMachines);
  problem.add_at_most("slots", 1, 13);
  for (const std::string& fault : badmm::check_objective(problem, objective)) {
    std::cout << name << ": " << fault << '\n';
  }
  const auto result =
      badmm::BadmmSolver(objective, local).solve(problem, {.tolerance = 1e-4, .rounding = badmm::Rounding::none});
  std::cout << name << ": " << to_string(result.status) << ", " << result.objective << ", loads "
            << result.totals.at("slots").transpose() << '\n';
  return result.status == badmm::Status::optimal;
}

}  // namespace

int main() {
  const Eigen::ArrayXXd price = 2 + Eigen::ArrayXXd::Random(kMachines, kJobs);  // A column for each job.
  const badmm::ExactlyOne whole;
  const bool solved = show("congestion", Congestion{}, whole) && show("cubes", Cubes{price}, whole) &&
                      show("smoothness", Smoothness{price}, whole) &&
                      show("spread", badmm::Linear(price.transpose()), Spread{});
  return solved ? 0 : 1;
}
