#pragma once

#include <memory>
#include <utility>

#include "badmm/detail/admm/stored_x.hpp"
#include "badmm/detail/sweep/sweep.hpp"

namespace badmm::detail {

/// The quadratic terms that tie the new X to the old: a pair's step, twice the paper's gamma, is
/// `base + curve[its total] * its weight^2`, plus `general` times the coefficient of a user's own g.
struct Proximal {
  double base = 0;
  Vector curve;
  double general = 1;
};

/// Step 1 of the paper's algorithm, for policies made of totals: one fused sweep.
class XUpdate {
 public:
  /// With `undoable`, the X before an update stays in a second buffer until `accept`.
  XUpdate(Sweeper& sweeper, StoredX::Layout layout, bool undoable)
      : sweeper_(sweeper),
        x_(std::make_shared<StoredX>(sweeper.model().pattern, layout)),
        next_(undoable ? std::make_shared<StoredX>(sweeper.model().pattern, layout) : x_) {}
  virtual ~XUpdate() = default;

  [[nodiscard]] std::shared_ptr<const Fractions> x() const { return x_; }

  /// Starts from `saved` if there is one; else from X = 0, or with `even` from as even a spread as the sets allow.
  virtual void start(const Fractions* saved, bool even, Sums& sums) {
    sweeper_.run(sums, [&](Worker& worker) {
      const Tile& tile = worker.tile;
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

  /// Computes the next X and its sums. Returns whether they hold the least reduced cost too.
  virtual bool update(const Vector& prices, const Proximal& proximal, Sums& sums) {
    sweeper_.run(sums, [&](Worker& worker) { update_tile(worker, prices, proximal); });
    return true;
  }

  virtual void accept() { std::swap(x_, next_); }

  /// The items' part of the bound at `prices`; without `with_cost`, of a ray.
  virtual double least(const Vector& prices, bool with_cost, Sums& scratch) {
    return sweeper_.lowest(prices, with_cost, scratch);
  }

  /// The sweep's work on one tile.
  void update_tile(Worker& worker, const Vector& prices, const Proximal& proximal) {
    const Tile& tile = worker.tile;
    const Index slots = tile.slots;
    Lanes* old = worker.scratch.data();
    Lanes* steps = old + slots;
    Lanes* slopes = steps + slots;
    Lanes* eta = worker.reduced.data();
    const Lanes* x = worker.x.data();
    worker.price(prices);
    worker.tallies[Sums::lowest] += worker.lowest();
    x_->load(tile, old);
    set_steps(worker, proximal, steps);
    for (Index j = 0; j < slots; ++j) eta[j] = eta[j] - steps[j] * old[j];
    if (tile.model().curve) {
      worker.solve_rows(steps, slopes);
    } else {
      worker.solve_rows(Lanes(proximal.base));
    }
    next_->store(tile, worker.x.data());
    Lanes penalty = 0.0;
    for (Index j = 0; j < slots; ++j) penalty = mul_add(steps[j] * (x[j] - old[j]), x[j] - old[j], penalty);
    worker.tallies[Sums::penalty] += penalty;
    worker.add_shares();
  }

 protected:
  static void set_steps(const Worker& worker, const Proximal& proximal, Lanes* steps) {
    const Lanes base = proximal.base;
    for (Index j = 0, slots = worker.tile.slots; j < slots; ++j) steps[j] = base;
    if (!worker.tile.model().curve) return;
    worker.add_weighted(0, proximal.curve.data(), steps, steps, [](const auto& weight) { return weight * weight; });
  }

  [[nodiscard]] Sweeper& sweeper() const { return sweeper_; }
  [[nodiscard]] StoredX& current() const { return *x_; }
  [[nodiscard]] StoredX& next() const { return *next_; }

 private:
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

  Sweeper& sweeper_;
  std::shared_ptr<StoredX> x_;
  std::shared_ptr<StoredX> next_;
};

}  // namespace badmm::detail
