// Three items prefer the first of two owners, who has room for one.

#include <badmm/badmm.hpp>
#include <iostream>

int main() {
  const Eigen::MatrixXd cost{{1, 2}, {1, 3}, {1, 5}};
  badmm::Problem problem(3, 2);
  problem.add_at_most("load", 1, Eigen::Vector2d(1, 3));

  const badmm::Result result = badmm::BadmmSolver(badmm::Linear(cost), badmm::ExactlyOne{}).solve(problem);
  if (!result.integer) return 1;
  std::cout << to_string(result.status) << ", cost " << result.integer->objective << ", owners "
            << result.integer->owners.transpose() << '\n';
}
