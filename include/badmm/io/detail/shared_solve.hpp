#pragma once

#include <optional>
#include <stdexcept>
#include <vector>

#include "badmm/detail/run.hpp"
#include "badmm/io/detail/checkpoints/checkpoint_store.hpp"

// A solve on any number of ranks, with or without checkpoints.

namespace badmm::io::detail {

template <class Number>
std::uint64_t digest_of(const std::optional<Number>& option) {
  return option ? Digest().number(static_cast<double>(*option)).value() : 0;
}

inline std::uint64_t digest_of(const std::optional<Prices>& prices) {
  if (!prices) return 0;
  Digest digest;
  for (const auto& [name, values] : prices->constraints) digest.text(name).numbers(values);
  return digest.numbers(prices->objective).numbers(prices->tie_break).value();
}

/// Threads and the callback may differ between ranks.
inline std::vector<Aspect> aspects_of(const Options& options, bool checkpoints) {
  const auto of = [](auto value) { return Digest().word(static_cast<std::uint64_t>(value)).value(); };
  return {{"option tolerance", of(bits_of(options.tolerance))},
          {"option method", of(options.method)},
          {"option rounding", of(options.rounding)},
          {"option keep_x", of(options.keep_x)},
          {"option max_iterations", digest_of(options.max_iterations)},
          {"option time_limit", digest_of(options.time_limit)},
          {"option seed", of(options.seed)},
          {"option rho", digest_of(options.rho)},
          {"option beta", digest_of(options.beta)},
          {"option warm_start", digest_of(options.warm_start)},
          {"whether to keep checkpoints", of(checkpoints)}};
}

/// Throws on all ranks if any differs from the first. Collective.
inline void require_agreement(const std::vector<Aspect>& aspects, Ranks& ranks) {
  std::vector<std::uint64_t> digests;
  digests.reserve(aspects.size());
  for (const Aspect& aspect : aspects) digests.push_back(aspect.digest);
  if (const auto found = first_difference(digests, ranks)) {
    reject("ranks 0 and ", found->rank, " disagree on ", aspects[found->place].name);
  }
}

/// Each rank updates the prices for itself, and the bound is a proof only if all came to the same. Collective.
inline void require_same_prices(const Prices& prices, Ranks& ranks) {
  const auto require = [&](const Vector& own) {
    Vector highest = own;
    ranks.max(highest);
    if (own.size() > 0 && (highest - own).maxCoeff() > 1e-10 * own.cwiseAbs().maxCoeff()) {
      throw std::runtime_error("the ranks' prices drifted apart; they must run one build, on processors of one kind");
    }
  };
  require(prices.objective);
  for (const auto& [name, values] : prices.constraints) require(values);
}

/// Collective.
inline Result solve_share(const Model& model, const Options& options, Ranks& ranks,
                          const std::optional<CheckpointOptions>& checkpoints,
                          std::optional<double> lock_seconds = {}) {
  if (ranks.size() > 1) {
    require_agreement(aspects_of(model), ranks);
    require_agreement(aspects_of(options, checkpoints.has_value()), ranks);
  }
  std::optional<CheckpointStore> store;
  if (checkpoints) store.emplace(*checkpoints, model, options, ranks, lock_seconds);
  Result result = badmm::detail::run(model, options, ranks, store ? &*store : nullptr);
  if (ranks.size() > 1) require_same_prices(result.prices, ranks);
  return result;
}

}  // namespace badmm::io::detail
