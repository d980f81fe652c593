#pragma once

#include <memory>
#include <optional>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/presolve/spikes.hpp"
#include "badmm/detail/relax/bregman/general_update.hpp"
#include "badmm/detail/relax/bregman/multipliers.hpp"
#include "badmm/detail/sweep/probe.hpp"

namespace badmm::detail {

/// The paper's Bregman ADMM: update X by one sweep, then xi, lambda and mu.
///
/// With rho given, it is the paper's iteration. Otherwise each row gets rho over its squared norm, rho is tuned so that
/// X and the multipliers move alike, and g and beta are scaled by `tightness_` to the least that keeps each step's
/// Bregman divergence from being negative; a step that breaks this is taken again.
class Admm {
 public:
  Admm(const Model& model, const Statistics& stats, Context& context)
      : model_(model),
        stats_(stats),
        context_(context),
        papers_(context.options.rho.has_value()),
        sweeper_(kernels().sweeper(model, stats, context)),
        sums_(model.totals()) {}

  Relaxation solve() {
    start();
    const Termination termination = iterate();
    if (context_.checkpoints != nullptr && (termination == Termination::stopped || termination == Termination::reached))
      save();
    if (termination == Termination::stopped) improve_bound();
    Relaxation out;
    out.method = Method::bregman;
    out.x = update_->x();
    conclude(model_, termination, answer_, bound_, ray_, context_, out);
    return out;
  }

 private:
  static constexpr double kStateVersion = 1;
  static constexpr Index kStateHead = 6;  ///< The numbers before the multipliers, in a checkpoint.

  // Tuning. The first two and the last serve the paper's own iteration too.
  static constexpr Index kDefaultIterations = 1000000;  ///< A first-order method can need that many.
  static constexpr int kIterationsPerBound = 10;        ///< At most, so that an extra sweep for it costs a tenth.
  static constexpr Index kEpoch = 20;           ///< Iterations, plus one in as many of all so far, so that rho settles.
  static constexpr double kRayRatio = 4;        ///< Multipliers that move so much more than X may be on a ray.
  static constexpr double kRhoPower = 0.25;     ///< Goes half way to balance: the ratio is one of squares.
  static constexpr double kMostRhoChange = 2;   ///< In one epoch, since its ratio is noisy.
  static constexpr double kLargestRho = 1e120;  ///< Or its inverse: keeps products finite.
  static constexpr int kMostTrials = 100;       ///< Of one step, each with up to `kMostTightening` times the last's g.
  static constexpr double kMostTightening = 10;
  static constexpr double kRetryMargin = 1.5;  ///< Over the bend that was seen, so that one retry is enough.
  static constexpr double kKeptMargin = 1.2;   ///< Likewise, for the next step.
  static constexpr double kFastestLoosening =
      0.97;                                        ///< In one step: faster loosening brings more retries than it saves.
  static constexpr double kLeastTightness = 1e-9;  ///< Keeps every curvature above 0.
  static constexpr Index kLeastFloatPairs = Index{1} << 22U;  ///< Fewer pairs fit the cache as doubles too.

  Termination iterate() {
    for (;;) {
      if (!update_x()) return Termination::not_a_number;
      multipliers_.update_xi(model_, answer_.totals);
      multipliers_.update_lambda(model_, answer_.totals);
      multipliers_.update_mu(model_, answer_.totals);

      measure();
      ++context_.iterations;
      if (++unbounded_iterations_ >= kIterationsPerBound) improve_bound();
      if (context_.iterations >= epoch_end_) end_epoch();
      if (context_.checkpoints != nullptr && context_.checkpoints->due()) save();
      const bool must_stop =
          context_.must_stop(progress_of(model_, Phase::solve, answer_, bound_.value), kDefaultIterations);
      if (ray_) return Termination::infeasible;
      if (answer_.strict_error(bound_.value) <= aim_for(model_, context_)) return Termination::reached;
      if (must_stop) return Termination::stopped;
    }
  }

  /// Whether the policy's g is known to bound f from X = 0 on, so that no step needs checking.
  [[nodiscard]] bool surrogate_holds() const {
    for (Index k = 0; k < model_.curve_totals; ++k) {
      const bool defined = std::isfinite(model_.curve->slope(k, 0));
      if (counts(k) && !(defined && std::isfinite(model_.curve->surrogate_curvature(k)))) return false;
    }
    return true;
  }
  /// The paper's beta is sure to be enough if no row's mean squared weight is above 1.
  [[nodiscard]] bool papers_beta_holds() const {
    return (stats_.squares.tail(model_.totals() - model_.curve_totals).array() <= static_cast<double>(stats_.items))
        .all();
  }
  [[nodiscard]] bool counts(Index k) const { return !price_is_fixed(model_, stats_, k); }

  [[nodiscard]] XStorage layout() const {
    if (model_.pattern.sparse) return XStorage::flat;
    const auto wide = [](const Source& source) {
      return source.axis == Axis::pair && source.array.element_bytes() > 4;
    };
    bool doubles = wide(model_.cost) || context_.options.tolerance < 1e-6 || stats_.pairs < kLeastFloatPairs;
    for (const Family& family : model_.families) doubles = doubles || wide(family.weights);
    return doubles ? XStorage::tiled : XStorage::tiled_float;
  }

  void start() {
    const auto snapshot = context_.resume(Method::bregman);
    const auto saved = snapshot ? context_.checkpoints->saved_x() : nullptr;
    const bool from_zero = papers_ && surrogate_holds();
    checked_ = !from_zero || !model_.made_of_totals() || (!context_.options.beta && !papers_beta_holds());
    double scale = 0;
    if (model_.made_of_totals()) {
      update_ = sweeper_->x_update(layout(), checked_);
      update_->start(saved.get(), !from_zero, sums_);
    } else {
      auto general = std::make_unique<GeneralUpdate>(*sweeper_, model_, stats_, context_);
      general->start(saved.get(), !from_zero, sums_);
      if (!std::isfinite(sums_[Sums::linear])) general->start(nullptr, true, sums_);
      scale = general->gradient_size();
      update_ = std::move(general);
    }
    wanted_ = sums_.totals().head(model_.curve_totals);
    answer_.totals = sums_.totals();
    prices_ = cold_prices(model_, stats_, wanted_);
    Vector& lambda = multipliers_.lambda;
    lambda = context_.options.warm_start ? warm_prices(model_, stats_, *context_.options.warm_start, prices_) : prices_;
    lambda.head(model_.curve_totals).setZero();
    multipliers_.start(model_, answer_.totals, !papers_ || context_.options.warm_start);
    if (papers_) {
      rho_ = *context_.options.rho;
    } else {
      const ItemScale unit(Vector::Zero(std::ssize(model_.families)));
      rho_ = scale > 0 ? scale : typical_spread(model_, stats_, prices_, unit, context_.ranks);
    }
    if (snapshot) restore(snapshot->state);
    set_penalties();
    anchor_ = lambda;
    measure();
  }

  /// Sets each row's rho, and beta. A family of rows with penalty rho / |w|^2 adds at most rho to the largest
  /// eigenvalue that beta must cover; the paper takes |w|^2 to be I.
  void set_penalties() {
    multipliers_.rho.setZero(model_.totals());
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      if (stats_.squares[k] > 0) multipliers_.rho[k] = papers_ ? rho_ : rho_ / stats_.squares[k];
    }
    const auto families = static_cast<double>(model_.families.size() - (model_.curve ? 1 : 0));
    const double norm = families * (papers_ ? static_cast<double>(stats_.items) : 1);
    beta_ = context_.options.beta.value_or(rho_ * std::max(norm, 1.0) / 2);
  }

  /// Forms the paper's B, as prices, and g.
  void linearise() {
    prices_ = multipliers_.lambda + multipliers_.rho.cwiseProduct(multipliers_.residual);
    proximal_.base = 2 * beta_ * (context_.options.beta ? 1 : tightness_);
    proximal_.general = tightness_;
    proximal_.curve.setZero(model_.curve_totals);
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (!curve_counts(model_, stats_, k)) continue;
      prices_[k] = model_.curve->slope(k, wanted_[k] = answer_.totals[k]);
      if (!counts(k)) continue;
      const double given = papers_ ? model_.curve->surrogate_curvature(k) : kInfinity;
      proximal_.curve[k] =
          tightness_ * stats_.terms[k] * (std::isfinite(given) ? given : model_.curve->curvature(k, wanted_[k]));
    }
  }

  /// How much f and the penalties bent along the last step, over how much the proximal terms allow.
  [[nodiscard]] double bend_ratio() const {
    double bend = sums_[Sums::bend];
    for (Index k = 0; k < model_.totals(); ++k) {
      const double total = sums_.all[k];
      const double change = total - answer_.totals[k];
      if (k >= model_.curve_totals) {
        bend += context_.options.beta ? 0 : multipliers_.rho[k] * change * change;
      } else if (counts(k)) {
        if (total <= model_.curve->domain_min(k) || total >= model_.curve->domain_max(k)) return kInfinity;
        bend += (model_.curve->slope(k, total) - prices_[k]) * change;
      }
    }
    if (sums_[Sums::linear] == kInfinity) return kInfinity;
    // A step too short to measure says nothing.
    const double noise = 1e-24 * proximal_.base * static_cast<double>(stats_.pairs + 1);
    return std::isnan(bend) ? bend : bend / (sums_[Sums::proximal] + noise);
  }

  bool update_x() {
    for (int trial = 0; trial < kMostTrials; ++trial) {
      linearise();
      if (!prices_.allFinite() || !proximal_.curve.allFinite()) return false;
      const bool gives_bound = update_->update(prices_, proximal_, sums_);
      if (gives_bound) offer_bound(sums_[Sums::lowest]);
      const double ratio = checked_ ? bend_ratio() : 0;
      if (std::isnan(ratio) || sums_.all.hasNaN()) return false;
      if (ratio > 1 + 1e-9) {
        tightness_ *= std::min(kRetryMargin * ratio, kMostTightening);
        continue;
      }
      const double least = papers_ ? 1 : kLeastTightness;
      if (checked_) tightness_ = std::max(least, tightness_ * std::max(kFastestLoosening, kKeptMargin * ratio));
      update_->accept();
      answer_.totals = sums_.totals();
      x_path_ += sums_[Sums::proximal];
      return !std::isnan(objective_value(model_, stats_, sums_[Sums::linear], answer_.totals));
    }
    return false;
  }

  void measure() { answer_.measure(model_, stats_, multipliers_.lambda, sums_); }

  void offer_bound(double lowest) {
    const double bound = lowest - conjugate(model_, stats_, prices_, wanted_);
    if (std::isfinite(bound)) unbounded_iterations_ = 0;
    bound_.offer(bound, prices_);
  }

  /// The prices of an X-update can have the wrong sign, and give no bound. The multipliers always give one.
  void improve_bound() {
    linearise();
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      prices_[k] = signed_price(model_, k, multipliers_.lambda[k]);
    }
    if (prices_.allFinite()) offer_bound(update_->least(prices_, true));
    unbounded_iterations_ = 0;
  }

  void end_epoch() {
    epoch_end_ = context_.iterations + kEpoch + context_.iterations / kEpoch;
    // Multipliers that march on while X stands still point along a ray.
    if (multipliers_.moved > kRayRatio * x_path_ && answer_.violation > 0) {
      const auto least = [&](const Vector& ray) { return update_->least(ray, false); };
      const double tolerance = context_.options.tolerance;
      anchor_ = multipliers_.lambda - anchor_;
      ray_ = test_ray(model_, stats_, anchor_, tolerance, least);
      if (ray_) ray_ = simplify_ray(model_, stats_, *ray_, context_, least);
    }
    if (!papers_ && multipliers_.moved + x_path_ > 0) {
      rho_ *= std::clamp(std::pow(multipliers_.moved / x_path_, kRhoPower), 1 / kMostRhoChange, kMostRhoChange);
      rho_ = std::clamp(rho_, 1 / kLargestRho, kLargestRho);
      set_penalties();
    }
    anchor_ = multipliers_.lambda;
    x_path_ = multipliers_.moved = 0;
  }

  void save() {
    std::vector<double> state{
        kStateVersion, rho_, tightness_, x_path_, multipliers_.moved, static_cast<double>(epoch_end_)};
    for (const Vector* part : {&multipliers_.lambda, &multipliers_.residual})
      state.insert(state.end(), part->begin(), part->end());
    context_.checkpoints->save({Method::bregman, context_.iterations, context_.sweeps, state}, update_->x().get());
  }

  void restore(const std::vector<double>& state) {
    if (std::ssize(state) != kStateHead + 2 * model_.totals() || state[0] != kStateVersion) {
      reject("checkpoint: its state does not fit this problem");
    }
    if (!papers_) rho_ = state[1];
    tightness_ = papers_ ? std::max(state[2], 1.0) : state[2];
    x_path_ = state[3];
    multipliers_.moved = state[4];
    epoch_end_ = static_cast<Index>(state[5]);
    multipliers_.lambda = Vector::Map(state.data() + kStateHead, model_.totals());
    multipliers_.residual = Vector::Map(state.data() + kStateHead + model_.totals(), model_.totals());
  }

  const Model& model_;
  const Statistics& stats_;
  Context& context_;
  bool papers_;
  bool checked_ = false;  ///< Whether steps are checked, and taken again if g or beta was too small.
  std::unique_ptr<Sweeper> sweeper_;
  std::unique_ptr<XUpdate> update_;
  Multipliers multipliers_;
  Proximal proximal_;
  double rho_ = 0;
  double beta_ = 0;
  double tightness_ = 1;
  Sums sums_;
  Vector prices_;
  Vector wanted_;
  Answer answer_;
  BestBound bound_;
  int unbounded_iterations_ = 0;
  std::optional<Ray> ray_;
  // Over the current epoch: the multipliers at its start, and how far X has moved.
  Vector anchor_;
  double x_path_ = 0;
  Index epoch_end_ = kEpoch;
};

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Relaxation solve_bregman(const Model& model, const Statistics& stats, Context& context) {
  return Admm(model, stats, context).solve();
}

}  // namespace badmm::detail
