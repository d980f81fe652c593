// Solving every day: start from yesterday's prices, and place a late arrival without solving.

#include <badmm/badmm.hpp>
#include <iostream>

int main() {
  constexpr badmm::Index kLoans = 5000;
  constexpr badmm::Index kLenders = 8;
  Eigen::MatrixXf rate = 1 + Eigen::ArrayXXf::Random(kLoans, kLenders).abs();
  const Eigen::VectorXf amount = 2 + Eigen::ArrayXf::Random(kLoans);

  badmm::Problem problem(kLoans, kLenders);
  problem.add_at_most("funds", badmm::per_item(amount), Eigen::VectorXd::LinSpaced(kLenders, 600, 2200));
  const badmm::BadmmSolver solver(badmm::Linear(rate), badmm::ExactlyOne{});
  const badmm::Result yesterday = solver.solve(problem, {.rounding = badmm::Rounding::none});

  rate.topRows(50) = 1 + Eigen::ArrayXXf::Random(50, kLenders).abs();  // The solver borrows `rate`, and sees this.
  const badmm::Result today =
      solver.solve(problem, {.rounding = badmm::Rounding::none, .warm_start = yesterday.prices});
  std::cout << "sweeps: " << yesterday.sweeps << " from nothing, " << today.sweeps << " from earlier prices\n";

  const Eigen::RowVectorXf new_rate = 1 + Eigen::ArrayXf::Random(kLenders).abs();
  badmm::Problem arrival(1, kLenders);
  arrival.add_at_most("funds", 2.5, 0);  // The new loan's amount. The limit plays no part.
  const badmm::BadmmSolver quote(badmm::Linear(new_rate), badmm::ExactlyOne{});
  std::cout << "loan 5001 goes to lender " << quote.assign(arrival, today.prices, 5001) << '\n';
  return today.status == badmm::Status::optimal ? 0 : 1;
}
