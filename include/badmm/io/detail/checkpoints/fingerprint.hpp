#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/model.hpp"
#include "badmm/io/detail/checkpoints/digest.hpp"
#include "badmm/io/detail/collective.hpp"
#include "badmm/io/detail/memory.hpp"

// What tells one problem from another. Checkpoints store it, so any change here needs a new checkpoint format.

namespace badmm::io::detail {

using badmm::detail::Family;
using badmm::detail::Model;
using badmm::detail::Source;
using badmm::detail::Vector;

/// One side of a solve that all ranks must see alike.
struct Aspect {
  const char* name;
  std::uint64_t digest;
};

/// Adds what a source holds that does not depend on the items.
inline void add_common(Digest& digest, const Source& source) {
  digest.word(static_cast<std::uint64_t>(source.axis)).number(source.constant);
  for (Index j = 0; source.axis == Axis::owner && j < source.array.rows; ++j) digest.number(source.array.at(j));
}

/// A policy's parameters cannot be seen, so its function stands for them, at one point of its domain.
inline void add_curve(Digest& digest, const badmm::detail::Curve& curve, Index k) {
  const double low = curve.domain_min(k);
  const double high = curve.domain_max(k);
  digest.word(curve.closed(k) ? 1 : 0).number(curve.unit(k)).number(coarse(low)).number(coarse(high));
  if (curve.closed(k)) return;
  const double reach = std::min(curve.unit(k), (high - low) / 2);
  const double total = std::isfinite(low) ? low + reach : std::isfinite(high) ? high - reach : 0;
  for (const double figure : {curve.value(k, total), curve.slope(k, total), curve.curvature(k, total)}) {
    digest.number(coarse(figure));
  }
}

/// What format 1 did not have at first. Each adds nothing where it is not used, so old checkpoints keep their digest.
inline void add_later_features(const Model& model, Digest& objective, Digest& constraints, Digest& limits,
                               Digest& each_item) {
  if (model.curved()) add_common(objective.text("curvature"), model.curvature);
  if (model.cost.formula) {
    const badmm::detail::Formula& formula = *model.cost.formula;
    objective.word(static_cast<std::uint64_t>(formula.metric)).number(formula.factor);
    for (Index d = 0; d < formula.centres.cols; ++d) {
      for (Index j = 0; j < formula.centres.rows; ++j) objective.number(formula.centres.at(j, d));
    }
  }
  for (const Family& family : model.families) {
    for (Index j = 0; family.owner_groups && j < model.pattern.owners; ++j) constraints.word(family.offset(j));
  }
  if (model.penalty.array().isFinite().any()) limits.numbers(model.penalty);
  if (model.capped()) add_common(each_item.text("pair_max"), model.pair_max);
  if (model.soft_items()) add_common(each_item.text("penalty"), model.item_penalty);
}

/// Everything about a model but its items.
inline std::vector<Aspect> aspects_of(const Model& model) {
  Digest objective;
  Digest constraints;
  Digest limits;
  Digest each_item;
  add_common(objective.number(model.sign).word(model.general ? 1 : 0), model.cost);
  for (Index k = 0; k < model.curve_totals; ++k) add_curve(objective, *model.curve, k);
  for (const Family& family : model.families) {
    Digest& digest = family.name.empty() ? objective : constraints;
    add_common(digest.text(family.name).word(family.owner_step), family.weights);
    add_common(digest, family.groups);
  }
  add_common(each_item.word(model.local ? 1 : 0), model.item_min);
  add_common(each_item, model.item_max);
  add_later_features(model, objective, constraints, limits, each_item);
  return {{"the number of owners", Digest().word(model.pattern.owners).value()},
          {"whether the problem is sparse", Digest().word(model.pattern.sparse ? 1 : 0).value()},
          {"the objective", objective.value()},
          {"the constraints' names, order or kinds of weights", constraints.value()},
          {"the constraints' limits", limits.numbers(model.low).numbers(model.high).value()},
          {"the limits of each item", each_item.value()}};
}

/// Hashes a number with its place in the whole problem. Such hashes are added up, so they may be taken in any order,
/// by any thread or rank.
EIGEN_ALWAYS_INLINE std::uint64_t placed(double value, Index place) {
  std::uint64_t hash = bits_of(value) + static_cast<std::uint64_t>(place) * 0x9E3779B97F4A7C15U;
  hash = (hash ^ (hash >> 32U)) * 0xD6E8FEB86659FD93U;
  hash = (hash ^ (hash >> 32U)) * 0xD6E8FEB86659FD93U;
  return hash ^ (hash >> 32U);
}

/// The sums of `placed` over this rank's items, one for each array of a model. Its shapes must have been checked.
class ItemHashes {
 public:
  ItemHashes(const Model& model, Index first_item, Index first_pair, int threads)
      : model_(model), pattern_(model.pattern), first_item_(first_item), first_pair_(first_pair), threads_(threads) {}

  [[nodiscard]] std::vector<std::uint64_t> all() const {
    std::vector<std::uint64_t> sums{of(model_.cost), of(model_.item_min), of(model_.item_max)};
    for (const Family& family : model_.families) sums.insert(sums.end(), {of(family.weights), of(family.groups)});
    if (pattern_.sparse) sums.insert(sums.end(), {of_slots(), of(pattern_.indices, first_pair_)});
    if (model_.curved()) sums.push_back(of(model_.curvature));
    if (model_.capped()) sums.push_back(of(model_.pair_max));
    if (model_.soft_items()) sums.push_back(of(model_.item_penalty));
    if (model_.general) sums.push_back(of_general());
    if (model_.local) sums.push_back(of_local());
    return sums;
  }

 private:
  template <std::invocable<Index, Index> Hash>
  [[nodiscard]] std::uint64_t in_runs(Index count, const Hash& hash) const {
    constexpr Index kRun = 16384;
    std::vector<std::uint64_t> sums((count + kRun - 1) / kRun);
    badmm::detail::parallel_for(std::ssize(sums), threads_, [&](Index run, int /*thread*/) {
      sums[run] = hash(run * kRun, std::min(count, (run + 1) * kRun));
    });
    return std::accumulate(sums.begin(), sums.end(), std::uint64_t{0});
  }

  template <badmm::detail::Storable T>
  static std::uint64_t of_line(const T* data, Index count, Index stride, Index place, Index place_step) {
    std::uint64_t sum = 0;
    if (stride != 1) {
      for (Index n = 0; n < count; ++n) sum += placed(static_cast<double>(data[n * stride]), place + n * place_step);
      return sum;
    }
#pragma omp simd reduction(+ : sum)
    for (Index n = 0; n < count; ++n) sum += placed(static_cast<double>(data[n]), place + n * place_step);
    return sum;
  }

  /// Places count row by row from `first`.
  [[nodiscard]] std::uint64_t of(const Array& array, Index first) const {
    return in_runs(array.rows, [&](Index begin, Index end) {
      return array.visit([&](const auto* data) {
        const auto* corner = data + begin * array.row_stride;
        const Index place = first + begin * array.cols;
        if (array.col_stride == 1 && array.row_stride == array.cols) {
          return of_line(corner, (end - begin) * array.cols, 1, place, 1);
        }
        std::uint64_t sum = 0;
        for (Index j = 0; j < array.cols; ++j) {
          sum += of_line(corner + j * array.col_stride, end - begin, array.row_stride, place + j, array.cols);
        }
        return sum;
      });
    });
  }

  [[nodiscard]] std::uint64_t of(const Source& source) const {
    if (source.axis == Axis::item) return of(source.array, first_item_);
    if (source.axis == Axis::computed) return of(*source.formula);
    return source.axis == Axis::pair ? of(source.array, first_pair_) : 0;
  }

  [[nodiscard]] std::uint64_t of(const badmm::detail::Formula& formula) const {
    if (!formula.function) {
      // The factor tells the two arrays' places apart.
      return of(formula.points, first_item_ * formula.points.cols) + 3 * of(formula.times, first_item_);
    }
    return of_rows([&](Index item, Vector& row) {
      for (Index slot = 0; slot < row.size(); ++slot) row[slot] = formula.at(item, pattern_.owner(item, slot));
    });
  }

  [[nodiscard]] std::uint64_t of_slots() const {
    return in_runs(pattern_.items, [&](Index begin, Index end) {
      std::uint64_t sum = 0;
      for (Index i = begin; i < end; ++i) sum += placed(static_cast<double>(pattern_.slots(i)), first_item_ + i);
      return sum;
    });
  }

  /// Of the rows that `fill(item, row)` computes.
  template <std::invocable<Index, Vector&> Fill>
  [[nodiscard]] std::uint64_t of_rows(const Fill& fill) const {
    return in_runs(pattern_.items, [&](Index begin, Index end) {
      std::uint64_t sum = 0;
      Vector row;
      for (Index item = begin; item < end; ++item) {
        if (pattern_.slots(item) == 0) continue;
        fill(item, row.setZero(pattern_.slots(item)));
        const Index place = first_pair_ + pattern_.first_pair(item);
        for (Index j = 0; j < row.size(); ++j) sum += placed(coarse(row[j]), place + j);
      }
      return sum;
    });
  }

  // Users' own policies are known by what they answer at one point.

  [[nodiscard]] double trial_share() const { return 0.5 / static_cast<double>(pattern_.owners); }

  [[nodiscard]] std::uint64_t of_general() const {
    const Vector x = Vector::Constant(pattern_.pairs(), trial_share());
    return of_rows([&](Index item, Vector& row) { model_.general->gradient(x, item, row); });
  }

  [[nodiscard]] std::uint64_t of_local() const {
    const badmm::detail::LocalSet& local = *model_.local;
    return of_rows([&](Index item, Vector& row) {
      if (local.has_solver()) {
        local.solve_row(item, Vector::Ones(row.size()), Vector::Constant(row.size(), -2), row);
        return;
      }
      const Vector x = Vector::Constant(row.size(), trial_share());
      local.gradient(item, x, row);
      row[0] += local.value(item, x);
    });
  }

  const Model& model_;
  const Pattern& pattern_;
  Index first_item_;
  Index first_pair_;
  int threads_;
};

/// Of all the data of a checked model, whatever its ranks, threads, storage order and element types. Collective.
inline std::uint64_t fingerprint(const Model& model, Ranks& ranks, int threads) {
  const std::vector<Index> items = starts_by_rank(ranks, model.items());
  const std::vector<Index> pairs = starts_by_rank(ranks, model.pattern.pairs());
  Digest digest;
  digest.word(items.back());
  for (const Aspect& aspect : aspects_of(model)) digest.word(aspect.digest);
  for (const std::uint64_t sum : ItemHashes(model, items[ranks.rank()], pairs[ranks.rank()], threads).all()) {
    // Doubles add halves of words exactly.
    Vector halves{{static_cast<double>(sum >> 32U), static_cast<double>(sum & 0xFFFFFFFFU)}};
    ranks.sum(halves);
    digest.word((static_cast<std::uint64_t>(halves[0]) << 32U) + static_cast<std::uint64_t>(halves[1]));
  }
  return digest.value();
}

}  // namespace badmm::io::detail
