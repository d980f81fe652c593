#pragma once

#include <Eigen/Cholesky>
#include <memory>
#include <vector>

#include "badmm/detail/sweep/simd/shard_survey.hpp"
#include "badmm/detail/sweep/simd/simd_sweeper.hpp"

namespace badmm::detail {

/// The kernels at the vector width that the compiler's flags allow.
class SimdKernels final : public Kernels {
 public:
  [[nodiscard]] std::vector<ShardFindings> survey(const Model& model, Index most_slots, const Shards& shards,
                                                  int threads) const override {
    std::vector<ShardFindings> findings(shards.count());
    std::vector<std::unique_ptr<ShardSurvey>> surveys(std::min<Index>(threads, shards.count()));
    parallel_for(shards.count(), threads, [&](Index shard, int thread) {
      if (!surveys[thread]) surveys[thread] = std::make_unique<ShardSurvey>(model, most_slots);
      findings[shard] = surveys[thread]->read(shards.begin(shard), shards.end(shard));
    });
    return findings;
  }

  [[nodiscard]] std::unique_ptr<Sweeper> sweeper(const Model& model, const Statistics& stats,
                                                 Context& context) const override {
    return std::make_unique<SimdSweeper>(model, stats, context);
  }

  void read_shares(const Model& model, const Statistics& stats, const Smoothing& at, Index begin, Index end,
                   Shares& out) const override {
    Workspace work(model, stats);
    Marks marks;
    out.starts.assign(1, 0);
    work.tile.run_end = end;
    for (Index item = begin; item < end; item += kLanes) {
      work.tile.load(item, std::min(kLanes, end - item));
      append_shares(work, smooth(work, at), marks, out);
    }
    out.slots.resize(out.starts.back());
    out.values.resize(out.starts.back());
  }

  void probe(const Model& model, const Statistics& stats, const Smoothing& at, Index items,
             const std::function<void(const ProbedItem&)>& use) const override {
    Workspace work(model, stats);
    std::vector<double> reduced;
    const Index all = (model.items() + kLanes - 1) / kLanes;
    const Index tiles = std::min(all, (items + kLanes - 1) / kLanes);
    for (Index n = 0; n < tiles; ++n) {
      const Index first = (n * all / tiles + static_cast<Index>(mix(n) % (all / tiles))) * kLanes;
      work.tile.load(first, std::min(kLanes, model.items() - first));
      Lanes margin = 0.0;
      Lanes entry = 0.0;
      if (at.amount > 0) {
        const Smoothed row = smooth(work, at);
        margin = margin_of(work, row);
        entry = entry_of(work, row);
      } else {
        work.price(at.prices);
      }
      const Lanes scale = scale_of(work.tile, at.scale);
      for (Index lane = 0; lane < work.tile.count; ++lane) {
        reduced.resize(work.tile.slots_of(lane));
        for (std::size_t j = 0; j < reduced.size(); ++j) reduced[j] = work.reduced[j][lane];
        use({first + lane, scale[lane], reduced, margin[lane], entry[lane]});
      }
    }
  }

  void read_costs(const Model& model, Index item, double* out) const override {
    const Source& cost = model.cost;
    const Pattern& pattern = model.pattern;
    const Index slots = pattern.slots(item);
    if (cost.axis == Axis::computed && !pattern.sparse)
      return cost.formula->row(cost.formula_item(item), nullptr, slots, out);
    if (cost.axis != Axis::pair) {
      for (Index j = 0; j < slots; ++j) out[j] = cost.at(pattern, item, j);
      return;
    }
    const Index stride = pattern.sparse ? cost.array.row_stride : cost.array.col_stride;
    cost.array.visit([&](const auto* data) {
      data += cost.array.row_stride * (pattern.sparse ? pattern.first_pair(item) : item);
      for (Index j = 0; j < slots; ++j) out[j] = static_cast<double>(data[j * stride]);
    });
  }

  [[nodiscard]] bool factor(Eigen::MatrixXd& matrix) const override {
    // While the matrix fits in the cache, going column by column is quicker than Eigen's blocks.
    constexpr Index kMostUnblocked = 300;
    const Index size = matrix.rows();
    if (size > kMostUnblocked) return Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(matrix).info() == Eigen::Success;
    for (Index k = 0; k < size; ++k) {
      auto column = matrix.col(k).tail(size - k);
      column.noalias() -= matrix.bottomLeftCorner(size - k, k) * matrix.row(k).head(k).transpose();
      if (!(column[0] > 0)) return false;
      column *= 1 / std::sqrt(column[0]);
    }
    return true;
  }

  void subtract_square(Eigen::MatrixXd& matrix, const double* panels, Index columns) const override {
    const Eigen::Map<const Eigen::MatrixXd> all(panels, matrix.rows(), columns);
    matrix.selfadjointView<Eigen::Lower>().rankUpdate(all, -1);
  }
};

}  // namespace badmm::detail
