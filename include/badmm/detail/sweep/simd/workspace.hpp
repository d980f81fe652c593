#pragma once

#include <array>
#include <utility>
#include <vector>

#include "badmm/detail/model/statistics.hpp"
#include "badmm/detail/sweep/row_kernel.hpp"
#include "badmm/detail/sweep/simd/group_table.hpp"
#include "badmm/detail/sweep/simd/selection_lanes.hpp"

namespace badmm::detail {

/// One thread's tile, with what a sweep computes for it: reduced costs and fractions.
class Workspace {
 public:
  Workspace(const Model& model, const Statistics& stats)
      : tile(model, stats.most_slots, (stats.largest.array() >= kLargestInput).any()),
        reduced(stats.most_slots),
        x(stats.most_slots),
        several_(stats.most_owners > 1 || model.soft_items()),
        kernel_(stats.most_slots) {
    for (std::size_t f = 0; f < model.families.size(); ++f) {
      const Family& family = model.families[f];
      if (tile.uniform(f) && tile.weights(f).step == 0 && family.owner_step == 1) {
        features_.push_back({tile.weights(f).lanes.data(), family.first});
      } else if (GroupTable<PackCell>::suits(tile, f)) {
        group_prices_.emplace_back(tile, f);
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

  /// Whether each item of the tile has a simplex for its local set.
  [[nodiscard]] bool on_simplex() const {
    return tile.caps() == nullptr && !(several_ && any_less(1.0, tile.limits.max));
  }

  /// Forms the reduced costs. Without `with_cost`, allowed pairs and missing owners cost nothing. The prices must stay
  /// the same until `forget_prices`.
  void price(const Vector& prices, bool with_cost = true) { price(prices, with_cost, tile.cost(), reduced.data()); }

  void price(const Vector& prices, bool with_cost, const Lanes* cost, Lanes* out) {
    const Index slots = tile.slots;
    if (!with_cost) {
      for (Index j = 0; j < slots; ++j) out[j] = if_less(cost[j], kForbidden, 0.0, kForbidden);
      tile.limits.penalty = if_less(tile.limits.penalty, kFar, 0.0, kFar);
      cost = out;
    }
    for (const std::size_t f : other_families_) {
      tile.map_pairs(f, prices.data() + tile.family(f).first, std::exchange(cost, out), out,
                     [](const auto& weight, const auto& price, const auto& in) { return mul_add(weight, price, in); });
    }
    for (GroupTable<PackCell>& table : group_prices_) {
      if (!prices_known_) table.for_each_total([&](Index k, PackCell& cell, Index n) { cell.all[n] = prices[k]; });
      const Tile::Column& weights = tile.weights(table.family());
      const Lanes* in = std::exchange(cost, out);
      table.gather([&](Index j, const Lanes& price) { out[j] = mul_add(weights[j], price, in[j]); });
    }
    prices_known_ = true;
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

  /// The least that each item's reduced costs, penalty and, with `with_cost`, ridge can add up to. Under a ridge, it
  /// overwrites x.
  Lanes lowest(bool with_cost = true) {
    if (with_cost && tile.curvature() != nullptr) return lowest_with_ridge();
    if (on_simplex()) return lowest_on_simplex(least_of(reduced.data(), tile.slots), tile.limits);
    if (select()) return lowest_of_selected(selected_.data(), selected_count_, tile.limits);
    Lanes lowest = 0.0;
    for (Index lane = 0; lane < tile.count; ++lane) {
      lowest[lane] = kernel_.lowest(row(0, lane, [&](Index j) { return reduced[j][lane]; }), limits_of(lane));
    }
    return lowest;
  }

  /// Sets x to the minimiser of reduced . x + curvature / 2 * |x|^2, the ridge and the penalty. With `with_lowest`, the
  /// outcome has `lowest()` too or, under a ridge, a bound on it that is as near as the curvature is small.
  RowOutcome solve_rows(const Lanes& curvature, bool with_lowest = false) {
    const Tile::Column* ridge = tile.curvature();
    RowOutcome outcome;
    if (on_simplex() && (ridge == nullptr || ridge->step == 0)) {
      outcome =
          solve_simplex(reduced.data(), least_of(reduced.data(), tile.slots),
                        ridge != nullptr ? curvature + (*ridge)[0] : curvature, tile.slots, tile.limits, x.data());
    } else {
      const bool selected = with_lowest && ridge == nullptr;
      const Lanes least = selected ? lowest() : 0.0;
      std::fill_n(curvatures(), tile.slots, curvature);
      add_ridge();
      outcome = solve_with_curvatures(selected);
      outcome.lowest = least;
    }
    if (with_lowest && ridge != nullptr) outcome.lowest = ridge_dual(outcome.level);
    return outcome;
  }

  /// Room for a curvature for each pair.
  Lanes* curvatures() {
    if (curvatures_.empty()) curvatures_.resize(2 * tile.capacity() + 1);
    return curvatures_.data();
  }

  /// The same with the `curvatures()` that the caller has set. It adds the ridge to them.
  void solve_rows() {
    add_ridge();
    solve_with_curvatures();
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

  void forget_prices() { prices_known_ = false; }

  /// The families that are not features, and have no `GroupTable`.
  [[nodiscard]] const std::vector<std::size_t>& other_families() const { return other_families_; }

 private:
  static constexpr double kLeastCurvature = 1e-140;  ///< The product of two must not underflow.

  void add_ridge() {
    const Tile::Column* ridge = tile.curvature();
    for (Index j = 0; ridge != nullptr && j < tile.slots; ++j) curvatures_[j] += (*ridge)[j];
  }

  /// Finds the least reduced costs for the selection kernel, and says whether that serves this tile.
  bool select() {
    const double most = largest_of(tile.limits.max);
    selection_ready_ = false;
    if (tile.caps() != nullptr || most > kMostSelected) return false;
    selected_count_ = static_cast<Index>(most);
    select_least(reduced.data(), tile.slots, selected_count_, selected_.data());
    selection_ready_ = true;
    return true;
  }

  /// `selected` says that `lowest()` has just run on these reduced costs.
  RowOutcome solve_with_curvatures(bool selected = false) {
    const Index slots = tile.slots;
    const Lanes* curvature = curvatures();
    Lanes* slopes = curvatures() + tile.capacity();
    if (on_simplex()) return solve_simplex(reduced.data(), curvature, slots, tile.limits, slopes, x.data());
    if ((selected && selection_ready_) || select()) {
      for (Index j = 0; j < slots; ++j) slopes[j] = inverse(curvature[j]);
      return solve_selected(reduced.data(), curvature, slopes, slots, selected_.data(), selected_count_, tile.limits,
                            x.data());
    }
    RowOutcome outcome{0.0, 0.0, 0.0, 0.0};
    std::fill_n(x.data(), slots, Lanes(0.0));
    for (Index lane = 0; lane < tile.count; ++lane) {
      const auto eta = row(0, lane, [&](Index j) { return reduced[j][lane]; });
      const auto own = row(1, lane, [&](Index j) { return curvature[j][lane]; });
      const std::span<double> answer = row(2, lane, [](Index /*j*/) { return 0.0; });
      const RowKernel::Limits limits = limits_of(lane);
      outcome.binds[lane] = kernel_.solve(eta, own, limits, answer) ? 1 : 0;
      outcome.level[lane] = kernel_.level();
      for (std::size_t j = 0; j < answer.size(); ++j) {
        x[j][lane] = answer[j];
        outcome.loose[lane] += answer[j] > 0 && answer[j] < limits.cap(j) ? 1 : 0;
      }
    }
    return outcome;
  }

  /// Pairs without a ridge are given a slight one, for the search of the level.
  Lanes lowest_with_ridge() {
    constexpr double kSlight = 1e-14;  // Of the reduced cost: just above its rounding error.
    const Tile::Column& ridge = *tile.curvature();
    Lanes* curvature = curvatures();
    for (Index j = 0; j < tile.slots; ++j) {
      curvature[j] = greater(ridge[j], mul_add(magnitude(reduced[j]), kSlight, kLeastCurvature));
    }
    return ridge_dual(solve_with_curvatures().level);
  }

  /// The dual function of the row problem under its ridge alone. It is a lower bound at any level.
  [[nodiscard]] Lanes ridge_dual(Lanes level) const {
    const Tile::Column& ridge = *tile.curvature();
    const SumLimits& limits = tile.limits;
    level = lesser(greater(level, -kForbidden), limits.penalty);
    Lanes sum = level * if_less(0.0, level, limits.min, limits.max);
    Lanes slope = 0.0;
    for (Index j = 0; j < tile.slots; ++j) {
      if (j == 0 || ridge.step != 0) slope = inverse(greater(ridge[j], kLeastCurvature));
      const Lanes gain = greater(level - reduced[j], 0.0);
      const Lanes cap = tile.caps() != nullptr ? (*tile.caps())[j] : 1.0;
      const Lanes share = if_less(gain, ridge[j] * cap, gain * slope, cap);
      sum = mul_add(share, ridge[j] * share * 0.5 - gain, sum);
    }
    return if_less(0.0, limits.max, sum, 0.0);
  }

  /// One lane's numbers, side by side in the buffer `which`.
  template <std::invocable<Index> At>
  std::span<double> row(Index which, Index lane, const At& at) {
    constexpr Index kBuffers = 4;
    rows_.resize(kBuffers * tile.capacity());
    const std::span out(rows_.data() + which * tile.capacity(), static_cast<std::size_t>(tile.slots_of(lane)));
    for (Index j = 0; j < std::ssize(out); ++j) out[j] = at(j);
    return out;
  }

  RowKernel::Limits limits_of(Index lane) {
    RowKernel::Limits limits{tile.limits.min[lane], tile.limits.max[lane], tile.limits.penalty[lane]};
    if (tile.caps() != nullptr) limits.caps = row(3, lane, [&](Index j) { return (*tile.caps())[j][lane]; });
    return limits;
  }

  bool several_;  ///< Whether some item's `max` may be above 1.
  std::vector<Feature> features_;
  std::vector<GroupTable<PackCell>> group_prices_;
  bool prices_known_ = false;
  std::vector<std::size_t> other_families_;
  std::vector<Lanes> curvatures_;  ///< And then room for their inverses.
  std::array<Lanes, kMostSelected> selected_;
  Index selected_count_ = 0;
  bool selection_ready_ = false;
  RowKernel kernel_;
  std::vector<double> rows_;
};

}  // namespace badmm::detail
