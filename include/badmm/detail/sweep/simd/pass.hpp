#pragma once

#include <memory>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/context.hpp"
#include "badmm/detail/sweep/simd/worker.hpp"

namespace badmm::detail {

/// The one loop over the items that every sweep is built on. It allocates nothing after its first run.
class Pass {
 public:
  /// Collective.
  Pass(const Model& model, const Statistics& stats, Context& context)
      : model_(model),
        context_(context),
        shards_(model.pattern, model.totals()),
        partial_(model.totals() + Sums::tally_count, shards_.count()),
        share_(context.ranks.sum_of(static_cast<double>(model.pattern.pairs())) /
               static_cast<double>(std::max<Index>(stats.pairs, 1))) {
    for (Index n = 0; n < std::min<Index>(context.threads, shards_.count()); ++n) {
      workers_.push_back(std::make_unique<Worker>(model, stats));
    }
  }

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Ranks& ranks() const { return context_.ranks; }
  [[nodiscard]] Index shards() const { return shards_.count(); }
  [[nodiscard]] Index threads() const { return std::ssize(workers_); }

  /// Calls `visit(worker, thread)` with each tile loaded, and gathers what it leaves in the worker. Collective.
  template <std::invocable<Worker&, int> Visit>
  void run(Sums& sums, const Visit& visit) {
    parallel_for(shards_.count(), context_.threads, [&](Index shard, int thread) {
      Worker& worker = *workers_[thread];
      worker.start(shard, partial_.col(shard).data());
      worker.tile.run_end = shards_.end(shard);
      for (Index item = shards_.begin(shard), end = shards_.end(shard); item < end; item += kLanes) {
        worker.tile.load(item, std::min(kLanes, end - item));
        visit(worker, thread);
      }
      worker.finish();
    });
    gather_sums(sums);
  }

  /// The sum over items of their least reduced cost.
  double lowest(const Vector& prices, bool with_cost) {
    run(scratch, [&](Worker& worker, int /*thread*/) {
      worker.price(prices, with_cost);
      worker.tallies[Sums::lowest] += worker.lowest(with_cost);
    });
    return scratch[Sums::lowest];
  }

  Sums scratch;  ///< For passes whose sums are of no use.

 private:
  EIGEN_DONT_INLINE void gather_sums(Sums& sums) {
    sums.all.setZero(partial_.rows());
    sums.peaks.setZero(model_.totals() + 1);
    for (Index shard = 0; shard < partial_.cols(); ++shard) sums.all += partial_.col(shard);
    for (const auto& worker : workers_) worker->hand_over_peaks(sums.peaks.data());
    context_.ranks.sum(sums.all);
    context_.ranks.max(sums.peaks);
    context_.sweeps += share_;
  }

  const Model& model_;
  Context& context_;
  Shards shards_;
  Eigen::MatrixXd partial_;
  double share_;  ///< Of the whole problem's pairs.
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace badmm::detail
