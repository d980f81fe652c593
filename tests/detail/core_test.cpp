// What a core holds of a model.

#include "badmm/detail/core/build_core.hpp"
#include "support/catch.hpp"
#include "support/problems.hpp"

namespace core_test {

using namespace badmm;
using detail::Core;
using detail::kInfinity;

TEST_CASE("a core has the listed pairs, places for going without, and only the rows that matter") {
  const Eigen::MatrixXd gain{{1, 2, 3}, {4, 5, 6}, {7, 8, 9}};
  const Eigen::MatrixXd hours{{1, 0, 2}, {3, 3, 3}, {0, 5, 6}};
  const Eigen::Vector3d least(1, 0, 2);
  const Eigen::Vector3d most(1, 1, 3);
  const Eigen::Vector3d penalty(kInfinity, kInfinity, 50);
  Problem problem(3, 3);
  problem.add_at_most("hours", per_pair(hours), Eigen::Vector3d(4, 9, kInfinity));
  problem.add_at_least("all", 1, 2, Over::all_owners);
  const Linear objective(gain, Sense::maximize);
  const BoundedSum local(per_item(least), per_item(most), per_item(penalty));
  const detail::Model model = detail::lower(problem, objective, local);

  // The last item keeps one owner outside the core, so it may take two more, and pays unless it takes one.
  const Core core = detail::build_core(model, {{0, 2}, {0, 2, 4}, {2, 1, 1, 2}, {0, 1}}, 1);
  CHECK(core.choices == std::vector{1, 2});
  CHECK(core.starts == std::vector{0, 2, 6});
  std::vector<double> costs;
  std::vector<int> owners;
  for (const Core::Option& option : core.options) {
    costs.push_back(option.cost);
    owners.push_back(option.owner);
  }
  CHECK(costs == std::vector<double>{-3, -2, -8, -9, 0, 50});
  CHECK(owners == std::vector{2, 1, 1, 2, 3, 3});

  // The first owner has no listed pair, and the third no limit.
  REQUIRE(core.row_count() == 2);
  CHECK((core.rows[0].total == 1 && core.rows[0].high == 9 && core.rows[1].total == 3 && core.rows[1].low == 2));
  CHECK(core.entry_starts == std::vector{0, 1, 2, 4, 5, 5, 5});
  CHECK(core.dot(2, std::vector<double>{10, 1}) == 51);
}

}  // namespace core_test
