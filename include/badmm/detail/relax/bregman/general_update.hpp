#pragma once

#include <vector>

#include "badmm/detail/model/blocks.hpp"
#include "badmm/detail/model/context.hpp"
#include "badmm/detail/relax/bregman/block_solver.hpp"
#include "badmm/detail/sweep/sweeper.hpp"

namespace badmm::detail {

/// Step 1 of the paper's algorithm under users' own f, g or local sets. Blocks of rows do not line up with tiles, so
/// one sweep writes out the paper's B, the blocks are solved in parallel, and a second sweep adds up the totals.
class GeneralUpdate final : public XUpdate {
 public:
  GeneralUpdate(Sweeper& sweeper, const Model& model, const Statistics& stats, Context& context)
      : sweeper_(sweeper),
        model_(model),
        context_(context),
        general_(model_.general.get()),
        has_blocks_(general_ != nullptr && general_->has_blocks()),
        x_(Vector::Zero(model_.pattern.pairs())),
        next_(x_),
        reduced_(x_),
        steps_(x_),
        gradient_(x_),
        next_gradient_(x_),
        surrogate_(x_),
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

  [[nodiscard]] std::shared_ptr<const Fractions> x() const override {
    return std::make_shared<StoredFractions>(model_.pattern, x_.data());
  }

  void start(const Fractions* saved, bool even, Sums& sums) override {
    next_.setZero();
    if (saved != nullptr) {
      expand(model_.pattern, *saved, context_.threads, next_.data());
    } else if (even) {
      for_each(model_.items(), [&](Index item, LocalRows& rows) { rows.spread_evenly(item, row(next_, item)); });
    }
    measure(sums);
    accept();
  }

  bool update(const Vector& prices, const Proximal& proximal, Sums& sums) override {
    sweeper_.write_rows(prices, true, reduced_.data(), &proximal, steps_.data());
    reduced_ += gradient_;
    steps_ += 2 * proximal.general * surrogate_;
    if (has_blocks_) {
      for_each(std::ssize(blocks_), [&](Index block, LocalRows& rows) { update_block(block, rows); });
    } else {
      for_each(model_.items(), [&](Index item, LocalRows& rows) { update_row(item, rows); });
    }
    measure(sums);
    const auto change = next_ - x_;
    sums[Sums::proximal] = context_.ranks.sum_of(steps_.dot(change.cwiseAbs2()));
    sums[Sums::bend] = has_blocks_ ? 0 : context_.ranks.sum_of((next_gradient_ - gradient_).dot(change));
    return false;
  }

  void accept() override {
    x_.swap(next_);
    gradient_.swap(next_gradient_);
    value_ = next_value_;
  }

  /// f lies above its tangent at X, which takes the place of the costs.
  double least(const Vector& prices, bool with_cost) override {
    sweeper_.write_rows(prices, with_cost, reduced_.data(), nullptr, nullptr);
    if (with_cost) reduced_ += gradient_;
    Vector lowest(model_.items());
    for_each(model_.items(), [&](Index item, LocalRows& rows) {
      lowest[item] = rows.lowest(item, row(reduced_, item), row(x_, item), with_cost);
    });
    return context_.ranks.sum_of(lowest.sum() + (with_cost ? value_ - gradient_.dot(x_) : 0));
  }

 private:
  [[nodiscard]] VectorOut row(VectorOut all, Index item) const {
    return all.segment(model_.pattern.first_pair(item), model_.pattern.slots(item));
  }

  template <std::invocable<Index, LocalRows&> Work>
  void for_each(Index count, const Work& work) {
    constexpr Index kAtOnce = 32;  // Rows for one task.
    parallel_for((count + kAtOnce - 1) / kAtOnce, context_.threads, [&](Index task, int thread) {
      for (Index n = task * kAtOnce; n < std::min(count, (task + 1) * kAtOnce); ++n) work(n, rows_[thread]);
    });
  }

  void update_row(Index item, LocalRows& rows) {
    const VectorOut step = row(steps_, item);
    VectorOut eta = row(reduced_, item);
    eta -= step.cwiseProduct(row(x_, item));
    rows.solve(item, step, eta, row(next_, item));
    rows.verify(item, row(next_, item));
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
    const Vector centre = block.take(x_);
    const Vector step = block.take(steps_);
    Vector linear(centre.size());
    general_->block_gradient(k, centre, linear);
    linear = block.take(reduced_) - linear;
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
    block.put(x, next_);
  }

  /// The sums, f and f' of the next X.
  void measure(Sums& sums) {
    sweeper_.add_up(next_.data(), sums);
    if (general_ == nullptr) return;
    for_each(model_.items(), [&](Index item, LocalRows& /*rows*/) {
      row(next_gradient_, item).setZero();
      general_->gradient(next_, item, row(next_gradient_, item));
    });
    next_value_ = next_gradient_.allFinite() ? general_->value(next_) : kInfinity;
    sums[Sums::linear] += context_.ranks.sum_of(next_value_);
    // Where f and f' both vanish, g still gives the objective a scale.
    const auto x = next_.array();
    sums[Sums::gross] += context_.ranks.sum_of(((next_gradient_.array().abs() + surrogate_.array() * x) * x).sum());
  }

  Sweeper& sweeper_;
  const Model& model_;
  Context& context_;
  const General* general_;
  bool has_blocks_;
  Vector x_;  ///< These hold a number for each pair, item by item.
  Vector next_;
  Vector reduced_;
  Vector steps_;
  Vector gradient_;
  Vector next_gradient_;
  Vector surrogate_;
  double value_ = 0;
  double next_value_ = 0;
  std::vector<LocalRows> rows_;
  std::vector<Block> blocks_;
};

}  // namespace badmm::detail
