#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/exact/branching.hpp"
#include "badmm/detail/rounding/exact/knapsack_bound.hpp"
#include "badmm/detail/rounding/exact/presolve.hpp"
#include "badmm/detail/rounding/exact/symmetry.hpp"

namespace badmm::detail::exact {

/// What a search is looking for.
struct Goal {
  /// Only answers whose value is below this are of interest.
  double cutoff = kInfinity;
  /// Is given the origins of the options of such an answer, and its value. Returns the new cutoff, or nothing if the
  /// answer does not hold after all. The program's limits may be wider than the true ones.
  std::function<std::optional<double>(const std::vector<int>&, double)> found;
  /// Whether `found` treats identical items alike, and identical owners.
  bool symmetric = true;
  /// Empty, or good prices for the rows of the first core. They rule options out before any tree is begun.
  std::vector<double> prices{};
};

/// A depth-first branch and bound on one program, which can be paused.
class Tree {
 public:
  /// All limits of the program must be finite.
  Tree(Core program, Goal& goal)
      : program_(std::move(program)),
        goal_(goal),
        domain_(program_),
        propagator_(program_),
        simplex_(program_),
        lagrangian_(program_),
        brancher_(program_) {}
  Tree(const Tree&) = delete;
  Tree& operator=(const Tree&) = delete;

  /// Visits one node. Returns a smaller program to go on with instead, if the root has fixed many options.
  std::optional<Core> step() {
    const bool root = path_.empty();
    if (!visit()) {
      backtrack();
    } else if (root && domain_.free_options() < kRestartShare * program_.option_count()) {
      if (propagator_.run(domain_)) return restricted(program_, domain_, propagator_);
      backtrack();
    } else if (!paused_) {
      branch();
    }
    return std::nullopt;
  }

  [[nodiscard]] bool finished() const { return finished_; }
  /// No answer that the search has yet to see is below this.
  [[nodiscard]] double bound() const {
    double least = finished_ ? kInfinity : bound_;
    for (const Branch& branch : path_) least = branch.second ? least : std::min(least, branch.bound);
    return least;
  }
  /// The share of the tree that is done, if all branches were of equal size.
  [[nodiscard]] double progress() const {
    double done = 0;
    double share = 1;
    for (const Branch& branch : path_) done += (share /= 2) * (branch.second ? 1 : 0);
    return finished_ ? 1 : done;
  }
  [[nodiscard]] double work() const {
    return work_ + propagator_.work + simplex_.work() + lagrangian_.work + (knapsacks_ ? knapsacks_->work() : 0);
  }
  [[nodiscard]] const Core& program() const { return program_; }

 private:
  /// The search starts afresh if the root leaves less than this share of the options.
  static constexpr double kRestartShare = 0.8;
  /// The most work of one call of the simplex method or the knapsack bound, so that a step takes some milliseconds.
  static constexpr double kWorkPerCall = 1e7;
  /// Subgradient steps: the root's bound serves the whole tree, and other nodes start near their best prices.
  static constexpr int kRootSteps = 200;
  static constexpr int kNodeSteps = 12;
  /// The knapsack bound may use as much work as all else, and this many times a node's work more for each node that it
  /// prunes, or a share of that for a share of the options that it fixes.
  static constexpr double kNodesPerPrune = 40;

  struct Branch {
    std::size_t mark;
    Basis::Share share;
    double relaxed;  ///< The relaxation's bound at the node that branched,
    double bound;    ///< and its best one.
    std::vector<double> item_prices;
    bool second = false;  ///< The option was fixed in, and is now out.
  };

  /// Bounds and narrows the current node. Returns false if it holds nothing of interest.
  bool visit() {
    const bool resumed = std::exchange(paused_, false);
    work_ += 200;
    if (!resumed) ++nodes_;
    if (bound_ >= goal_.cutoff || !propagator_.run(domain_)) return false;
    if (domain_.free_options() == 0) {
      offer({});
      return false;
    }
    if (!solve_relaxation()) return false;
    if (paused_) return true;
    lagrangian_.fix(domain_, goal_.cutoff);
    return solve_knapsacks();
  }

  bool solve_relaxation() {
    using Outcome = DualSimplex::Outcome;
    const double before = simplex_.work();
    Outcome outcome = simplex_.solve(domain_, goal_.cutoff, kWorkPerCall);
    if (outcome == Outcome::infeasible) {
      simplex_.ray(prices_);
      if (lagrangian_.proves_empty(domain_, prices_)) return learn(goal_.cutoff);
    }
    if (!raise_bound()) return learn(goal_.cutoff);
    if (outcome == Outcome::cut_off) {  // Only by the noise in its costs.
      outcome = simplex_.solve(domain_, kInfinity, kWorkPerCall);
      if (!raise_bound()) return learn(goal_.cutoff);
    }
    // A long solve goes on in the next step, for as long as it gains.
    paused_ = outcome == Outcome::stopped && simplex_.work() - before > kWorkPerCall &&
              simplex_.basis().objective() > std::exchange(last_objective_, simplex_.basis().objective());
    if (paused_) return true;
    last_objective_ = -kInfinity;
    learn(relaxed_);
    if (outcome == Outcome::optimal) offer_relaxed();
    return bound_ < goal_.cutoff;
  }

  bool raise_bound() {
    simplex_.basis().true_prices(prices_);
    relaxed_ = lagrangian_.bound(domain_, prices_);
    bound_ = std::max(bound_, relaxed_);
    return bound_ < goal_.cutoff;
  }

  /// Tells the brancher what the last branch led to. Returns false, for the callers that prune.
  bool learn(double relaxed) {
    if (!std::exchange(just_branched_, false)) return false;
    const Branch& last = path_.back();
    brancher_.record(last.share.option, last.share.value, last.second ? Fixed::out : Fixed::in, relaxed - last.relaxed);
    return false;
  }

  bool solve_knapsacks() {
    if (!knapsacks_) knapsacks_.emplace(program_, prices_);
    const double other_work = work() - knapsacks_->work();
    const double allowed = other_work * (kKnapsackShare + kNodesPerPrune * knapsack_prunes_ / nodes_);
    if (!knapsacks_->exists() || domain_.free_options() == 0 || knapsacks_->work() > allowed) return true;
    const int free_before = domain_.free_options();
    const int steps = path_.empty() ? kRootSteps : kNodeSteps;
    const double most_work = path_.empty() ? kWorkPerCall : kWorkPerCall / 16;
    bound_ = std::max(bound_,
                      knapsacks_->improve(domain_, lagrangian_, prices_, item_prices_, goal_.cutoff, steps, most_work));
    if (bound_ < goal_.cutoff && !knapsacks_->answer().empty()) offer(knapsacks_->answer());
    const bool open = bound_ < goal_.cutoff && knapsacks_->fix(domain_, item_prices_, goal_.cutoff);
    knapsack_prunes_ += open ? 1 - static_cast<double>(domain_.free_options()) / free_before : 1;
    return open;
  }
  static constexpr double kKnapsackShare = 0.25;

  void offer_relaxed() {
    const Basis& basis = simplex_.basis();
    std::vector<int> chosen;
    for (const auto& [option, value] : basis.shares()) {
      if (std::abs(value - 0.5) < 0.5 - 1e-6) return;
      if (value > 0.5 && domain_.is_free(option)) chosen.push_back(option);
    }
    for (int option = 0; option < program_.option_count(); ++option) {
      if (domain_.is_free(option) && basis.is_taken(option)) chosen.push_back(option);
    }
    offer(std::move(chosen));
  }

  /// Offers the answer of these free options and those that are fixed in.
  void offer(std::vector<int> chosen) {
    for (int option = 0; option < program_.option_count(); ++option) {
      if (domain_[option] == Fixed::in) chosen.push_back(option);
    }
    std::vector<int> counts(program_.item_count());
    for (const int option : chosen) ++counts[program_.options[option].item];
    const double value = value_of(program_, chosen);
    work_ += 10.0 * program_.option_count();
    if (counts != program_.choices || value >= goal_.cutoff || clearly_breaks(program_, chosen)) return;
    std::vector<int> origins = program_.taken;
    for (const int option : chosen) origins.push_back(program_.options[option].origin);
    if (const std::optional<double> cutoff = goal_.found(origins, value))
      goal_.cutoff = std::min(goal_.cutoff, *cutoff);
  }

  void branch() {
    if (domain_.free_options() == 0) return;  // The next step offers it.
    std::optional<Basis::Share> share = brancher_.choose(domain_, simplex_, goal_.cutoff);
    if (!share) {
      // If fixing has cut the relaxed answer off, the node is solved again. Otherwise any option will do.
      if (std::exchange(mark_at_retry_, domain_.mark()) != domain_.mark()) return;
      share = Basis::Share{any_free_option(), 1};
    }
    path_.push_back({domain_.mark(), *share, relaxed_, bound_, item_prices_});
    domain_.fix(share->option, Fixed::in);
    just_branched_ = true;
  }

  /// One that the relaxation takes, if possible.
  [[nodiscard]] int any_free_option() const {
    int found = -1;
    for (int option = 0; option < program_.option_count(); ++option) {
      if (!domain_.is_free(option)) continue;
      if (simplex_.basis().is_taken(option)) return option;
      found = option;
    }
    return found;
  }

  void backtrack() {
    for (; !path_.empty(); path_.pop_back()) {
      Branch& last = path_.back();
      domain_.undo(last.mark);
      if (std::exchange(last.second, true) || last.bound >= goal_.cutoff || !exclude(last.share.option)) continue;
      bound_ = last.bound;
      item_prices_ = last.item_prices;
      just_branched_ = true;
      return;
    }
    finished_ = true;
  }

  /// Fixes an option out, with its twins. Returns false if that leaves no answer.
  bool exclude(int option) {
    if (!goal_.symmetric) return domain_.fix(option, Fixed::out);
    if (!symmetry_) {
      symmetry_.emplace(program_);
      work_ += 50.0 * static_cast<double>(program_.entries.size() + program_.options.size());
    }
    const std::vector<int> orbit = symmetry_->orbit(domain_, option);
    return std::all_of(orbit.begin(), orbit.end(), [&](int twin) { return domain_.fix(twin, Fixed::out); });
  }

  Core program_;
  Goal& goal_;
  Domain domain_;
  Propagator propagator_;
  DualSimplex simplex_;
  Lagrangian lagrangian_;
  Brancher brancher_;
  std::optional<KnapsackBound> knapsacks_;
  std::optional<Symmetry> symmetry_;

  std::vector<Branch> path_;
  double bound_ = -kInfinity;  ///< Of the current node,
  double relaxed_ = 0;         ///< and that of its relaxation alone.
  std::vector<double> prices_, item_prices_;
  bool finished_ = false;
  bool paused_ = false;  ///< In the middle of a long solve.
  double last_objective_ = -kInfinity;
  bool just_branched_ = false;
  std::size_t mark_at_retry_ = 0;
  double nodes_ = 0;
  double knapsack_prunes_ = 0;
  double work_ = 0;
};

}  // namespace badmm::detail::exact
