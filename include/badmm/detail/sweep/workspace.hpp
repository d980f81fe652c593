#pragma once

#include <array>
#include <utility>
#include <vector>

#include "badmm/detail/model/statistics.hpp"
#include "badmm/detail/sweep/row_kernel.hpp"
#include "badmm/detail/sweep/tile.hpp"

namespace badmm::detail {

/// One thread's tile, with what a sweep computes for it: reduced costs and fractions.
class Workspace {
 public:
  Workspace(const Model& model, const Statistics& stats)
      : tile(model, stats.most_slots),
        reduced(stats.most_slots),
        x(stats.most_slots),
        vectorised(stats.most_owners <= 1),
        kernel_(stats.most_slots),
        rows_(3 * stats.most_slots) {
    for (std::size_t f = 0; f < model.families.size(); ++f) {
      const Family& family = model.families[f];
      if (tile.uniform(family) && tile.weights(f).step == 0 && family.owner_step == 1) {
        features_.push_back({tile.weights(f).lanes.data(), family.first});
      } else {
        other_families_.push_back(f);
      }
    }
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;

  Tile tile;
  std::vector<Lanes> reduced;
  std::vector<Lanes> x;
  /// Whether rows go to the simplex kernel a tile at a time, or to `RowKernel` one by one.
  bool vectorised;

  /// Forms the reduced costs. Without `with_cost`, allowed pairs cost nothing.
  void price(const Vector& prices, bool with_cost = true) {
    Lanes* out = reduced.data();
    const Lanes* cost = tile.cost();
    const Index slots = tile.slots;
    if (!with_cost) {
      for (Index j = 0; j < slots; ++j) out[j] = if_less(cost[j], kForbidden, 0.0, kForbidden);
      cost = out;
    }
    const auto& families = tile.model().families;
    for (const std::size_t f : other_families_) {
      add_weighted(f, prices.data() + families[f].first, cost, out, [](const auto& weight) { return weight; });
      cost = out;
    }
    for_each_feature_batch([&]<std::size_t kCount>(const Batch<kCount>& batch) {
      const double* all = prices.data();
      const Lanes* in = std::exchange(cost, out);
      for (Index j = 0; j < slots; ++j) {
        Lanes sum = in[j];
        batch.for_each([&](const Lanes& weight, Index first) { sum = mul_add(weight, all[first + j], sum); });
        out[j] = sum;
      }
    });
    if (cost != out) std::copy_n(cost, slots, out);
  }

  /// out = in + factors[the pair's total] * shape(weight), for one family.
  template <class Shape>
  EIGEN_ALWAYS_INLINE void add_weighted(std::size_t f, const double* factors, const Lanes* in, Lanes* out,
                                        const Shape& shape) const {
    const Family& family = tile.model().families[f];
    const Tile::Column& column = tile.weights(f);
    const Lanes* weights = column.lanes.data();
    const Index slots = tile.slots;
    const Index step = family.owner_step;
    if (!tile.uniform(family) && !tile.model().pattern.sparse) {
      for (Index j = 0, along = column.step; j < slots; ++j) {
        out[j] = mul_add(shape(weights[j * along]), tile.by_group(factors + j * step), in[j]);
      }
    } else if (!tile.uniform(family)) {
      if (in != out) std::copy_n(in, slots, out);
      const Index mask = column.place_mask();
      tile.for_each_pair(family, [&](Index place, Index k) {
        numbers(out)[place] += factors[k] * shape(numbers(weights)[place & mask]);
      });
    } else {
      for (Index j = 0, along = column.step; j < slots; ++j) {
        out[j] = mul_add(shape(weights[j * along]), factors[j * step], in[j]);
      }
    }
  }

  /// Each item's least reduced cost over its local set.
  Lanes lowest() {
    if (vectorised) return lowest_on_simplex(least_of(reduced.data(), tile.slots), tile.limits);
    Lanes lowest = 0.0;
    for (Index lane = 0; lane < tile.count; ++lane) {
      lowest[lane] = kernel_.lowest(row(0, reduced.data(), lane), tile.limits.min[lane], tile.limits.max[lane]);
    }
    return lowest;
  }

  /// Sets x to the minimiser of reduced . x + step / 2 * |x|^2.
  RowOutcome solve_rows(const Lanes& step) {
    if (vectorised) {
      return solve_simplex(reduced.data(), least_of(reduced.data(), tile.slots), step, tile.slots, tile.limits,
                           x.data());
    }
    RowOutcome outcome{lowest(), solve_each_row([&](Index /*slot*/, Index lane) { return step[lane]; }), 0.0};
    for (Index j = 0; j < tile.slots; ++j) outcome.loose += if_less(0.0, x[j], if_less(x[j], 1.0, 1.0, 0.0), 0.0);
    return outcome;
  }

  /// The same with a step for each pair. `slopes` is room for as many.
  void solve_rows(const Lanes* steps, Lanes* slopes) {
    if (vectorised) {
      solve_simplex(reduced.data(), steps, tile.slots, tile.limits, slopes, x.data());
    } else {
      solve_each_row([&](Index slot, Index lane) { return steps[slot][lane]; });
    }
  }

 protected:
  /// A family that has one weight per item and one total per owner.
  struct Feature {
    const Lanes* weights;
    Index first;
  };

  /// A few features, held in registers.
  template <std::size_t kCount>
  struct Batch {
    std::array<Lanes, kCount> weights;
    std::array<Index, kCount> first;

    template <std::invocable<const Lanes&, Index> Use>
    EIGEN_ALWAYS_INLINE void for_each(const Use& use) const {
#pragma GCC unroll 8
      for (std::size_t n = 0; n < kCount; ++n) use(weights[n], first[n]);
    }
  };

  template <std::size_t kCount = (kPackSize == 8 ? 6 : 5), class Use>
  EIGEN_ALWAYS_INLINE void for_each_feature_batch(const Use& use, std::size_t done = 0) const {
    for (; features_.size() - done >= kCount; done += kCount) {
      Batch<kCount> batch;
#pragma GCC unroll 8
      for (std::size_t n = 0; n < kCount; ++n) {
        batch.weights[n] = *features_[done + n].weights;
        batch.first[n] = features_[done + n].first;
      }
      use(batch);
    }
    if constexpr (kCount > 1) {
      if (done < features_.size()) for_each_feature_batch<kCount - 1>(use, done);
    }
  }

  /// The families that are not features.
  [[nodiscard]] const std::vector<std::size_t>& other_families() const { return other_families_; }

 private:
  [[nodiscard]] std::span<double> buffer(Index which, Index lane) {
    return {rows_.data() + which * tile.capacity(), static_cast<std::size_t>(tile.slots_of(lane))};
  }

  std::span<double> row(Index which, const Lanes* from, Index lane) {
    const std::span<double> out = buffer(which, lane);
    for (std::size_t j = 0; j < out.size(); ++j) out[j] = from[j][lane];
    return out;
  }

  template <std::invocable<Index, Index> Step>
  Lanes solve_each_row(const Step& step_at) {
    Lanes binds = 0.0;
    std::fill_n(x.data(), tile.slots, Lanes(0.0));
    for (Index lane = 0; lane < tile.count; ++lane) {
      const std::span<double> steps = buffer(1, lane);
      const std::span<double> answer = buffer(2, lane);
      for (Index j = 0; j < std::ssize(steps); ++j) steps[j] = step_at(j, lane);
      const auto eta = row(0, reduced.data(), lane);
      binds[lane] = kernel_.solve(eta, steps, tile.limits.min[lane], tile.limits.max[lane], answer) ? 1 : 0;
      for (std::size_t j = 0; j < answer.size(); ++j) x[j][lane] = answer[j];
    }
    return binds;
  }

  std::vector<Feature> features_;
  std::vector<std::size_t> other_families_;
  RowKernel kernel_;
  std::vector<double> rows_;
};

}  // namespace badmm::detail
