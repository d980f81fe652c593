// The paper's production problem: offer each user at most one fund, so that every fund sells its supply to buyers as
// near to its target mix of groups as can be. Compared with a greedy heuristic.

#include <badmm/badmm.hpp>
#include <iostream>
#include <random>

using badmm::Index;

namespace {

constexpr Index kUsers = 4000;
constexpr Index kFunds = 5;
constexpr Index kGroups = 3;

/// Each user in turn gets the fund that they are likeliest to buy, among those still short of their group if there are
/// any, and else among those not yet sold out. Returns each fund's sales by group.
Eigen::MatrixXd greedy(const Eigen::MatrixXd& chance, const Eigen::VectorXi& group, const Eigen::MatrixXd& wanted) {
  Eigen::MatrixXd sold = Eigen::MatrixXd::Zero(kFunds, kGroups);
  for (Index user = 0; user < kUsers; ++user) {
    Index best = -1;
    double best_score = 0;
    for (Index fund = 0; fund < kFunds; ++fund) {
      const double score = chance(user, fund) + (sold(fund, group[user]) < wanted(fund, group[user]) ? 1 : 0);
      if (sold.row(fund).sum() < wanted.row(fund).sum() && score > best_score) {
        best = fund;
        best_score = score;
      }
    }
    if (best >= 0) sold(best, group[user]) += chance(user, best);
  }
  return sold;
}

}  // namespace

int main() {
  std::mt19937 random(1);
  const auto uniform = [&] { return static_cast<double>(random()) / 0x1p32; };
  const Eigen::MatrixXd chance = Eigen::MatrixXd::NullaryExpr(kUsers, kFunds, [&] { return 0.2 * uniform(); });
  const Eigen::VectorXi group =
      Eigen::VectorXi::NullaryExpr(kUsers, [&] { return static_cast<int>(kGroups * std::sqrt(uniform())); });
  const Eigen::MatrixXd target{{0.5, 0.3, 0.2}, {0.2, 0.2, 0.6}, {0.1, 0.6, 0.3}, {0.3, 0.3, 0.4}, {0.1, 0.1, 0.8}};
  const double supply = 90;

  badmm::Problem problem(kUsers, kFunds);
  problem.add_equal("supply", badmm::per_pair(chance), supply);
  const badmm::BadmmSolver solver(badmm::Psi(chance, badmm::per_item(group), supply, target), badmm::AtMostOne{});
  const badmm::Result result = solver.solve(problem);
  if (!result.integer) return 1;

  const Eigen::ArrayXXd share = greedy(chance, group, supply * target) / supply;
  const double greedy_index = ((share - target.array()) * (share / target.array()).log()).sum();
  std::cout << "greedy: index " << greedy_index << ", supply missed by " << (share.rowwise().sum() - 1).abs().mean()
            << "\nbadmm:  index " << result.integer->objective << ", supply missed by " << result.integer->equality_mapd
            << "\nbound:  index " << result.bound << '\n';
  return result.integer->objective < greedy_index ? 0 : 1;
}
