// The vector kernel against the sorting kernel, and both against the optimality conditions.

#include <algorithm>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/sweep/row_kernel.hpp"
#include "badmm/detail/sweep/simd/selection_lanes.hpp"
#include "support/catch.hpp"
#include "support/random.hpp"

using badmm::Index;
using badmm::detail::kLanes;
using badmm::detail::Lanes;

namespace {

struct RowProblem {
  RowProblem(Random& random, Index slots, bool equal_steps) : eta(slots), step(slots), x(slots) {
    const bool tied = random.chance(0.4);
    const double scale = std::pow(10.0, random.whole(-9, 9));
    const double width = scale * std::pow(10.0, random.real(-3, 2));
    const double shift = random.real(-1.5, 0.5);
    for (Index j = 0; j < slots; ++j) {
      eta[j] = scale * (shift + (tied ? random.whole(0, 2) / 2.0 : random.real()));
      step[j] = width * (equal_steps ? 1 : std::pow(10.0, random.real(-2, 2)));
    }
  }

  /// How far x is from meeting the conditions: feasible, and one level that no entry that could rise is below, and no
  /// entry that could fall is above. The level is 0 unless a limit on the sum says otherwise.
  [[nodiscard]] double error(double min, double max) const {
    double sum = 0;
    double scale = 0;
    double can_rise = badmm::detail::kInfinity;
    double can_fall = -can_rise;
    for (std::size_t j = 0; j < x.size(); ++j) {
      if (!(x[j] >= 0 && x[j] <= 1 + 1e-12)) return 1;
      sum += x[j];
      scale = std::max({scale, std::abs(eta[j]), step[j]});
      if (x[j] < 1 - 1e-12) can_rise = std::min(can_rise, eta[j] + step[j] * x[j]);
      if (x[j] > 0) can_fall = std::max(can_fall, eta[j] + step[j] * x[j]);
    }
    if (sum < max - 1e-9) can_fall = std::max(can_fall, 0.0);
    if (sum > min + 1e-9) can_rise = std::min(can_rise, 0.0);
    return std::max({min - sum, sum - max, (can_fall - can_rise) / scale});
  }

  std::vector<double> eta, step, x;
};

}  // namespace

TEST_CASE("the vector kernel agrees with the sorting kernel and is optimal") {
  const Index slots = GENERATE(1, 2, 3, 7, 10, 21, 100, 1000);
  const bool equal_steps = GENERATE(true, false);
  Random random(slots);
  badmm::detail::RowKernel kernel(slots);
  for (Index round = 0; round < 2 + 500 / slots; ++round) {
    const Index count = random.chance(0.5) ? kLanes : random.whole(1, kLanes);  // The rest of the tile is spare.
    std::vector<RowProblem> rows;
    std::vector<Lanes> eta(slots, Lanes(0.0));
    std::vector<Lanes> step(slots, Lanes(1.0));
    std::vector<Lanes> x(slots);
    std::vector<Lanes> slopes(slots);
    badmm::detail::SumLimits limits{0.0, 0.0};
    for (Index lane = 0; lane < count; ++lane) {
      const RowProblem& row = rows.emplace_back(random, slots, equal_steps);
      limits.min[lane] = random.whole(0, 1);
      limits.max[lane] = 1;
      for (Index j = 0; j < slots; ++j) std::tie(eta[j][lane], step[j][lane]) = std::pair(row.eta[j], row.step[j]);
    }
    if (equal_steps) {
      solve_simplex(eta.data(), least_of(eta.data(), slots), step[0], slots, limits, x.data());
    } else {
      solve_simplex(eta.data(), step.data(), slots, limits, slopes.data(), x.data());
    }
    double difference = 0;
    double error = 0;
    for (Index lane = 0; lane < count; ++lane) {
      RowProblem& row = rows[lane];
      kernel.solve(row.eta, row.step, {limits.min[lane], 1}, row.x);
      error = std::max(error, row.error(limits.min[lane], 1));
      for (Index j = 0; j < slots; ++j) {
        difference = std::max(difference, std::abs(std::exchange(row.x[j], x[j][lane]) - x[j][lane]));
      }
      error = std::max(error, row.error(limits.min[lane], 1));
    }
    for (Index lane = count; lane < kLanes; ++lane) difference += x[0][lane];
    CHECK(difference < 1e-9);
    CHECK(error < 1e-9);
  }
}

TEST_CASE("the best vertex holds just where the sorting kernel's answer is whole") {
  const Index slots = GENERATE(1, 2, 10, 100);
  Random random(slots);
  badmm::detail::RowKernel kernel(slots);
  int held = 0;
  for (int round = 0; round < 300; ++round) {
    RowProblem row(random, slots, true);
    const double max = random.chance(0.1) ? 0 : 1;
    const double min = max * random.whole(0, 1);
    kernel.solve(row.eta, row.step, {min, max}, row.x);
    const std::vector<Lanes> eta(row.eta.begin(), row.eta.end());
    const badmm::detail::Vertex vertex = best_vertex(eta.data(), slots, {min, max});
    const bool whole = std::all_of(row.x.begin(), row.x.end(), [](double x) { return x == 0 || x == 1; });
    REQUIRE(vertex.holds_at(row.step[0]) == whole);
    if (!whole) continue;
    ++held;
    std::vector<Lanes> x(slots);
    vertex.write(slots, x.data());
    REQUIRE(std::equal(x.begin(), x.end(), row.x.begin(), [](const Lanes& a, double b) { return a[1] == b; }));
  }
  CHECK(held > 50);
}

TEST_CASE("rows with bounded sums are optimal") {
  const int slots = GENERATE(2, 3, 10, 100, 1000);
  Random random(slots);
  badmm::detail::RowKernel kernel(slots);
  for (int round = 0; round < 20 + 3000 / slots; ++round) {
    RowProblem row(random, slots, random.chance(0.5));
    const double min = random.whole(0, std::min(slots, 6));
    const double max = min + random.whole(0, 3);
    kernel.solve(row.eta, row.step, {min, max}, row.x);
    CHECK(row.error(min, max) < 1e-9);
  }
}

TEST_CASE("the kernel for several owners agrees with the scalar kernel, with and without a penalty") {
  const Index slots = GENERATE(1, 2, 7, 40, 300);
  const bool equal_steps = GENERATE(true, false);
  Random random(slots);
  badmm::detail::RowKernel kernel(slots);
  for (Index round = 0; round < 4 + 200 / slots; ++round) {
    constexpr Index kMost = 8;
    std::vector<RowProblem> rows;
    std::vector<Lanes> eta(slots), step(slots), slopes(slots), x(slots), least(kMost);
    badmm::detail::SumLimits limits{0.0, 0.0};
    for (Index lane = 0; lane < kLanes; ++lane) {
      const RowProblem& row = rows.emplace_back(random, slots, equal_steps);
      limits.max[lane] = random.whole(0, static_cast<int>(std::min(slots, kMost)));
      limits.min[lane] = random.whole(0, static_cast<int>(limits.max[lane]));
      if (random.chance(0.3)) limits.penalty[lane] = std::abs(row.eta[0]) * random.real();
      for (Index j = 0; j < slots; ++j) {
        eta[j][lane] = row.eta[j];
        slopes[j][lane] = 1 / (step[j][lane] = row.step[j]);
      }
    }
    select_least(eta.data(), slots, kMost, least.data());
    const Lanes lowest = lowest_of_selected(least.data(), kMost, limits);
    solve_selected(eta.data(), step.data(), slopes.data(), slots, least.data(), kMost, limits, x.data());
    for (Index lane = 0; lane < kLanes; ++lane) {
      RowProblem& row = rows[lane];
      const badmm::detail::RowKernel::Limits own{limits.min[lane], limits.max[lane], limits.penalty[lane]};
      CHECK_THAT(lowest[lane], WithinRel(kernel.lowest(row.eta, own), 1e-9));
      kernel.solve(row.eta, row.step, own, row.x);
      double difference = 0;
      for (Index j = 0; j < slots; ++j) difference = std::max(difference, std::abs(row.x[j] - x[j][lane]));
      CHECK(difference < 1e-9);
    }
  }
}

TEST_CASE("a capped row fills its cheapest pairs up to their caps") {
  const std::vector<double> eta{3, 1, 2, 4};
  const std::vector<double> caps{0.5, 0.25, 0.5, 1};
  const std::vector<double> slight(4, 1e-9);
  std::vector<double> x(4);
  badmm::detail::RowKernel kernel(4);
  kernel.solve(eta, slight, {1, 1, badmm::detail::kInfinity, caps}, x);
  CHECK_THAT(x[0], WithinAbs(0.25, 1e-12));
  CHECK((x[1] == 0.25 && x[2] == 0.5 && x[3] == 0));
  CHECK(kernel.lowest(eta, {1, 1, badmm::detail::kInfinity, caps}) == 2);
  CHECK(kernel.lowest(eta, {1, 1, 1.5, caps}) == 0.25 + 0.75 * 1.5);
}
