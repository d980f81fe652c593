#pragma once

#include <Eigen/Core>
#include <map>
#include <string>

namespace badmm {

/// The prices of all totals. They belong to the minimisation (of the negated objective, when maximising):
/// at least 0 at a `max`, at most 0 at a `min`. They do not depend on the number or order of the items.
struct Prices {
  /// By constraint name: one price for each total, in the order of `Quality::totals`.
  std::map<std::string, Eigen::VectorXd> constraints{};
  /// For a nonlinear objective's totals: owner by owner, then group by group.
  Eigen::VectorXd objective{};
  /// How the `newton` method split tied items. Opaque and optional: store it with the prices, and a warm start or
  /// `assign` takes up exactly where the solve ended.
  Eigen::VectorXd tie_break{};
};

}  // namespace badmm
