#pragma once

#include "support/sliced_problem.hpp"

namespace badmm::test {

/// Some items of one seeded problem with penalties, both kinds of group, curvature, caps and distances. The limits are
/// so tight that both kinds of penalty are paid.
struct FeaturedSlice {
  static constexpr Index kOwners = Slice::kOwners;
  static constexpr Index kItemGroups = 3;

  FeaturedSlice(Index first, Index count, Index all)
      : items(static_cast<double>(all)),
        points(Slice::numbers(1, first, count).leftCols(2)),
        size(Slice::numbers(2, first, count)),
        curvature(0.1 * Slice::numbers(3, first, count)),
        cap((0.7 * Slice::numbers(4, first, count)).cwiseMin(1)),
        times(Slice::numbers(5, first, count).col(0)),
        missing_penalty(0.5 * Slice::numbers(6, first, count).col(0)),
        // Groups are runs of items, so some ranks have none of a group.
        group(Eigen::VectorXi::NullaryExpr(
            count, [=](Index i) { return static_cast<int>((first + i) * kItemGroups / all); })) {}
  explicit FeaturedSlice(Index all) : FeaturedSlice(0, all, all) {}

  [[nodiscard]] Problem problem() const {
    Problem made(size.rows(), kOwners);
    made.add_at_most("load", per_pair(size), 0.25 * items).set_penalty("load", load_penalty);
    made.add_at_most("mix", 1, Eigen::Vector3d(0.05 * items, 0.1 * items, 0.1 * items),
                     item_groups(per_item(group), kItemGroups));
    made.add_at_most("region", 1, 0.38 * items, owner_groups(region));
    return made.set_pair_max(cap);
  }
  [[nodiscard]] auto solver() const {
    return BadmmSolver(Linear(distances(points, centres, Metric::euclidean, per_item(times))).with_curvature(curvature),
                       BoundedSum(1, 1, per_item(missing_penalty)));
  }

  double items;
  Eigen::MatrixXd points, size, curvature, cap;
  Eigen::VectorXd times, missing_penalty;
  Eigen::VectorXi group;
  Eigen::MatrixXd centres{{1.2, 1.2}, {1.2, 1.8}, {1.8, 1.3}, {1.7, 1.8}};
  Eigen::VectorXd region{{0.0, 0.0, 1.0, 1.0}};
  double load_penalty = 0.05;
};

}  // namespace badmm::test
