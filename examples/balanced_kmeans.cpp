// k-means whose clusters have near-equal sizes. Each round assigns the points under limits, and then moves the centres.
// The distances are never stored, and each round starts from the prices of the one before.

#include <badmm/badmm.hpp>
#include <iostream>
#include <limits>
#include <random>

int main() {
  constexpr badmm::Index kPoints = 3000;
  constexpr badmm::Index kClusters = 6;
  std::mt19937 random(1);
  std::exponential_distribution<double> skewed;  // Plain k-means would give very uneven clusters.
  Eigen::MatrixXd points(kPoints, 2);
  for (double& coordinate : points.reshaped()) coordinate = skewed(random);
  Eigen::MatrixXd centres = points.topRows(kClusters);

  badmm::Problem problem(kPoints, kClusters);
  problem.add_range("size", 1, 490, 510);

  badmm::Options options;
  double before = std::numeric_limits<double>::infinity();
  for (int round = 1;; ++round) {
    const badmm::BadmmSolver solver(badmm::Linear(badmm::distances(points, centres)), badmm::ExactlyOne{});
    const badmm::Result result = solver.solve(problem, options);
    if (!result.integer || !result.integer->feasible) return 1;
    const Eigen::VectorXd& sizes = result.integer->totals.at("size");
    if (result.integer->objective > (1 - 1e-4) * before) {
      std::cout << round << " rounds, sum of squares " << result.integer->objective << ", sizes " << sizes.transpose()
                << '\n';
      return 0;
    }
    before = result.integer->objective;
    options.warm_start = result.prices;

    centres.setZero();
    for (const auto [point, cluster] : result.integer->pairs())
      centres.row(cluster) += points.row(point) / sizes[cluster];
  }
}
