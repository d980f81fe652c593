#pragma once

#include <algorithm>
#include <utility>

#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/engine.hpp"

#ifndef BADMM_COMPILED
#include "badmm/detail/engine_body.hpp"
#include "badmm/detail/network/relax.hpp"
#include "badmm/detail/relax/bregman/bregman.hpp"
#include "badmm/detail/relax/interior/interior.hpp"
#include "badmm/detail/relax/plan.hpp"
#include "badmm/detail/rounding/round_items.hpp"
#include "badmm/detail/sweep/survey.hpp"
#endif

// The caller's side of engine.hpp.

namespace badmm::detail {

/// Moves an engine's matrix, or copies it from a compiled engine's memory.
template <InMemory Matrix>
Matrix take_over(Matrix& lent) {
#ifdef BADMM_COMPILED
  Matrix own(lent.rows(), lent.cols());
  prefer_huge_pages(own.data(), own.size() * sizeof(*own.data()));
  std::copy_n(lent.data(), lent.size(), own.data());
  return own;
#else
  return std::move(lent);
#endif
}

inline std::map<std::string, Vector> take_over(std::map<std::string, Vector>& lent) {
  std::map<std::string, Vector> own;
  for (auto& [name, values] : lent) own[name] = take_over(values);
  return own;
}

/// Calls `visit` on each member of a result that holds Eigen memory, with the same member of another.
template <class Visit>
void for_each_matrix(Result& a, Result& b, const Visit& visit) {
  visit(a.totals, b.totals);
  visit(a.prices.constraints, b.prices.constraints);
  visit(a.prices.objective, b.prices.objective);
  visit(a.prices.tie_break, b.prices.tie_break);
  if (a.conflict) visit(a.conflict->multipliers, b.conflict->multipliers);
  if (a.integer) visit(a.integer->totals, b.integer->totals);
  if (a.integer) visit(a.integer->owners, b.integer->owners);
}

/// A whole solve of this rank's items.
inline Result run(const Model& model, const Options& options, Ranks& ranks, Checkpoints* checkpoints = nullptr) {
  Result result;
  engine::solve(model, options, ranks, checkpoints, [&](Result& lent, const Fractions* x, int threads) {
    // After the move, the engine's matrices go straight back to it, and this side gets its own.
    result = std::move(lent);
    for_each_matrix(result, lent, [](auto& own, auto& engines) { own.swap(engines); });
    for_each_matrix(result, lent, [](auto& own, auto& engines) { own = take_over(engines); });
    if (x == nullptr) return;
    result.x.resize(model.pattern.pairs());
    expand(model.pattern, *x, threads, result.x.data());
  });
  return result;
}

inline Owners assign(const Model& model, const Prices& prices, std::uint64_t key) {
  Owners owners;
  engine::assign(model, prices, key, [&](Owners& lent) { owners = take_over(lent); });
  return owners;
}

inline void validate_input(const Model& model) { engine::validate(model); }

}  // namespace badmm::detail
