#pragma once

#include <memory>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/context.hpp"
#include "badmm/detail/sweep/vertex_totals.hpp"
#include "badmm/detail/sweep/workspace.hpp"

namespace badmm::detail {

/// What a sweep adds up over the items: every total, and then a few tallies.
class Sums {
 public:
  enum Tally : std::uint8_t {
    linear,   ///< cost . x
    gross,    ///< |cost . x|, item by item
    lowest,   ///< The least reduced cost of each item's local set.
    penalty,  ///< The quadratic term of the row problems.
    bend,     ///< For a user's own f: the change of f' times the change of x.
    split,    ///< The items that are not at a vertex.
    tally_count,
  };

  explicit Sums(Index totals = 0) : all(Vector::Zero(totals + tally_count)) {}

  Vector all;

  [[nodiscard]] auto totals() const { return all.head(all.size() - tally_count); }
  [[nodiscard]] double operator[](Tally tally) const { return all[all.size() - tally_count + tally]; }
  double& operator[](Tally tally) { return all[all.size() - tally_count + tally]; }
};

/// A thread's workspace and running sums, for the shard that it is on.
struct Worker : Workspace {
  Worker(const Model& model, const Statistics& stats)
      : Workspace(model, stats),
        scratch(3 * stats.most_slots),
        totals_(model.pattern.sparse ? 0 : model.totals()),
        vertex_totals_(tile) {}

  Index shard = 0;
  std::array<Lanes, Sums::tally_count> tallies{};
  std::vector<Lanes> scratch;  ///< Three for each slot.

  void start(Index shard_number, double* sums) {
    shard = shard_number;
    sums_ = sums;
    std::fill_n(sums, tile.model().totals(), 0.0);
    std::fill(totals_.begin(), totals_.end(), Partial{});
    tallies.fill(0.0);
  }

  /// Adds the tile's x to the totals and the linear objective.
  void add_shares() {
    const Lanes* shares = x.data();
    const Index slots = tile.slots;
    const auto& families = tile.model().families;
    for (const std::size_t f : other_families()) add_family(families[f], tile.weights(f));
    for_each_feature_batch([&]<std::size_t kCount>(const Batch<kCount>& batch) {
      Partial* out = totals_.data();
      for (Index j = 0; j < slots; ++j) {
        const Lanes share = shares[j];
        batch.for_each([&](const Lanes& weight, Index first) { out[first + j].add(weight, share); });
      }
    });
    if (!tile.has_cost()) return;
    Lanes linear = 0.0;
    const Lanes* cost = tile.cost();
    for (Index j = 0; j < slots; ++j) linear = mul_add(cost[j], shares[j], linear);
    add_cost(linear);
  }

  /// The same for a tile of whole items, whose x need not be set. With many slots, it reads only the chosen pairs.
  void add_vertex(const Vertex& vertex) {
    constexpr Index kFewSlots = 8;
    if (tile.slots < (tile.model().pattern.sparse ? 1 : kFewSlots)) {
      vertex.write(tile.slots, x.data());
      add_shares();
      return;
    }
    add_cost(vertex_totals_.add(vertex, sums_));
  }

  void finish() {
    vertex_totals_.finish(sums_);
    for (std::size_t k = 0; k < totals_.size(); ++k) sums_[k] += sum_of(totals_[k].sum);
    for (std::size_t n = 0; n < tallies.size(); ++n) sums_[tile.model().totals() + n] = sum_of(tallies[n]);
  }

 private:
  struct Partial {
    Pack sum{};
    EIGEN_ALWAYS_INLINE void add(const Lanes& a, const Lanes& b) { sum = a.high * b.high + (a.low * b.low + sum); }
  };

  EIGEN_ALWAYS_INLINE void add_cost(const Lanes& cost) {
    tallies[Sums::linear] += cost;
    tallies[Sums::gross] += magnitude(cost);
  }

  EIGEN_ALWAYS_INLINE void add_family(const Family& family, const Tile::Column& column) {
    const Lanes* weights = column.lanes.data();
    const Lanes* shares = x.data();
    const Index slots = tile.slots;
    if (!tile.uniform(family)) {
      double* out = sums_ + family.first;
      const Index mask = column.place_mask();
      tile.for_each_pair(
          family, [&](Index place, Index k) { out[k] += numbers(weights)[place & mask] * numbers(shares)[place]; });
      return;
    }
    Partial* out = totals_.data() + family.first;
    const Index step = family.owner_step;
    for (Index j = 0, along = column.step; j < slots; ++j) out[j * step].add(weights[j * along], shares[j]);
  }

  std::vector<Partial> totals_;
  VertexTotals vertex_totals_;
  double* sums_ = nullptr;
};

/// The one pass over the items that every method is built on. It hides threads and ranks, and allocates nothing.
class Sweeper {
 public:
  /// `model` may hold some of the items that `stats` describes. Collective.
  Sweeper(const Model& model, const Statistics& stats, Context& context)
      : model_(model),
        context_(context),
        shards_(model.pattern, model.totals()),
        partial_(model.totals() + Sums::tally_count, shards_.count()),
        items_(context.ranks.sum_of(static_cast<double>(model.items()))),
        share_(items_ / static_cast<double>(std::max<Index>(stats.items, 1))) {
    for (Index n = 0; n < std::min<Index>(context.threads, shards_.count()); ++n) {
      workers_.push_back(std::make_unique<Worker>(model, stats));
    }
  }

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Index shards() const { return shards_.count(); }
  /// On all ranks.
  [[nodiscard]] double items() const { return items_; }

  /// Calls `visit(worker)` with each tile loaded, and adds up what it leaves in the worker's sums. Collective.
  template <std::invocable<Worker&> Visit>
  void run(Sums& sums, const Visit& visit) {
    parallel_for(shards_.count(), context_.threads, [&](Index shard, int thread) {
      Worker& worker = *workers_[thread];
      worker.start(shard, partial_.col(shard).data());
      for (Index item = shards_.begin(shard), end = shards_.end(shard); item < end; item += kLanes) {
        worker.tile.load(item, std::min(kLanes, end - item));
        visit(worker);
      }
      worker.finish();
    });
    sums.all.setZero(partial_.rows());
    for (Index shard = 0; shard < partial_.cols(); ++shard) sums.all += partial_.col(shard);
    context_.ranks.sum(sums.all);
    context_.sweeps += share_;
  }

  /// The sum over items of their least reduced cost: the items' part of the bound.
  double lowest(const Vector& prices, bool with_cost, Sums& scratch) {
    run(scratch, [&](Worker& worker) {
      worker.price(prices, with_cost);
      worker.tallies[Sums::lowest] += worker.lowest();
    });
    return scratch[Sums::lowest];
  }

 private:
  const Model& model_;
  Context& context_;
  Shards shards_;
  Eigen::MatrixXd partial_;
  double items_;
  double share_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace badmm::detail
