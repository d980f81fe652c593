// The evaluator, each search and the scheduler alone, on pools small enough to solve by hand.

#include <numeric>
#include <string>
#include <vector>

#include "badmm/detail/rounding/effort.hpp"
#include "badmm/detail/rounding/searches/all.hpp"
#include "support/catch.hpp"
#include "support/random.hpp"

namespace search_test {

using namespace badmm::detail;
using badmm::Index;
using Eigen::MatrixXd;

/// One limit for each owner and matrix of weights, at prices of 0. With `optional`, an item may go without for nothing.
struct Small {
  Small(const MatrixXd& cost, const std::vector<MatrixXd>& weights, double low, double high,
        const std::vector<int>& owners, bool optional = false) {
    Core core;
    Holding held;
    core.nowhere = static_cast<int>(cost.cols());
    core.rows.resize(weights.size() * core.nowhere, {low, high});
    for (int item = 0; item < cost.rows(); ++item) {
      for (int owner = 0; owner < core.nowhere + (optional ? 1 : 0); ++owner) {
        const bool pair = owner < core.nowhere;
        for (int f = 0; pair && f < std::ssize(weights); ++f)
          core.entries.push_back({f * core.nowhere + owner, weights[f](item, owner)});
        core.add_option({pair ? cost(item, owner) : 0, 0, owner, pair ? owner : -1, 0});
        held.push_back(owners[item] == owner ? 1 : 0);
      }
      core.add_item(item, 1);
    }
    pool = Pool(core, held, std::vector<double>(core.rows.size()));
    for (int row = 0; row < pool.row_count(); ++row) {
      rules.rows.push_back({.low = low, .high = high, .weight = weights[0].mean(), .owner = row % core.nowhere});
    }
  }

  [[nodiscard]] Solution start() const { return Solution::of(pool, rules, pool.held); }

  [[nodiscard]] int option(int item, int owner) const {
    int found = pool.starts[item];
    while (pool.options[found].owner != owner) ++found;
    return found;
  }

  [[nodiscard]] double cost_of(const Holding& held) const {
    double sum = 0;
    for (int n = 0; n < pool.option_count(); ++n) sum += held[n] * pool.options[n].cost;
    return sum;
  }

  /// The cost that one search reaches alone. Its answer must keep the limits.
  [[nodiscard]] double searched_by(const std::string& name, double work) const {
    Scheduler scheduler = all_searches(pool, rules, 1, [&](std::string_view other) { return other == name; });
    scheduler.run(work, work / 20, [] { return true; });
    REQUIRE(scheduler.accounts().size() == 1);
    REQUIRE(Solution::of(pool, rules, scheduler.best.held).score.broken == 0);
    return cost_of(scheduler.best.held);
  }

  Pool pool;
  Rules rules;
};

/// Sizes 5, 4, 3, 3, 3 and 2 fill two owners of 10 only as {5, 3, 2} and {4, 3, 3}. The second owner costs each item
/// what is listed, so the best sends it the first, the sixth and the third, for 1 + 1 + 2.
Small exact_fill(int families, const std::vector<int>& owners) {
  MatrixXd cost = MatrixXd::Zero(6, 2);
  cost.col(1) << 1, 3, 2, 4, 5, 1;
  const MatrixXd sizes = (Eigen::VectorXd(6) << 5, 4, 3, 3, 3, 2).finished().replicate(1, 2);
  return {cost, std::vector(families, sizes), -kInfinity, 10, owners};
}

TEST_CASE("the evaluator tells what a move changes, and takes it back") {
  const Small small = exact_fill(1, {0, 0, 0, 1, 1, 1});  // Loads of 12 and 8.
  Evaluator evaluator(small.pool, small.rules);
  evaluator.load(small.start());
  CHECK((evaluator.broken(0) && !evaluator.broken(1)));
  CHECK(evaluator.score().loss == 10);

  const Move third{small.option(2, 0), small.option(2, 1)};
  const Move fourth{small.option(3, 1), small.option(3, 0)};
  CHECK(evaluator.change(third).loss == 2);
  CHECK_THAT(evaluator.change(third).excess, WithinAbs(-small.rules.unit(0), 1e-12));  // From 2 over to 1 over.
  CHECK(evaluator.change(third, fourth).loss == -2);
  CHECK(evaluator.change(third, fourth).excess == 0);

  evaluator.make(third);
  CHECK((evaluator.total(0) == 9 && evaluator.total(1) == 11 && evaluator.score().loss == 12));
  evaluator.set_weight(1, 3);
  CHECK_THAT(evaluator.value(1).excess, WithinRel(3 * (kCharge + 1 / small.rules.rows[1].weight), 1e-12));
  evaluator.undo();
  CHECK((evaluator.held() == small.pool.held && evaluator.total(0) == 12 && evaluator.score().loss == 10));
}

TEST_CASE("the evaluator's running score is that of a fresh count, under every kind of row") {
  Random random(GENERATE(range(0, 5)));
  Small small(random.matrix(12, 3), {random.matrix(12, 3, -1, 3), random.matrix(12, 3, 0, 2)}, 3, 5, std::vector(12, 0),
              true);
  small.rules.curves = 1;
  small.rules.curve_loss = [](int /*row*/, double total) { return total * total; };
  small.rules.rows[0].band = kInfinity;
  small.rules.rows[1] = {.high = 2, .price = 0.5, .anchor = 2, .pay = {0, 4}, .band = kInfinity};
  small.rules.rows[2] = {.low = 4, .high = 4, .pay = {1, 1}, .band = 0.5, .equality = true};
  Evaluator evaluator(small.pool, small.rules);
  evaluator.load(small.start());
  for (int n = 0; n < 200; ++n) {
    const int item = random.whole(0, 11);
    const Move move{evaluator.choices(item)[0], small.option(item, random.whole(0, 3))};
    if (move.in != move.out) evaluator.make(move);
    if (random.chance(0.2)) random.chance(0.5) ? evaluator.undo() : evaluator.commit();
    const Score fresh = Solution::of(small.pool, small.rules, evaluator.held()).score;
    REQUIRE((fresh.broken == evaluator.score().broken && fresh.inexact == evaluator.score().inexact));
    REQUIRE_THAT(evaluator.score().loss, WithinAbs(fresh.loss, 1e-9));
    REQUIRE_THAT(evaluator.score().excess, WithinAbs(fresh.excess, 1e-9));
  }
}

TEST_CASE("a swap finds the exact fit that no one move does") {
  const Small small = exact_fill(1, {0, 0, 0, 1, 1, 1});
  Evaluator evaluator(small.pool, small.rules);
  evaluator.load(small.start());
  RandomStream random(0);
  Chain chain(small.pool, small.rules, evaluator, random);
  chain.begin(100);
  REQUIRE(chain.extend(0));
  CHECK((evaluator.score().broken == 1 && chain.worst_row() == 1));
  evaluator.undo();
  chain.begin(100);
  REQUIRE(chain.swap(0));
  CHECK(evaluator.score().broken == 0);
  CHECK(small.cost_of(evaluator.held()) == 6);  // The first for the fifth.
}

TEST_CASE("each search alone repairs and reaches the optimum") {
  const std::string name = GENERATE("local_search", "beliefs", "neighbourhoods", "refit");
  CAPTURE(name);
  CHECK(exact_fill(2, std::vector(6, 0)).searched_by(name, 2e7) == 4);
}

TEST_CASE("the local search crosses a steep penalty") {
  Small small = exact_fill(1, {0, 1, 0, 1, 1, 0});  // It costs 12, and only moving all but two items is better.
  for (RowRule& row : small.rules.rows) {
    row.band = kInfinity;
    row.pay = {0, 1e9};
  }
  CHECK(small.searched_by("local_search", 2e6) == 4);
}

TEST_CASE("the genetic algorithm fills a knapsack that greed does not") {
  const MatrixXd gains = -Eigen::Vector4d(8, 5, 5, 1);
  const Small small(gains, {Eigen::Vector4d(6, 5, 5, 4), Eigen::Vector4d(6, 4, 6, 5)}, -kInfinity, 10, {0, 1, 1, 1},
                    true);
  CHECK(small.searched_by("genetic", 1e6) == -10);
}

/// Takes a share off the loss in each step, without an assignment to show for it.
class Pretender final : public Search {
 public:
  Pretender(const Small& small, double gain, bool willing)
      : Search(small.pool, small.rules, 0), gain_(gain), willing_(willing) {}
  [[nodiscard]] bool ready(const Best& /*best*/) const override { return willing_; }
  double step(Best& best, double work) override {
    best.score.loss *= 1 - gain_;
    return work;
  }

 private:
  double gain_;
  bool willing_;
};

TEST_CASE("the scheduler gives most work to what gains, some to the rest, and none to what is not ready") {
  const Small small = exact_fill(1, {1, 0, 1, 0, 0, 1});
  Scheduler scheduler;
  scheduler.best.take(small.start());
  scheduler.add("idle", std::make_unique<Pretender>(small, 0, true));
  scheduler.add("gaining", std::make_unique<Pretender>(small, 0.1, true));
  scheduler.add("unready", std::make_unique<Pretender>(small, 0.5, false));
  scheduler.run(900, 10, [] { return true; });
  const std::vector<Scheduler::Account> accounts = scheduler.accounts();
  REQUIRE(accounts.size() == 2);
  CHECK(accounts[0].work + accounts[1].work == 900);
  CHECK((accounts[0].steps >= 8 && accounts[0].steps <= 15 && accounts[0].gains == 0));
  scheduler.run(900, 10, [] { return false; });
  CHECK(scheduler.accounts()[1].steps == accounts[1].steps);
}

TEST_CASE("the effort follows the gap, and ends sooner when nothing is gained") {
  const auto work_for = [](double gap, double gain) {
    Effort effort(1e5);
    effort.begin(1e5);
    double work = 0;
    for (effort.note(0, {true, gap}); !effort.stalled() && !effort.used_up(); gap *= 1 - gain) {
      work += effort.slice();
      effort.note(effort.slice(), {true, gap});
    }
    return work;
  };
  CHECK(work_for(1e-2, 0.01) > 10 * work_for(1e-5, 0.01));
  CHECK(work_for(1e-2, 0.01) > 3 * work_for(1e-2, 0));
  CHECK(work_for(1, 0.01) < 3e9);
}

}  // namespace search_test
