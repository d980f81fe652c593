#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "badmm/detail/rounding/exact/tree.hpp"

namespace badmm::detail::exact {

/// A value that no answer reaches.
inline double value_ceiling(const Core& program) {
  double ceiling = program.offset;
  double size = std::abs(program.offset);
  for (int item = 0; item < program.item_count(); ++item) {
    double dearest = -kInfinity;
    for (int option = program.starts[item]; option < program.starts[item + 1]; ++option) {
      dearest = std::max(dearest, program.options[option].cost);
    }
    ceiling += program.choices[item] * dearest;
    size += program.choices[item] * std::abs(dearest);
  }
  double penalties = 0;
  for (const Core::Row& row : program.rows) {
    if (!row.hard()) penalties += row.penalty * std::max({row.low, -row.high, 0.0});
  }
  for (const auto& [row, weight] : program.entries) {
    if (!program.rows[row].hard()) penalties += program.rows[row].penalty * std::abs(weight);
  }
  return ceiling + penalties + 1e-6 * (size + penalties) + cost_scale(program);
}

/// Finds the best answer of a program that is below a cutoff, or proves that there is none. It presolves, and starts
/// a new tree on a smaller *core* whenever the root's bounds have fixed many options. Work is counted in units of
/// about a nanosecond.
class Search {
 public:
  /// With more rows than this, the simplex method's dense inverse is too slow, and the search gives up.
  static constexpr int kMostRows = 1000;

  Search(Core program, Goal goal) : goal_(std::move(goal)) {
    program.round_limits();
    Domain domain(program);
    Propagator propagator(program);
    Lagrangian lagrangian(program);
    finished_ = !propagator.run(domain);
    if (!finished_ && !goal_.prices.empty()) {
      root_bound_ = lagrangian.bound(domain, goal_.prices);
      finished_ = root_bound_ >= goal_.cutoff;
      if (!finished_) lagrangian.fix(domain, goal_.cutoff);
      finished_ = finished_ || !propagator.run(domain);
    }
    work_ = propagator.work + lagrangian.work;
    if (!finished_) begin_tree(restricted(program, domain, propagator));
  }
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  /// Goes on for about so much work.
  void run(double more) {
    for (const double end = work() + more; can_go_on() && work() < end;) {
      if (std::optional<Core> core = tree_->step()) begin_tree(std::move(*core));
      finished_ = tree_ && tree_->finished();
    }
  }

  /// Whether every answer below the cutoff has been offered, or one that is no worse.
  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] bool can_go_on() const { return !finished_ && tree_; }
  /// No answer that has not been offered is below this, unless it is at the cutoff or above.
  [[nodiscard]] double bound() const {
    return finished_ ? kInfinity : tree_ ? std::max(root_bound_, tree_->bound()) : root_bound_;
  }
  [[nodiscard]] double progress() const { return tree_ ? tree_->progress() : 0; }
  [[nodiscard]] double work() const { return work_ + (tree_ ? tree_->work() : 0); }
  /// The items that the root has left undecided.
  [[nodiscard]] int core_items() const { return tree_ ? tree_->program().item_count() : 0; }

 private:
  void begin_tree(Core core) {
    if (tree_) root_bound_ = bound();
    work_ = work() + 60.0 * static_cast<double>(core.entries.size() + core.options.size());
    tree_.reset();
    if (core.row_count() > kMostRows) return;
    // A finite cutoff lets a rising bound prove that there is no answer at all.
    goal_.cutoff = std::min(goal_.cutoff, value_ceiling(core));
    tree_ = std::make_unique<Tree>(std::move(core), goal_);
  }

  Goal goal_;
  std::unique_ptr<Tree> tree_;
  bool finished_ = false;
  double root_bound_ = -kInfinity;
  double work_ = 0;
};

}  // namespace badmm::detail::exact
