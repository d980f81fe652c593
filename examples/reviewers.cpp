// Sparse eligibility, several owners for each item, and one budget over all owners: papers go to two reviewers each.

#include <badmm/badmm.hpp>
#include <iostream>
#include <vector>

int main() {
  // Only the listed pairs of paper and reviewer are eligible.
  const std::vector<Eigen::Triplet<double>> bids{{0, 0, 3}, {0, 1, 2}, {0, 3, 3}, {1, 0, 3}, {1, 2, 1},
                                                 {1, 3, 3}, {2, 0, 2}, {2, 1, 1}, {2, 2, 2}, {2, 3, 3}};
  Eigen::SparseMatrix<double, Eigen::RowMajor> score(3, 4);
  score.setFromTriplets(bids.begin(), bids.end());
  const Eigen::Vector4d fee(0, 0, 0, 100);  // Reviewer 3 is paid for each paper.

  badmm::Problem problem(score);
  problem.add_range("load", 1, 1, 2);
  problem.add_at_most("fees", badmm::per_owner(fee), 100, badmm::Over::all_owners);
  const badmm::BadmmSolver solver(badmm::Linear(score, badmm::Sense::maximize), badmm::BoundedSum(2, 2));
  const badmm::Result result = solver.solve(problem);
  if (!result.integer || !result.integer->feasible) return 1;

  std::cout << "each paper's reviewers:\n" << result.integer->owners << "\nscore " << result.integer->objective << '\n';
}
