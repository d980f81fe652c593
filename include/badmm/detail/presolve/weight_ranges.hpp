#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/certificate/whole.hpp"
#include "badmm/detail/core/pair_list.hpp"
#include "badmm/detail/model/context.hpp"
#include "badmm/detail/model/statistics.hpp"

namespace badmm::detail {

/// The most pairs on which rounding spends a pass that it could do without. Such a pass is scalar, and takes about a
/// tenth of a second for these.
inline constexpr Index kMostPairsForExtraPass = Index{1} << 25;

/// Whether all numbers that a source stores on this rank are whole.
inline bool is_whole(const Source& source) {
  if (source.axis == Axis::constant) return is_whole(source.constant);
  if (source.axis == Axis::computed) return false;
  Array array = source.array;
  if (array.type == Type::int32 || array.type == Type::int64) return true;
  if (array.cols > 1 && array.row_stride > array.col_stride) {  // Reads it in the order in which it is stored.
    std::swap(array.rows, array.cols);
    std::swap(array.row_stride, array.col_stride);
  }
  return array.visit([&](const auto* data) {
    for (Index col = 0; col < array.cols; ++col) {
      for (Index row = 0; row < array.rows; ++row) {
        if (!is_whole(static_cast<double>(data[row * array.row_stride + col * array.col_stride]))) return false;
      }
    }
    return true;
  });
}

/// The greatest common divisor of two whole numbers, of which the first is not negative.
inline double common_divisor(double divisor, double number) {
  if (divisor == 1 || (divisor > 0 && std::abs(number) < kExactSums && is_whole(number / divisor))) return divisor;
  for (double rest = std::abs(number); rest > 0;) divisor = std::exchange(rest, std::fmod(divisor, rest));
  return divisor;
}

/// The whole total that lies furthest above (`side` 1) or below (-1) a limit, by no more than `miss`. Adding the two
/// could round up to a whole number that is just too far.
inline double furthest_whole(double limit, double miss, double side) {
  const double total = std::floor(side * limit + miss);
  return side * (total - side * limit > miss ? total - 1 : total);
}

/// What is certain about each row, whichever pairs are taken: how far past its limits it can be and hold, and which
/// weights can never be part of it.
class WeightRanges {
 public:
  /// Knows only what the statistics tell.
  WeightRanges(const Model& model, const Statistics& stats, const WholeRule& rule)
      : model_(model),
        stats_(stats),
        rule_(rule),
        whole_(model.totals()),
        lightest_(Vector::Constant(model.totals(), -kInfinity)),
        heaviest_(Vector::Constant(model.totals(), kInfinity)) {}

  /// Reads the weights where that can tell more, and is cheap. Collective.
  void scan(Context& context) {
    const bool cheap = stats_.pairs <= kMostPairsForExtraPass;
    for (const Family& family : model_.families) {
      if (family.first < model_.curve_totals) continue;
      bool has_equality = false;
      bool passes_limit = false;
      for (Index k = family.first; k < family.first + family.count; ++k) {
        has_equality |= rule_.is_equality(k);
        passes_limit |= !model_.soft(k) && stats_.largest[k] > nearer_limit(k);
      }
      const bool look = has_equality || cheap || family.weights.axis != Axis::pair;
      const bool whole = !context.ranks.any(!look || !detail::is_whole(family.weights));
      std::fill_n(whole_.begin() + family.first, family.count, whole);
      if (passes_limit && cheap) find_fits(family, context);
    }
  }

  /// Whether a weight can be part of a total that holds.
  [[nodiscard]] bool fits(const Term& term) const {
    return term.weight >= lightest_[term.total] && term.weight <= heaviest_[term.total];
  }
  /// Whether all of a total's weights are known to be whole numbers.
  [[nodiscard]] bool is_whole(Index k) const { return whole_[k]; }
  [[nodiscard]] bool all_fit() const { return all_fit_; }

  /// The most that a total can be past `limit` and hold.
  [[nodiscard]] double widest_miss(Index k, double limit) const {
    const double largest = std::min(stats_.largest[k], std::max(heaviest_[k], -lightest_[k]));
    // Where all weights have one sign, the sizes of those in use add up to the total, which is near the limit.
    const bool one_sign = std::abs(stats_.sums[k]) == stats_.sizes[k];
    const double size =
        one_sign ? 2 * std::abs(limit) + (rule_.is_equality(k) ? largest : 0) : stats_.terms[k] * largest;
    const double miss = rule_.widest_miss(k, {0, size, terms(k), whole_[k] ? 0 : 1, largest}, limit);
    return whole_[k] && detail::is_whole(limit) ? std::floor(miss) : miss;
  }

 private:
  [[nodiscard]] Index terms(Index k) const { return static_cast<Index>(stats_.terms[k]); }
  [[nodiscard]] double nearer_limit(Index k) const {
    return std::min(std::abs(model_.low[k]), std::abs(model_.high[k]));
  }

  /// A weight cannot fit if it passes a limit even with the help of all weights of the other sign.
  void find_fits(const Family& family, Context& context) {
    const Shards shards(model_.pattern, family.count);
    std::vector<Vector> parts(shards.count(), Vector::Zero(2 * family.count));
    parallel_for(shards.count(), context.threads, [&](Index shard, int /*thread*/) {
      PairList list(model_);
      std::vector<double> costs;
      for (Index item = shards.begin(shard); item < shards.end(shard);) {
        item = list.assign_all(item, shards.end(shard));
        list.read_costs(costs);
        const auto [totals, weights] = list.terms(family);
        for (Index n = 0; n < list.size(); ++n) {
          const Index place = 2 * (totals[n] - family.first) + (weights[n] > 0 ? 1 : 0);
          if (costs[n] < kInfinity) parts[shard][place] += std::abs(weights[n]);
        }
      }
    });
    Vector sizes = Vector::Zero(2 * family.count);  // For each total: of its negative weights, then of its positive.
    for (const Vector& part : parts) sizes += part;
    context.ranks.sum(sizes);
    for (Index n = 0, k = family.first; n < family.count; ++n, ++k) {
      if (model_.soft(k)) continue;
      heaviest_[k] = most_that_fits(k, model_.high[k], sizes[2 * n]);
      lightest_[k] = -most_that_fits(k, -model_.low[k], sizes[2 * n + 1]);
      all_fit_ &= std::min(heaviest_[k], -lightest_[k]) >= stats_.largest[k];
    }
  }

  [[nodiscard]] double most_that_fits(Index k, double limit, double help) const {
    if (std::isinf(limit)) return kInfinity;
    const double room = std::max(limit + help, 0.0);
    const RowSum sum{0, 2 * (std::abs(limit) + 2 * help), terms(k), 1, 0};
    const double most = room + 2 * rule_.rounding_error(k, sum, limit);
    if (!rule_.is_equality(k)) return most;
    // An equality may be missed by its tolerance or by half its largest weight, which may be this one or a helper.
    const double within_tolerance = most + rule_.band(k, {});
    return whole_[k] && detail::is_whole(limit) ? within_tolerance
                                                : std::max({within_tolerance, 2 * most, most + help / 2});
  }

  const Model& model_;
  const Statistics& stats_;
  const WholeRule& rule_;
  std::vector<bool> whole_;
  Vector lightest_, heaviest_;
  bool all_fit_ = true;
};

}  // namespace badmm::detail
