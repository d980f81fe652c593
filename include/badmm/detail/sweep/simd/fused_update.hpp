#pragma once

#include <memory>
#include <utility>

#include "badmm/detail/sweep/simd/pass.hpp"
#include "badmm/detail/sweep/simd/stored_x.hpp"

namespace badmm::detail {

inline void set_proximal(const Tile& tile, const Proximal& proximal, Lanes* curvatures) {
  std::fill_n(curvatures, tile.slots, Lanes(proximal.base));
  if (!tile.model().curve) return;
  tile.map_pairs(
      0, proximal.curve.data(), curvatures, curvatures,
      [](const auto& weight, const auto& factor, const auto& in) { return mul_add(weight * weight, factor, in); });
}

/// See `Sweeper::x_update`.
class FusedUpdate final : public XUpdate {
 public:
  FusedUpdate(Pass& pass, XStorage storage, bool undoable)
      : pass_(pass),
        x_(std::make_shared<StoredX>(pass.model().pattern, storage)),
        next_(undoable ? std::make_shared<StoredX>(pass.model().pattern, storage) : x_) {}

  [[nodiscard]] std::shared_ptr<const Fractions> x() const override { return x_; }

  void start(const Fractions* saved, bool even, Sums& sums) override {
    pass_.run(sums, [&](Worker& worker, int /*thread*/) {
      const Tile& tile = worker.tile;
      // Sized here, so that no later sweep allocates.
      worker.scratch();
      worker.curvatures();
      std::fill_n(worker.x.data(), tile.slots, Lanes(0.0));
      if (saved != nullptr) {
        load_saved(*saved, worker);
      } else if (even) {
        const Lanes share = greater(tile.limits.max, 1.0) / static_cast<double>(2 * std::max<Index>(tile.slots, 1));
        for (Index j = 0; j < tile.slots; ++j) {
          worker.reduced[j] = if_less(tile.cost()[j], kForbidden, Lanes(0.0) - share, kForbidden);
        }
        worker.solve_rows(Lanes(1.0));
      }
      x_->store(tile, worker.x.data());
      worker.add_shares();
    });
  }

  bool update(const Vector& prices, const Proximal& proximal, Sums& sums) override {
    pass_.run(sums, [&](Worker& worker, int /*thread*/) { update_tile(worker, prices, proximal); });
    return true;
  }

  void accept() override { std::swap(x_, next_); }
  double least(const Vector& prices, bool with_cost) override { return pass_.lowest(prices, with_cost); }

 private:
  void update_tile(Worker& worker, const Vector& prices, const Proximal& proximal) {
    const Tile& tile = worker.tile;
    const Index slots = tile.slots;
    Lanes* old = worker.scratch();
    Lanes* eta = worker.reduced.data();
    const Lanes* x = worker.x.data();
    worker.price(prices);
    worker.tallies[Sums::lowest] += worker.lowest();
    x_->load(tile, old);
    Lanes* curvatures = worker.curvatures();
    set_proximal(tile, proximal, curvatures);
    for (Index j = 0; j < slots; ++j) eta[j] = eta[j] - curvatures[j] * old[j];
    if (tile.model().curve) {
      worker.solve_rows();
    } else {
      worker.solve_rows(Lanes(proximal.base));
    }
    // The ridge is part of f, and not of the proximal term.
    if (tile.curvature() != nullptr) set_proximal(tile, proximal, curvatures);
    next_->store(tile, worker.x.data());
    Lanes moved = 0.0;
    for (Index j = 0; j < slots; ++j) moved = mul_add(curvatures[j] * (x[j] - old[j]), x[j] - old[j], moved);
    worker.tallies[Sums::proximal] += moved;
    worker.add_shares();
  }

  static void load_saved(const Fractions& saved, Worker& worker) {
    const Tile& tile = worker.tile;
    const Index skipped = tile.first % Shards::kAlignment;
    Shares shares;
    saved.read(tile.first - skipped, tile.first + tile.count, shares);
    for (Index lane = 0; lane < tile.count; ++lane) {
      for (Index n = shares.starts[skipped + lane]; n < shares.starts[skipped + lane + 1]; ++n) {
        worker.x[shares.slots[n]][lane] = shares.values[n];
      }
    }
  }

  Pass& pass_;
  std::shared_ptr<StoredX> x_;
  std::shared_ptr<StoredX> next_;
};

}  // namespace badmm::detail
