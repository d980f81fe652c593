#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/network/method.hpp"
#include "badmm/detail/presolve/network.hpp"
#include "badmm/detail/sweep/probe.hpp"

// Where each row has very many items, good prices already decide nearly all of them. Only those near a tie go into the
// network, and the others are *frozen* at their best options.

namespace badmm::detail::network {

/// Fractions of all items, with those of a few replaced.
class PatchedFractions final : public Fractions {
 public:
  /// `patch` holds the fractions of `items`, which rise.
  PatchedFractions(std::shared_ptr<const Fractions> all, std::vector<Index> items, const Fractions& patch)
      : all_(std::move(all)), items_(std::move(items)) {
    patch.read(0, std::ssize(items_), patch_);
  }

  void read(Index begin, Index end, Shares& out) const override {
    Shares old;
    all_->read(begin, end, old);
    out = {{0}, {}, {}};
    const auto copy = [&](const Shares& from, Index first, Index last) {
      const Index shift = std::ssize(out.slots) - from.starts[first];
      for (Index n = first; n < last; ++n) out.starts.push_back(from.starts[n + 1] + shift);
      out.slots.insert(out.slots.end(), from.slots.begin() + from.starts[first],
                       from.slots.begin() + from.starts[last]);
      out.values.insert(out.values.end(), from.values.begin() + from.starts[first],
                        from.values.begin() + from.starts[last]);
    };
    Index next = begin;
    for (Index n = std::lower_bound(items_.begin(), items_.end(), begin) - items_.begin();
         n < std::ssize(items_) && items_[n] < end; ++n) {
      copy(old, next - begin, items_[n] - begin);
      copy(patch_, n, n + 1);
      next = items_[n] + 1;
    }
    copy(old, next - begin, end - begin);
  }

 private:
  std::shared_ptr<const Fractions> all_;
  std::vector<Index> items_;
  Shares patch_;
};

/// How far the prices of two options can have moved apart.
inline double widest_move(const Shape& shape, const Vector& change) {
  Vector moves = shape.row_prices(change);
  for (int n = 1; n < shape.size(); ++n) moves[n] += moves[shape.rows[n].parent];
  return moves.maxCoeff() - moves.minCoeff();
}

/// Solves a network that counts items, with all but about a share of them frozen at `prices`. Empty if that fails, or
/// moves the prices so far that a frozen item might change. Of the answer, only `x`, `prices`, `bound`, `floor`,
/// `status` and `exact` belong to the whole. Collective.
inline std::optional<Relaxation> solve_near_ties(const Model& model, const Statistics& stats, const Shape& shape,
                                                 const Vector& given, double share, Context& context,
                                                 const NetworkMethod::GoOn& go_on) {
  constexpr double kProbedNearTies = 32;  // Enough for a rough quantile.
  constexpr double kSharp = 1e-6;         // Of the spread: smoothing that splits hardly any item that is not tied.
  const Vector prices = shape.total_prices(model, shape.row_prices(given));
  const ItemScale scale(Vector::Zero(std::ssize(model.families)));
  const Smoothing at{prices, kSharp * typical_spread(model, stats, prices, scale, context.ranks), scale};
  std::vector<double> margins;
  kernels().probe(model, stats, at, std::min(model.items(), static_cast<Index>(kProbedNearTies / share)),
                  [&](const ProbedItem& item) {
                    if (item.margin > 0 && !is_forbidden(item.margin)) margins.push_back(item.margin);
                  });
  Screen screen{std::max(quantile(margins, share, context.ranks), at.amount), false, {}};

  const auto sweeper = kernels().sweeper(model, stats, context);
  const SplitSampler sampler(model, stats, static_cast<double>(stats.pairs));
  std::vector<SplitItems> split;
  Sums all;
  sweeper->smooth(at, sampler, all, split, &screen);
  std::vector<Index> items;
  for (const Screen::Shard& shard : screen.shards) items.insert(items.end(), shard.items.begin(), shard.items.end());
  Model part = Subset::of(model, items, context.threads);
  Sums near;
  kernels().sweeper(part, stats, context)->smooth(at, sampler, near, split, nullptr);
  for (const Row& row : std::span(shape.rows).subspan(1)) {
    const double frozen = std::round((all.all[row.total] - near.all[row.total]) / row.weight);
    set_limits(row, row.low - frozen, row.high - frozen, part);
  }

  const Shape part_shape = *find_network(part, stats, true);
  Relaxation out = NetworkMethod(part, stats, part_shape, context, go_on).solve(prices);
  if (out.status != Status::optimal || !(widest_move(shape, out.prices - prices) < screen.margin)) return std::nullopt;
  Vector no_totals;
  out.bound = sweeper->lowest(out.prices, true) - conjugate(model, stats, out.prices, no_totals);
  out.floor = objective_floor(model, stats, all[Sums::gross], all.totals());
  out.x = std::make_shared<PatchedFractions>(std::make_shared<SmoothedFractions>(model, stats, at), std::move(items),
                                             *out.x);
  return out;
}

}  // namespace badmm::detail::network
