#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/sweep/smoothing.hpp"
#include "badmm/detail/sweep/split_items.hpp"
#include "badmm/detail/sweep/x_update.hpp"

namespace badmm::detail {

/// Lists, during a sweep, the items whose choice a small change of prices could alter.
struct Screen {
  struct Shard {
    std::vector<Index> items;
    std::vector<std::int32_t> counts;  ///< With `pairs`: for each item, how many of `slots` are its own.
    std::vector<std::int32_t> slots;
    std::vector<double> scales;  ///< With `pairs`: each item's `ItemScale`.
  };
  double margin = 0;   ///< In reduced cost, over the item's scale.
  bool pairs = false;  ///< Whether to list the pairs that such a change could bring in, too.
  std::vector<Shard> shards;
};

/// An allowed pair, with its linear cost in the minimisation.
struct ListedPair {
  double cost;
  std::int32_t owner;
  std::int32_t slot;
};

/// Gets some of an item's pairs, and a reduced cost that all its other allowed pairs exceed.
using TakeShortlist = std::function<void(Index item, std::span<ListedPair> pairs, double beyond)>;

/// The passes over one model's items. It hides threads, ranks and the instruction set, so a method knows none of them.
/// Each pass is collective, and counts as a sweep.
class Sweeper {
 public:
  virtual ~Sweeper() = default;

  /// Adds up the smoothed answer, and samples its split items, shard by shard. `screen` may be null.
  virtual void smooth(const Smoothing& at, const SplitSampler& sampler, Sums& sums, std::vector<SplitItems>& split,
                      Screen* screen) = 0;

  /// The sum over items of their least reduced cost: the items' part of the bound. Without `with_cost`, of a ray.
  virtual double lowest(const Vector& prices, bool with_cost) = 0;

  /// For each total whose `residual` is not 0: the change of its price at which one pair alone would clear it, or would
  /// have moved wholly. The dual is straight along a price that no split item feels, so the Hessian cannot tell this.
  virtual Vector ratio_test(const Smoothing& at, const Vector& residual) = 0;

  /// For a model with spikes: the least change of each price that would keep them out if they were allowed.
  virtual Vector price_out_spikes(const Vector& prices, bool with_cost) = 0;

  /// Adds up given fractions, which are listed item by item.
  virtual void add_up(const double* x, Sums& sums) = 0;
  /// The same for the shares of all of this rank's items.
  virtual void add_up(const Shares& x, Sums& sums) = 0;

  /// Hands over each item's pairs of least reduced cost: at least `extra` more than it may have owners, or all. Threads
  /// call `take` at once.
  virtual void shortlist(const Vector& prices, Index extra, const TakeShortlist& take) = 0;

  /// Writes each pair's reduced cost, item by item, and its proximal curvature if `proximal` is not null.
  virtual void write_rows(const Vector& prices, bool with_cost, double* reduced, const Proximal* proximal,
                          double* curvatures) = 0;

  /// The paper's X-update for policies made of totals, as one fused sweep. With `undoable`, the X before an update
  /// stays in a second buffer until it is accepted. This sweeper must outlive it.
  virtual std::unique_ptr<XUpdate> x_update(XStorage storage, bool undoable) = 0;
};

}  // namespace badmm::detail
