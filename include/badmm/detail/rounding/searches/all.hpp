#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "badmm/detail/rounding/scheduler.hpp"
#include "badmm/detail/rounding/searches/beliefs.hpp"
#include "badmm/detail/rounding/searches/genetic.hpp"
#include "badmm/detail/rounding/searches/neighbourhoods.hpp"
#include "badmm/detail/rounding/searches/refitter.hpp"

namespace badmm::detail {

/// A scheduler with every search that `uses` admits by its name. The pool must have an option.
inline Scheduler all_searches(const Pool& pool, const Rules& rules, std::uint64_t seed,
                              const std::function<bool(std::string_view)>& uses) {
  Scheduler scheduler;
  const auto add = [&]<class Kind>(const char* name, std::type_identity<Kind> /*kind*/) {
    seed = mix(seed);
    if (uses(name)) scheduler.add(name, std::make_unique<Kind>(pool, rules, seed));
  };
  add("refit", std::type_identity<Refitter>{});
  add("local_search", std::type_identity<LocalSearch>{});
  add("beliefs", std::type_identity<Beliefs>{});
  add("neighbourhoods", std::type_identity<Neighbourhoods>{});
  add("genetic", std::type_identity<Genetic>{});
  scheduler.best.take(Solution::of(pool, rules, pool.held));
  return scheduler;
}

}  // namespace badmm::detail
