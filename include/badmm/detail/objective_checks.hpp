#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/base/text.hpp"
#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/model/blocks.hpp"

namespace badmm::detail {

/// The work of `check_objective`.
class ObjectiveChecks {
 public:
  ObjectiveChecks(const Model& model, Statistics stats)
      : model_(model), pattern_(model.pattern), stats_(std::move(stats)) {}

  std::vector<std::string> run() {
    for (const double fill : {0.2, 0.6, 0.95}) {
      const Vector x = random_x(fill);
      if (model_.curve) check_curve(x);
      if (model_.general && x.size() > 0) check_general(x);
    }
    std::vector<std::string> sentences;
    sentences.reserve(faults_.size());
    for (const auto& [kind, place] : faults_) sentences.push_back(text(kind, ": ", place));
    return sentences;
  }

 private:
  using Function = std::function<double(double)>;
  using Map = std::function<Vector(const Vector&)>;

  double draw() { return uniform(0, draws_++); }

  /// Each item's sum is below `fill`.
  Vector random_x(double fill) {
    Vector x(pattern_.pairs());
    for (Index item = 0; item < pattern_.items; ++item) {
      for (Index n = pattern_.first_pair(item); n < pattern_.first_pair(item + 1); ++n) {
        x[n] = fill * (0.3 + 0.7 * draw()) / static_cast<double>(pattern_.slots(item));
      }
    }
    return x;
  }

  void compare(const char* name, double claimed, const Function& f, double at, double step, const std::string& place) {
    const auto difference = [&](double by) { return (f(at + by) - f(at - by)) / (2 * by); };
    const double estimate = difference(step);
    const double doubt =
        1e-5 * std::abs(estimate) + 1e-13 * std::abs(f(at)) / step + std::abs(difference(2 * step) - estimate);
    if (std::abs(claimed - estimate) <= doubt) return;
    faults_.emplace(text(name, " disagrees with finite differences"),
                    text(place, " it is ", claimed, ", not ", estimate));
  }

  void check_curve(const Vector& x) {
    const Curve& curve = *model_.curve;
    const Family& family = model_.families[0];
    Vector totals = Vector::Zero(model_.curve_totals);
    for (Index item = 0; item < pattern_.items; ++item) {
      for (Index slot = 0; slot < pattern_.slots(item); ++slot) {
        totals[family.total(item, pattern_.owner(item, slot))] +=
            family.weights.at(pattern_, item, slot) * x[pattern_.first_pair(item) + slot];
      }
    }
    for (Index k = 0; k < totals.size(); ++k) {
      const double total = totals[k];
      const double room = std::min({std::abs(total), total - curve.domain_min(k), curve.domain_max(k) - total});
      if (!curve_counts(model_, stats_, k) || !(room > 0)) continue;
      const std::string place = text("for total ", k, " at ", total / curve.unit(k));
      const double bend = curve.curvature(k, total);
      compare(
          "slope", curve.slope(k, total), [&](double z) { return curve.value(k, z); }, total, 1e-4 * room, place);
      compare(
          "curvature", bend, [&](double z) { return curve.slope(k, z); }, total, 1e-4 * room, place);
      if (!(bend > 0)) faults_.emplace("f is not strictly convex", text(place, " the curvature is ", bend));
      if (bend > curve.surrogate_curvature(k) * (1 + 1e-12)) {
        faults_.emplace("Omega_1 = g - f is not convex", place + " the curvature is above surrogate_curvature");
      }
    }
  }

  [[nodiscard]] VectorOut row(Vector& all, Index item) const {
    return all.segment(pattern_.first_pair(item), pattern_.slots(item));
  }

  [[nodiscard]] Vector f_gradient(const Vector& x) const {
    Vector gradient = Vector::Zero(x.size());
    for (Index item = 0; item < pattern_.items; ++item) model_.general->gradient(x, item, row(gradient, item));
    return gradient;
  }

  [[nodiscard]] Vector g_gradient(const Vector& x) const {
    const General& f = *model_.general;
    Vector gradient = Vector::Zero(x.size());
    if (!f.has_blocks()) {
      for (Index item = 0; item < pattern_.items; ++item) f.surrogate(item, row(gradient, item));
      return 2 * gradient.cwiseProduct(x);
    }
    const std::vector<Block> blocks = list_blocks(model_);
    for (Index k = 0; k < std::ssize(blocks); ++k) {
      Vector part(std::ssize(blocks[k].pairs));
      f.block_gradient(k, blocks[k].take(x), part);
      blocks[k].put(part, gradient);
    }
    return gradient;
  }

  /// The least curvature of a function at x, by power iteration on differences of its gradient; and the largest in
  /// size.
  std::pair<double, double> curvatures(const Map& gradient, const Vector& x) {
    const double step = 1e-3 * x.minCoeff();
    const auto extreme = [&](double shift) {
      Vector direction = random_x(1).array() - x.mean();
      double value = 0;
      for (int n = 0; n < 100 && direction.norm() > 0; ++n) {
        direction /= direction.norm();
        const Vector product = (gradient(x + step * direction) - gradient(x - step * direction)) / (2 * step);
        value = direction.dot(product);
        direction = product - shift * direction;
      }
      return value;
    };
    const double largest = extreme(0);
    return {std::min(largest, extreme(1.5 * std::abs(largest))), std::abs(largest)};
  }

  void check_general(const Vector& x) {
    const Vector gradient = f_gradient(x);
    constexpr Index kMostPairs = 100;
    for (Index n = 0; n < std::min(kMostPairs, x.size()); ++n) {
      const Index pair = x.size() <= kMostPairs ? n : static_cast<Index>(draw() * static_cast<double>(x.size()));
      const auto along = [&](double share) {
        Vector moved = x;
        moved[pair] = share;
        return model_.general->value(moved);
      };
      compare("gradient", gradient[pair], along, x[pair], 1e-3 * x[pair], text("for pair ", pair));
    }
    const auto [least, size] = curvatures([&](const Vector& at) { return f_gradient(at); }, x);
    const double doubt = 1e-5 * size + 1e-10 * gradient.lpNorm<Eigen::Infinity>() / x.minCoeff();
    if (least < -doubt) faults_.emplace("f is not convex", text("its curvature along one direction is ", least));
    const double margin =
        curvatures([&](const Vector& at) -> Vector { return g_gradient(at) - f_gradient(at); }, x).first;
    if (margin < -doubt) {
      faults_.emplace("Omega_1 = g - f is not convex", text("its curvature along one direction is ", margin));
    }
  }

  const Model& model_;
  const Pattern& pattern_;
  Statistics stats_;
  std::int64_t draws_ = 0;
  std::map<std::string, std::string> faults_;  ///< The first place of each kind.
};

}  // namespace badmm::detail
