#include <algorithm>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "badmm/io/detail/short_form/job.hpp"
#include "badmm/io/output.hpp"
#include "support/catch.hpp"

namespace {

using namespace badmm;
using detail::kInfinity;

struct Shipments {
  Eigen::MatrixXd unit;
  Eigen::VectorXd demand, least, most;
  bool optional;

  [[nodiscard]] io::Input input() const {
    io::detail::Job job{{unit.rows(), unit.cols(), false, {}, {}}, detail::source_of(per_pair(unit))};
    job.sizes = detail::source_of(per_item(demand));
    job.least = least;
    job.most = most;
    job.optional = optional;
    job.split = true;
    return io::detail::input_of(job);
  }

  /// The least (units left out, cost), by trying every whole split from a pair on.
  [[nodiscard]] std::pair<double, double> best(Index pair, double left, Eigen::VectorXd& load) const {
    const Index item = pair / (unit.cols() + 1);
    const Index owner = pair % (unit.cols() + 1);
    if (item == unit.rows()) return {(load.array() >= least.array()).all() ? 0 : kInfinity, 0};
    if (owner == 0) left = demand[item];
    if (owner == unit.cols()) {
      if (left > 0 && !optional) return {kInfinity, 0};
      const auto [out, cost] = best(pair + 1, 0, load);
      return {out + left, cost};
    }
    std::pair found = best(pair + 1, left, load);
    const double before = load[owner];
    for (int amount = 1; std::isfinite(unit(item, owner)) && amount <= std::min(left, most[owner] - before); ++amount) {
      load[owner] = before + amount;
      const auto [out, cost] = best(pair + 1, left - amount, load);
      found = std::min(found, {out, cost + amount * unit(item, owner)});
    }
    load[owner] = before;
    return found;
  }
};

Shipments random_shipments(std::mt19937_64& random, Index items, Index owners, int most_demand) {
  const auto below = [&](Index count) { return static_cast<double>(random() % count); };
  Shipments made{Eigen::MatrixXd(items, owners), Eigen::VectorXd(items), Eigen::VectorXd(owners),
                 Eigen::VectorXd(owners), below(3) == 0};
  for (Index item = 0; item < items; ++item) {
    made.demand[item] = below(most_demand + 1);
    for (Index owner = 0; owner < owners; ++owner) {
      made.unit(item, owner) = owner != item % owners && below(5) == 0 ? kInfinity : below(7) - 1;
    }
  }
  for (Index owner = 0; owner < owners; ++owner) {
    made.most[owner] = below(8) == 0 ? 1e30 : below(most_demand * items * 3 / (2 * owners) + 2);
    made.least[owner] = below(4) == 0 ? std::min(made.most[owner], below(most_demand + 2)) : -kInfinity;
  }
  return made;
}

/// From prices that are any good or none.
Result settled(const io::Input& input, std::mt19937_64& random) {
  Result result;
  result.status = Status::optimal;
  Eigen::VectorXd& prices = result.prices.constraints["capacity"] = Eigen::VectorXd::Zero(input.problem.owners());
  for (double& price : prices) price = random() % 2 == 0 ? 0 : static_cast<double>(random() % 1000) / 137 - 2;
  io::settle_amounts(input, result);
  CHECK((result.stages.size() == 1 && result.stages[0].name == "network"));
  return result;
}

TEST_CASE("amounts are whole and the best of all splits, or the limits are proved to conflict") {
  std::mt19937_64 random(5);
  int infeasible = 0;
  for (int trial = 0; trial < 300; ++trial) {
    INFO("trial " << trial);
    const Shipments made = random_shipments(random, 1 + trial % 3, 1 + trial / 3 % 3, 3);
    const Result result = settled(made.input(), random);
    Eigen::VectorXd load = Eigen::VectorXd::Zero(made.unit.cols());
    const auto [out, cost] = made.best(0, 0, load);
    if (out == kInfinity) {
      REQUIRE(result.status == Status::infeasible);
      const Eigen::VectorXd& signs = result.conflict->multipliers.at("capacity");
      double shortfall = 0;
      for (Index item = 0; item < made.unit.rows(); ++item) {
        const double least = made.unit.row(item).transpose().array().isFinite().select(signs, 1).minCoeff();
        shortfall += made.demand[item] * (made.optional ? std::min(least, 0.0) : least);
      }
      for (Index j = 0; j < signs.size(); ++j)
        shortfall -= signs[j] > 0 ? made.most[j] : signs[j] < 0 ? -made.least[j] : 0;
      CHECK((shortfall > 0 && shortfall == result.conflict->shortfall));
      ++infeasible;
      continue;
    }
    REQUIRE(result.status == Status::optimal);
    const Eigen::MatrixXd amounts =
        made.demand.asDiagonal() * result.x.reshaped<Eigen::RowMajor>(made.unit.rows(), made.unit.cols());
    CHECK((amounts.array() - amounts.array().round()).abs().maxCoeff() < 1e-12);
    CHECK_THAT(made.demand.sum() - amounts.sum(), WithinAbs(out, 1e-12));
    CHECK(result.objective - result.penalty == cost);
  }
  CHECK((infeasible > 20 && infeasible < 200));
}

TEST_CASE("amounts that are not whole meet the bound of their prices") {
  std::mt19937_64 random(6);
  for (int trial = 0; trial < 20; ++trial) {
    Shipments made = random_shipments(random, 200, 7, 50);
    made.optional = true;
    const Result whole = settled(made.input(), random);
    for (Eigen::VectorXd* amounts : {&made.demand, &made.least, &made.most}) *amounts *= 0.1;
    const Result tenths = settled(made.input(), random);
    REQUIRE((whole.status == Status::optimal && tenths.status == Status::optimal));
    CHECK_THAT(tenths.bound, WithinAbs(tenths.objective, 1e-8));
    CHECK_THAT(10 * tenths.objective, WithinAbs(whole.objective, 1e-7));
  }
}

TEST_CASE("masses that span thirty powers of ten, and match only up to rounding, are no conflict") {
  std::mt19937_64 random(7);
  const auto masses = [&](Index count) {
    Eigen::VectorXd all(count);
    for (double& mass : all) mass = std::pow(10, -static_cast<double>(random() % 3000) / 100);
    return Eigen::VectorXd(all / all.sum());
  };
  for (int trial = 0; trial < 40; ++trial) {
    INFO("trial " << trial);
    Shipments made = random_shipments(random, 30, 12, 1);
    made.unit = made.unit.cwiseMin(9);
    made.optional = false;
    made.demand = masses(30);
    made.most = masses(12);
    made.least = trial % 2 == 0 ? made.most : Eigen::VectorXd::Zero(12);
    const Result result = settled(made.input(), random);
    REQUIRE(result.status == Status::optimal);
    const Eigen::MatrixXd x = result.x.reshaped<Eigen::RowMajor>(30, 12);
    const Eigen::ArrayXd loads = x.transpose() * made.demand;
    CHECK((x.rowwise().sum().array() - 1).abs().maxCoeff() < 1e-12);
    CHECK((loads <= (1 + 1e-11) * made.most.array() && loads >= (1 - 1e-11) * made.least.array()).all());

    made.demand *= 1 + 1e-10;
    CHECK(settled(made.input(), random).status == Status::infeasible);
  }
}

}  // namespace
