#include <badmm/badmm.hpp>
#include <iostream>

int main() {
  const Eigen::MatrixXd cost{{4, 6}, {3, 9}, {5, 7}, {2, 8}};  // 4 items, 2 owners
  const Eigen::Vector4d size(3, 2, 2, 4);
  const Eigen::Vector2d capacity(6, 7);

  badmm::Problem problem(4, 2);
  problem.add_at_most("capacity", badmm::per_item(size), capacity);
  const badmm::BadmmSolver solver(badmm::Linear(cost), badmm::ExactlyOne{});
  const badmm::Result result = solver.solve(problem, {.tolerance = 1e-6});
  if (!result.integer || !result.integer->feasible) return 1;

  std::cout << "owners: " << result.integer->owners.transpose() << '\n'  // 1 0 1 0
            << "cost " << result.integer->objective << ", and none is below " << result.bound << '\n';
}
