#pragma once

#include <memory>
#include <vector>

#include "badmm/detail/sweep/simd/collect.hpp"
#include "badmm/detail/sweep/simd/fused_update.hpp"
#include "badmm/detail/sweep/simd/ratio_test.hpp"

namespace badmm::detail {

class SimdSweeper final : public Sweeper {
 public:
  SimdSweeper(const Model& model, const Statistics& stats, Context& context)
      : pass_(model, stats, context), collectors_(pass_.threads()) {}

  void smooth(const Smoothing& at, const SplitSampler& sampler, Sums& sums, std::vector<SplitItems>& split,
              Screen* screen) override {
    split.resize(pass_.shards());
    for (SplitItems& shard : split) shard.clear();
    for (Collector& collector : collectors_) collector.forget_rates();
    if (screen != nullptr) screen->shards.assign(pass_.shards(), {});
    pass_.run(sums, [&](Worker& worker, int thread) {
      const Smoothed row = detail::smooth(worker, at, true);
      Lanes squares = 0.0;
      if (row.whole) {
        worker.add_vertex(row.vertex);
        squares = row.vertex.taken;
      } else {
        worker.add_shares();
        for (Index j = 0; j < worker.tile.slots; ++j) squares = mul_add(worker.x[j], worker.x[j], squares);
      }
      worker.tallies[Sums::lowest] += row.lowest;
      worker.tallies[Sums::proximal] += squares * row.scale;
      if (!row.whole && any_less(row.binds, row.loose)) {
        worker.tallies[Sums::split] += if_less(row.binds, row.loose, 1.0, 0.0);
        worker.tallies[Sums::loose] += if_less(row.binds, row.loose, row.loose, 0.0);
        collectors_[thread].add_split(worker, row, sampler, split[worker.shard]);
      }
      if (screen != nullptr) collectors_[thread].add_screened(worker, row, *screen, screen->shards[worker.shard]);
    });
  }

  double lowest(const Vector& prices, bool with_cost) override { return pass_.lowest(prices, with_cost); }

  Vector ratio_test(const Smoothing& at, const Vector& residual) override {
    Eigen::MatrixXd by_thread = Eigen::MatrixXd::Constant(residual.size(), pass_.threads() + 1, kInfinity);
    pass_.run(pass_.scratch, [&](Worker& worker, int thread) {
      const Smoothed row = detail::smooth(worker, at);
      if (row.whole) row.vertex.write(worker.tile.slots, worker.x.data());
      ratio_test_tile(worker, row.curvature, residual, by_thread.col(thread).data());
    });
    by_thread *= -1;
    return -largest_in_rows(by_thread);
  }

  Vector price_out_spikes(const Vector& prices, bool with_cost) override {
    Eigen::MatrixXd by_thread = Eigen::MatrixXd::Zero(prices.size(), pass_.threads() + 1);
    pass_.run(pass_.scratch, [&](Worker& worker, int thread) {
      price_out_tile(worker, prices, with_cost, worker.scratch(), by_thread.col(thread).data());
    });
    Vector changes = largest_in_rows(by_thread);
    for (Index k = 0; k < changes.size(); ++k) changes[k] = std::copysign(changes[k], pass_.model().spike_factor[k]);
    return changes;
  }

  void add_up(const double* x, Sums& sums) override {
    pass_.run(sums, [&](Worker& worker, int /*thread*/) {
      std::fill_n(worker.x.data(), worker.tile.slots, Lanes(0.0));
      for_each_flat(worker.tile, [&](Index pair, Index slot, Index lane) { worker.x[slot][lane] = x[pair]; });
      worker.add_shares();
    });
  }

  void add_up(const Shares& x, Sums& sums) override {
    pass_.run(sums, [&](Worker& worker, int /*thread*/) {
      std::fill_n(worker.x.data(), worker.tile.slots, Lanes(0.0));
      for (Index lane = 0, item = worker.tile.first; lane < worker.tile.count; ++lane, ++item) {
        for (Index n = x.starts[item]; n < x.starts[item + 1]; ++n) worker.x[x.slots[n]][lane] = x.values[n];
      }
      worker.add_shares();
    });
  }

  void shortlist(const Vector& prices, Index extra, const TakeShortlist& take) override {
    pass_.run(pass_.scratch, [&](Worker& worker, int thread) {
      worker.price(prices);
      collectors_[thread].hand_over_shortlists(worker, extra, take);
    });
  }

  void write_rows(const Vector& prices, bool with_cost, double* reduced, const Proximal* proximal,
                  double* curvatures) override {
    pass_.run(pass_.scratch, [&](Worker& worker, int /*thread*/) {
      worker.price(prices, with_cost);
      Lanes* own = worker.curvatures();
      if (proximal != nullptr) set_proximal(worker.tile, *proximal, own);
      for_each_flat(worker.tile, [&](Index pair, Index slot, Index lane) {
        reduced[pair] = worker.reduced[slot][lane];
        if (proximal != nullptr) curvatures[pair] = own[slot][lane];
      });
    });
  }

  std::unique_ptr<XUpdate> x_update(XStorage storage, bool undoable) override {
    return std::make_unique<FusedUpdate>(pass_, storage, undoable);
  }

 private:
  /// Over all ranks too.
  Vector largest_in_rows(const Eigen::MatrixXd& matrix) {
    Vector largest = matrix.col(0);
    for (Index n = 1; n < matrix.cols(); ++n) largest = largest.cwiseMax(matrix.col(n));
    pass_.ranks().max(largest);
    return largest;
  }

  Pass pass_;
  std::vector<Collector> collectors_;
};

}  // namespace badmm::detail
