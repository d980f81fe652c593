#pragma once

#include <vector>

#include "badmm/detail/admm/block_solver.hpp"
#include "badmm/detail/admm/x_update.hpp"
#include "badmm/detail/model/blocks.hpp"

namespace badmm::detail {

/// Step 1 of the paper's algorithm under users' own f, g or local sets. Blocks of rows do not line up with tiles, so
/// one sweep writes out the paper's B, the blocks are solved in parallel, and a second sweep adds up the totals.
class GeneralUpdate final : public XUpdate {
 public:
  GeneralUpdate(Sweeper& sweeps, const Statistics& stats, Context& context)
      : XUpdate(sweeps, StoredX::Layout::flat, true),
        model_(sweeps.model()),
        context_(context),
        general_(model_.general.get()),
        has_blocks_(general_ != nullptr && general_->has_blocks()),
        reduced_(model_.pattern, StoredX::Layout::flat),
        steps_(model_.pattern, StoredX::Layout::flat),
        gradient_(Vector::Zero(model_.pattern.pairs())),
        next_gradient_(gradient_),
        surrogate_(gradient_),
        rows_(context.threads, LocalRows(model_, stats.most_slots, stats.first_item)) {
    if (has_blocks_) blocks_ = list_blocks(model_);
    for (Index item = 0; general_ != nullptr && !has_blocks_ && item < model_.items(); ++item) {
      general_->surrogate(item, row(surrogate_, item));
      if (!(row(surrogate_, item).array() >= 0 && row(surrogate_, item).array() < kInfinity).all()) {
        reject("objective: the surrogate of item ", stats.first_item + item, " must be finite and at least 0");
      }
    }
  }

  /// The mean size of f', as a scale for the first steps. Collective.
  [[nodiscard]] double gradient_size() const {
    return context_.ranks.sum_of(gradient_.lpNorm<1>()) /
           context_.ranks.sum_of(static_cast<double>(gradient_.size()) + 1);
  }

  void start(const Fractions* saved, bool even, Sums& sums) override {
    XUpdate::start(saved, even, sums);
    next().flat() = current().flat();
    if (saved == nullptr && even && model_.local) {
      for_each(model_.items(), [&](Index item, LocalRows& rows) {
        const Vector eta = -row(current().flat(), item);
        rows.solve(item, Vector::Ones(eta.size()), eta, row(next().flat(), item));
      });
    }
    measure(sums);
    accept();
  }

  bool update(const Vector& prices, const Proximal& proximal, Sums& sums) override {
    sweeper().run(sums, [&](Worker& worker) {
      worker.price(prices);
      reduced_.store(worker.tile, worker.reduced.data());
      set_steps(worker, proximal, worker.scratch.data());
      steps_.store(worker.tile, worker.scratch.data());
    });
    reduced_.flat() += gradient_;
    steps_.flat() += 2 * proximal.general * surrogate_;
    if (has_blocks_) {
      for_each(std::ssize(blocks_), [&](Index block, LocalRows& rows) { update_block(block, rows); });
    } else {
      for_each(model_.items(), [&](Index item, LocalRows& rows) { update_row(item, rows); });
    }
    measure(sums);
    const auto change = next().flat() - current().flat();
    sums[Sums::penalty] = context_.ranks.sum_of(steps_.flat().dot(change.cwiseAbs2()));
    sums[Sums::bend] = has_blocks_ ? 0 : context_.ranks.sum_of((next_gradient_ - gradient_).dot(change));
    return false;
  }

  void accept() override {
    XUpdate::accept();
    gradient_.swap(next_gradient_);
    value_ = next_value_;
  }

  /// f lies above its tangent at X, which takes the place of the costs.
  double least(const Vector& prices, bool with_cost, Sums& scratch) override {
    sweeper().run(scratch, [&](Worker& worker) {
      worker.price(prices, with_cost);
      reduced_.store(worker.tile, worker.reduced.data());
    });
    if (with_cost) reduced_.flat() += gradient_;
    Vector lowest(model_.items());
    for_each(model_.items(), [&](Index item, LocalRows& rows) {
      lowest[item] = rows.lowest(item, row(reduced_.flat(), item), row(current().flat(), item));
    });
    return context_.ranks.sum_of(lowest.sum() + (with_cost ? value_ - gradient_.dot(current().flat()) : 0));
  }

 private:
  [[nodiscard]] VectorOut row(VectorOut all, Index item) const {
    return all.segment(model_.pattern.first_pair(item), model_.pattern.slots(item));
  }

  template <std::invocable<Index, LocalRows&> Work>
  void for_each(Index count, const Work& work) {
    constexpr Index kAtOnce = 32;
    parallel_for((count + kAtOnce - 1) / kAtOnce, context_.threads, [&](Index task, int thread) {
      for (Index n = task * kAtOnce; n < std::min(count, (task + 1) * kAtOnce); ++n) work(n, rows_[thread]);
    });
  }

  void update_row(Index item, LocalRows& rows) {
    const VectorOut step = row(steps_.flat(), item);
    VectorOut eta = row(reduced_.flat(), item);
    eta -= step.cwiseProduct(row(current().flat(), item));
    rows.solve(item, step, eta, row(next().flat(), item));
    rows.verify(item, row(next().flat(), item));
  }

  void update_block(Index k, LocalRows& rows) {
    const Block& block = blocks_[k];
    if (block.pairs.empty()) return;
    const auto each_row = [&](const auto& use) {
      Index first = 0;
      for (const Index item : block.items) {
        use(item, first, model_.pattern.slots(item));
        first += model_.pattern.slots(item);
      }
    };
    const Vector centre = block.take(current().flat());
    const Vector step = block.take(steps_.flat());
    Vector linear(centre.size());
    general_->block_gradient(k, centre, linear);
    linear = block.take(reduced_.flat()) - linear;
    Vector x = centre;
    if (!general_->solve_block(k, linear, step.maxCoeff() / 2, centre, x)) {
      const auto solve = [&](VectorIn steps, VectorIn eta, VectorOut out) {
        each_row([&](Index item, Index first, Index n) {
          rows.solve(item, steps.segment(first, n), eta.segment(first, n), out.segment(first, n));
        });
      };
      minimise_smooth([&](VectorIn at, VectorOut out) { general_->block_gradient(k, at, out); }, solve, step,
                      linear - step.cwiseProduct(centre), x);
    }
    each_row([&](Index item, Index first, Index n) { rows.verify(item, x.segment(first, n)); });
    block.put(x, next().flat());
  }

  /// The sums, f and f' of the next X.
  void measure(Sums& sums) {
    sweeper().run(sums, [&](Worker& worker) {
      next().load(worker.tile, worker.x.data());
      worker.add_shares();
    });
    if (general_ == nullptr) return;
    for_each(model_.items(), [&](Index item, LocalRows& /*rows*/) {
      row(next_gradient_, item).setZero();
      general_->gradient(next().flat(), item, row(next_gradient_, item));
    });
    next_value_ = next_gradient_.allFinite() ? general_->value(next().flat()) : kInfinity;
    sums[Sums::linear] += context_.ranks.sum_of(next_value_);
    // Where f and f' both vanish, g still gives the objective a scale.
    const auto x = next().flat().array();
    sums[Sums::gross] += context_.ranks.sum_of(((next_gradient_.array().abs() + surrogate_.array() * x) * x).sum());
  }

  const Model& model_;
  Context& context_;
  const General* general_;
  bool has_blocks_;
  StoredX reduced_;
  StoredX steps_;
  Vector gradient_;
  Vector next_gradient_;
  Vector surrogate_;
  double value_ = 0;
  double next_value_ = 0;
  std::vector<LocalRows> rows_;
  std::vector<Block> blocks_;
};

}  // namespace badmm::detail
