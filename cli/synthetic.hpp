#pragma once

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/io/input.hpp"
#include "synthetic_random.hpp"
#include "synthetic_store.hpp"

// Synthetic problems in float32, for `badmm generate` and the benchmarks. The numbers depend on the `Spec` alone.
//
//   const io::Input input = synthetic::make({.kind = synthetic::Kind::gap, .items = 1'000'000});

namespace badmm::synthetic {

enum class Kind : std::uint8_t { quadratic, logarithmic, psi, gap, matching };

struct Spec {
  Kind kind = Kind::quadratic;
  Index items = 0;
  std::optional<Index> owners{};
  std::uint64_t seed = 0;
  /// For the paper's problems: its M and N, and whether the second half of the items is scaled by ten.
  int inequalities = 3;
  int equalities = 2;
  bool uneven = false;

  static constexpr Index kGroups = 8;   ///< Of `psi`.
  static constexpr Index kDegree = 10;  ///< The mean number of pairs of an item in `matching`.

  [[nodiscard]] Index owner_count() const {
    return owners.value_or(kind == Kind::psi ? 21 : kind == Kind::matching ? 1000 : 10);
  }
  /// About how large the arrays are together.
  [[nodiscard]] double bytes() const {
    const auto width = static_cast<double>(owner_count());
    if (kind == Kind::matching) return static_cast<double>(items) * (8 + 12 * std::min<double>(width, kDegree));
    const double more = kind == Kind::gap ? width : kind == Kind::psi ? 1 : inequalities + equalities;
    return 4 * static_cast<double>(items) * (width + more);
  }
};

/// An upper limit, or an equality.
struct Limit {
  std::string name;
  Stored weights;
  bool equal = false;
  double level = 0;  ///< For all owners, unless there are `levels`.
  std::optional<Stored> levels{};
};

/// The arrays of a problem, and their roles.
struct Instance {
  Stored objective;  ///< Its coefficients or weights.
  std::vector<Limit> limits{};
  double offset = 0;
  Stored groups{}, supply{}, target{};  ///< Of `psi`.
  Stored starts{}, indices{};           ///< Of `matching`.
};

class Generator {
 public:
  Generator(const Spec& spec, Store& store)
      : spec_(spec),
        store_(store),
        items_(spec.items),
        owners_(spec.owner_count()),
        random_(spec.seed),
        shards_({items_, spec.kind == Kind::matching ? Spec::kDegree : owners_, false, {}, {}}, owners_) {}

  Instance run() {
    if (spec_.kind == Kind::psi) return psi();
    if (spec_.kind == Kind::gap) return gap();
    return spec_.kind == Kind::matching ? matching() : paper();
  }

 private:
  using Floats = std::vector<float>;

  /// Calls `work(shard, first item, count)` for blocks that fit in cache: in parallel, but in order within a shard.
  template <class Work>
  void for_blocks(const Work& work) const {
    constexpr Index kBlock = 16384;
    detail::parallel_for(shards_.count(), omp_get_max_threads(), [&](Index shard, int /*thread*/) {
      for (Index first = shards_.begin(shard); first < shards_.end(shard); first += kBlock) {
        work(shard, first, std::min(kBlock, shards_.end(shard) - first));
      }
    });
  }

  Stored add_dense(const char* name) { return store_.add(name, Axis::pair, Type::float32, {items_, owners_}); }

  Stored add_per_owner(const char* name, const Eigen::VectorXd& values) {
    Stored stored = store_.add(name, Axis::owner, Type::float32, {owners_});
    stored.put(0, Floats(values.begin(), values.end()));
    return stored;
  }

  /// Uniform numbers between 0 and `top`, or ten times that in the second half of an uneven problem.
  Stored fill_uniform(Stored stored, Random random, float top) const {
    const Index half = spec_.uneven ? items_ / 2 : items_;
    for_blocks([&](Index /*shard*/, Index first, Index count) {
      for (Index column = 0; column < stored.array.cols; ++column) {
        Eigen::ArrayXf values = top * random.uniforms(column * items_ + first, count);
        values.tail(std::clamp<Index>(first + count - half, 0, count)) *= 10;
        stored.put(column * items_ + first, values);
      }
    });
    return stored;
  }

  Instance paper() {
    const auto items = static_cast<double>(items_);
    Instance made{fill_uniform(add_dense("omega"), random_.branch(0), 1)};
    made.offset = items * (spec_.kind == Kind::quadratic ? 1e-4 : 0.1);
    for (int row = 0; row < spec_.inequalities + spec_.equalities; ++row) {
      const bool equal = row >= spec_.inequalities;
      const std::string name = detail::text(equal ? 'v' : 'u', equal ? row - spec_.inequalities : row);
      const float sign = equal ? 1 : -1;
      const Stored weights = store_.add(name, Axis::item, Type::float32, {items_});
      made.limits.push_back({name, fill_uniform(weights, random_.branch(1 + row), sign), equal,
                             0.3 * sign * items / static_cast<double>(owners_)});
    }
    return made;
  }

  /// The classic type D: cost falls as size grows.
  Instance gap() {
    const Stored cost = add_dense("cost");
    const Stored size = add_dense("size");
    const Random size_random = random_.branch(0);
    const Random noise_random = random_.branch(1);
    Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(owners_, shards_.count());
    for_blocks([&](Index shard, Index first, Index count) {
      for (Index owner = 0; owner < owners_; ++owner) {
        const Index start = owner * items_ + first;
        const Eigen::ArrayXf sizes = 1 + (100 * size_random.uniforms(start, count)).floor();
        size.put(start, sizes);
        cost.put(start, (101 - sizes + (21 * noise_random.uniforms(start, count)).floor()).eval());
        sums(owner, shard) += sizes.sum();  // Exact, since a block's sum is below 2^24.
      }
    });
    const Eigen::VectorXd capacity = (0.8 * sums.rowwise().sum() / static_cast<double>(owners_)).array().floor();
    return {cost, {{"load", size, false, 0, add_per_owner("capacity", capacity)}}};
  }

  /// Fund marketing: each fund's supply is met exactly, by buyers as near to its target mix of groups as can be.
  Instance psi() {
    Random small = random_.branch(0);
    std::vector<double> ends = small.dirichlet(Spec::kGroups, 2);
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    const Random group_random = random_.branch(1);
    const Eigen::ArrayXf keenness = 0.5F + random_.branch(2).uniforms(0, Spec::kGroups);
    const Random chance_random = random_.branch(3);
    Instance made{add_dense("chance")};
    made.groups = store_.add("group", Axis::item, Type::int32, {items_});
    std::vector<double> best_sums(shards_.count());
    for_blocks([&](Index shard, Index first, Index count) {
      std::vector<std::int32_t> groups(count);
      for (Index n = 0; n < count; ++n) {
        groups[n] = std::upper_bound(ends.begin(), ends.end() - 1, group_random.at(first + n)) - ends.begin();
      }
      made.groups.put(first, groups);
      const Eigen::ArrayXf keen = keenness(groups);
      Eigen::ArrayXf best = Eigen::ArrayXf::Zero(count);
      for (Index owner = 0; owner < owners_; ++owner) {
        const Index start = owner * items_ + first;
        const Eigen::ArrayXf chances =
            keen * (1 - (chance_random.uniforms(start, count).log() / 20).exp());  // Beta(1, 20)
        best = best.max(chances);
        made.objective.put(start, chances);
      }
      best_sums[shard] += std::accumulate(best.begin(), best.end(), 0.0);
    });
    add_psi_targets(made, small, 0.6 * std::accumulate(best_sums.begin(), best_sums.end(), 0.0));
    return made;
  }

  void add_psi_targets(Instance& made, Random& random, double all_supply) {
    const std::vector<double> shares = random.dirichlet(owners_, 5);
    made.supply = add_per_owner("supply", all_supply * Eigen::VectorXd::Map(shares.data(), owners_));
    made.limits.push_back({"supply", made.objective, true, 0, made.supply});
    Floats target(owners_ * Spec::kGroups);
    for (Index owner = 0; owner < owners_; ++owner) {
      const std::vector<double> mix = random.dirichlet(Spec::kGroups, 4);
      for (Index k = 0; k < Spec::kGroups; ++k) target[k * owners_ + owner] = static_cast<float>(mix[k]);
    }
    made.target = store_.add("target", Axis::owner, Type::float32, {owners_, Spec::kGroups});
    made.target.put(0, target);
  }

  /// Sparse matching with the distributions of DuaLip's benchmark. All of an owner's pairs tie at one price.
  Instance matching() {
    Random small = random_.branch(0);
    const Eigen::ArrayXf reach = random_.branch(3).lognormals(0, owners_, 0, 1);
    const Eigen::ArrayXf scale = random_.branch(4).lognormals(0, owners_, 0, 1);
    const Eigen::ArrayXf base = random_.branch(5).lognormals(0, owners_, -4, 0.75);
    std::vector<double> chances(reach.begin(), reach.end());
    const double all_reach = std::accumulate(chances.begin(), chances.end(), 0.0);
    for (double& chance : chances) chance *= Spec::kDegree / all_reach;
    const OwnerPicker picker(chances);
    const Random pair_random = random_.branch(1);
    const Random value_random = random_.branch(2);

    std::vector<Index> next_pair = first_pairs(picker, pair_random);
    const Index pairs = next_pair.back();
    Instance made{store_.add("value", Axis::pair, Type::float32, {pairs})};
    const Stored size = store_.add("size", Axis::pair, Type::float32, {pairs});
    made.indices = store_.add("indices", Axis::pair, Type::int32, {pairs});
    made.starts = store_.add("indptr", Axis::item, Type::int64, {items_ + 1});
    made.starts.put(items_, std::vector{pairs});
    Eigen::MatrixXd greedy_loads = Eigen::MatrixXd::Zero(owners_, shards_.count());
    for_blocks([&](Index shard, Index first, Index count) {
      std::vector<Index> starts;
      std::vector<std::int32_t> owners;
      for (Index item = first; item < first + count; ++item) {
        starts.push_back(next_pair[shard] + std::ssize(owners));
        picker.pick(pair_random.branch(item), [&](std::int32_t owner) { owners.push_back(owner); });
      }
      const Eigen::ArrayXf response = value_random.branch(0).lognormals(first, count, 0, 0.5);
      Eigen::ArrayXf values = value_random.branch(1).lognormals(next_pair[shard], std::ssize(owners), 0, 0.5);
      Eigen::ArrayXf sizes(values.size());
      for (Index n = 0, pair = 0; n < count; ++n) {
        const Index start = pair;
        for (const Index end = n + 1 < count ? starts[n + 1] - starts[0] : values.size(); pair < end; ++pair) {
          values[pair] = std::min(0.5F, base[owners[pair]] * response[n] * values[pair]);
          sizes[pair] = values[pair] * scale[owners[pair]];
        }
        const Index heaviest = std::max_element(sizes.data() + start, sizes.data() + pair) - sizes.data();
        if (heaviest < pair) greedy_loads(owners[heaviest], shard) += sizes[heaviest];
      }
      made.starts.put(first, starts);
      made.indices.put(next_pair[shard], owners);
      made.objective.put(next_pair[shard], values);
      size.put(next_pair[shard], sizes);
      next_pair[shard] += std::ssize(owners);
    });
    Eigen::VectorXd budget = greedy_loads.rowwise().sum();
    for (double& level : budget) level = (level + 1e-8) * (1 + small.uniform()) / 2;
    made.limits.push_back({"budget", size, false, 0, add_per_owner("budget", budget)});
    return made;
  }

  /// The position of each shard's first pair, and then the number of pairs.
  [[nodiscard]] std::vector<Index> first_pairs(const OwnerPicker& picker, const Random& random) const {
    std::vector<Index> counts(shards_.count() + 1);
    for_blocks([&](Index shard, Index first, Index count) {
      Index pairs = 0;
      for (Index n = 0; n < count; ++n) picker.pick(random.branch(first + n), [&](std::int32_t /*owner*/) { ++pairs; });
      counts[shard + 1] += pairs;
    });
    std::partial_sum(counts.begin(), counts.end(), counts.begin());
    return counts;
  }

  const Spec& spec_;
  Store& store_;
  Index items_;
  Index owners_;
  Random random_;
  detail::Shards shards_;
};

/// The problem that an instance in a `MemoryStore` stands for. It shares the instance's arrays.
inline io::Input as_input(const Spec& spec, const Instance& made) {
  using detail::Access;
  const Index owners = spec.owner_count();
  const auto values = [](const Stored& stored) {
    return Access::make<Values>(detail::array_source(stored.axis, stored.array));
  };
  const auto matrix = [](const Stored& stored) -> Eigen::MatrixXd {
    const detail::Array& array = stored.array;
    return Eigen::MatrixXf::Map(static_cast<const float*>(array.data), array.rows, array.cols).cast<double>();
  };
  const detail::Pattern pattern{spec.items, owners, spec.kind == Kind::matching, made.starts.array, made.indices.array};
  const Values weights = values(made.objective);
  io::Input input{Access::make<Problem>(pattern), Linear(weights, pattern.sparse ? Sense::maximize : Sense::minimize),
                  BoundedSum(spec.kind == Kind::gap ? 1.0 : 0.0, 1.0)};
  input.total_items = spec.items;
  input.total_pairs = pattern.pairs();
  if (spec.kind == Kind::quadratic) input.objective = Quadratic(weights, made.offset);
  if (spec.kind == Kind::logarithmic) input.objective = Logarithmic(weights, made.offset);
  if (spec.kind == Kind::psi) {
    input.objective = Psi(weights, values(made.groups), matrix(made.supply), matrix(made.target));
  }
  for (const Limit& limit : made.limits) {
    const OwnerValues level = limit.levels ? OwnerValues(matrix(*limit.levels)) : OwnerValues(limit.level);
    input.problem.add_range(limit.name, values(limit.weights), limit.equal ? level : -detail::kInfinity, level);
  }
  return input;
}

/// A problem in memory, with the same numbers that `badmm generate` writes.
inline io::Input make(const Spec& spec) {
  MemoryStore memory;
  return as_input(spec, Generator(spec, memory).run());
}

}  // namespace badmm::synthetic
