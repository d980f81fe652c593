#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "badmm/detail/base/linkage.hpp"
#include "badmm/detail/model/context.hpp"

// All that the public classes ask of the engine.
//
// The compiled engine and its caller may be built with different flags, and Eigen then aligns and frees its memory in
// different ways. So neither side frees, resizes or keeps what the other allocated: arguments are only read, and
// results are lent to a function of the caller's, which copies them.

namespace badmm::detail::engine {

/// Gets a result that still lacks `x`, and the fractions, which are null unless they are wanted and exist.
using TakeResult = std::function<void(Result& result, const Fractions* x, int threads)>;

/// A whole solve of this rank's items.
BADMM_DETAIL_ENTRY void solve(const Model& model, const Options& options, Ranks& ranks, Checkpoints* checkpoints,
                              const TakeResult& take);

/// The owners that saved prices give to a few new items.
BADMM_DETAIL_ENTRY void assign(const Model& model, const Prices& prices, std::uint64_t key,
                               const std::function<void(Owners&)>& take);

/// Throws `InvalidInput` at the first fault of the model.
BADMM_DETAIL_ENTRY void validate(const Model& model);

/// See `check_objective`.
BADMM_DETAIL_ENTRY std::vector<std::string> check_objective(const Model& model);

}  // namespace badmm::detail::engine
