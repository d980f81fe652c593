// Runs on five ranks. Checks here never leave a case early, which would strand the other ranks.

#include "badmm/mpi/solve.hpp"

#include <functional>
#include <numeric>
#include <vector>

#include "io/scratch.hpp"
#include "mpi/featured_slice.hpp"
#include "support/catch.hpp"
#include "support/sliced_problem.hpp"

namespace badmm::test {
namespace {

using Counts = std::vector<Index>;

constexpr Index kItems = 3000;
const Counts kUneven{0, 1700, 1, 0, 1299};

int rank() {
  static const struct World {
    World() {
      int provided = 0;
      MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
      MPI_Comm_rank(MPI_COMM_WORLD, &number);
    }
    ~World() { MPI_Finalize(); }
    int number = 0;
  } world;
  return world.number;
}

/// Calls `use(comm, share, first_item)` on the last ranks, as many as there are counts of items.
template <class Share = Slice, std::invocable<MPI_Comm, Share&, Index> Use>
void on_ranks(const Counts& counts, const Use& use) {
  const Index place = rank() - (5 - std::ssize(counts));
  MPI_Comm comm = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, place >= 0 ? 0 : MPI_UNDEFINED, 0, &comm);
  if (place >= 0) {
    const Index first = std::accumulate(counts.begin(), counts.begin() + place, Index{0});
    Share share(first, counts[place], kItems);
    use(comm, share, first);
    MPI_Comm_free(&comm);
  }
  MPI_Barrier(MPI_COMM_WORLD);
}

bool same_everywhere(MPI_Comm comm, Eigen::VectorXd values) {
  const Eigen::VectorXd own = values;
  MPI_Bcast(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, 0, comm);
  return values == own;
}

/// The first rank's path.
std::filesystem::path shared(const std::filesystem::path& path) {
  mpi::detail::Communicator ranks(MPI_COMM_WORLD);
  return io::detail::first_ranks_text(ranks, path);
}

TEST_CASE("any split of the items gives the answer of one process") {
  const Slice whole(kItems);
  const Options options = GENERATE(Options{.threads = 1}, Options{.tolerance = 1e-3, .method = Method::bregman});
  const Result alone = whole.solver().solve(whole.problem(), options);
  for (const Counts& counts : {Counts{kItems}, Counts{2993, 7}, kUneven}) {
    on_ranks(counts, [&](MPI_Comm comm, const Slice& share, Index /*first*/) {
      Options own = options;
      own.threads = 1 + rank() % 2;
      const Result result = mpi::solve(comm, share.solver(), share.problem(), own);
      CHECK(result.status == Status::optimal);
      CHECK_THAT(result.objective, WithinRel(alone.objective, 2 * options.tolerance));
      CHECK(same_everywhere(comm, result.prices.constraints.at("capacity")));
      CHECK(same_everywhere(comm, Eigen::Vector3d(result.objective, result.bound, result.integer->objective)));

      const Owners& owners = result.integer->owners;
      CHECK(owners.rows() == share.cost.rows());
      double cost = 0;
      for (Index item = 0; item < owners.rows(); ++item) cost += share.cost(item, owners(item));
      MPI_Allreduce(MPI_IN_PLACE, &cost, 1, MPI_DOUBLE, MPI_SUM, comm);
      CHECK_THAT(result.integer->objective, WithinRel(cost, 1e-12));
      CHECK(result.integer->feasible == alone.integer->feasible);
    });
  }
}

TEST_CASE("penalties, groups, curvature, caps and distances give the answer of one process") {
  const FeaturedSlice whole(kItems);
  const Options options = GENERATE(Options{.threads = 1}, Options{.tolerance = 1e-3, .method = Method::bregman});
  const Result alone = whole.solver().solve(whole.problem(), options);
  CHECK(alone.missing > 1);
  CHECK(alone.totals.at("load").maxCoeff() > 0.25 * kItems + 1);
  CHECK(alone.prices.constraints.at("mix").norm() > 1e-3);
  CHECK(alone.prices.constraints.at("region").norm() > 1e-3);
  on_ranks<FeaturedSlice>(kUneven, [&](MPI_Comm comm, const FeaturedSlice& share, Index /*first*/) {
    const Result result = mpi::solve(comm, share.solver(), share.problem(), options);
    CHECK(result.status == Status::optimal);
    CHECK_THAT(result.objective, WithinRel(alone.objective, 2 * options.tolerance));
    // Under curvature x is unique, and is found to about the root of the tolerance.
    CHECK_THAT(result.penalty, WithinRel(alone.penalty, 3 * std::sqrt(options.tolerance)));
    CHECK_THAT(result.missing, WithinRel(alone.missing, 3 * std::sqrt(options.tolerance)));

    const Assignment& rounded = *result.integer;
    CHECK(same_everywhere(comm, Eigen::Vector3d(result.objective, result.bound, rounded.objective)));
    CHECK(rounded.feasible == alone.integer->feasible);
    Eigen::VectorXd mix = Eigen::VectorXd::Zero(FeaturedSlice::kOwners * FeaturedSlice::kItemGroups);
    for (Index item = 0; item < rounded.owners.rows(); ++item) {
      if (rounded.owners(item) >= 0) ++mix[rounded.owners(item) * FeaturedSlice::kItemGroups + share.group[item]];
    }
    MPI_Allreduce(MPI_IN_PLACE, mix.data(), static_cast<int>(mix.size()), MPI_DOUBLE, MPI_SUM, comm);
    CHECK(mix == rounded.totals.at("mix"));
    CHECK(rounded.missing == kItems - mix.sum());
  });
}

TEST_CASE("limits that only count items give the answer of one process") {
  const auto counted = [](const Slice& items) {
    return Problem(items.cost.rows(), Slice::kOwners).add_at_most("count", 1, Eigen::Vector4d(500, 700, 900, 950));
  };
  const Slice whole(kItems);
  const Result alone = whole.solver().solve(counted(whole), {.threads = 1});
  on_ranks(kUneven, [&](MPI_Comm comm, const Slice& share, Index /*first*/) {
    const Result result = mpi::solve(comm, share.solver(), counted(share), {.threads = 1});
    CHECK(result.status == Status::optimal);
    CHECK(result.integer->feasible);
    CHECK_THAT(result.integer->objective, WithinRel(alone.integer->objective, 2e-6));
  });
}

TEST_CASE("a stop on one rank stops all") {
  on_ranks(kUneven, [](MPI_Comm comm, const Slice& share, Index /*first*/) {
    Options options{.rounding = Rounding::none, .threads = 1};
    if (rank() == 3) options.callback = [](const Progress& now) { return now.iteration < 2; };
    CHECK(mpi::solve(comm, share.solver(), share.problem(), options).status == Status::interrupted);
  });
}

TEST_CASE("an exception on one rank reaches all, and the communicator stays usable") {
  on_ranks(kUneven, [](MPI_Comm comm, Slice& share, Index /*first*/) {
    const auto solve_with = [&](const std::function<void()>& fault) {
      const auto callback = [&](const Progress& now) {
        if (rank() == 2 && now.iteration >= 2) fault();
        return true;
      };
      return mpi::solve(comm, share.solver(), share.problem(), {.threads = 1, .callback = callback});
    };
    CHECK_THROWS_WITH(solve_with([] { throw std::range_error("mine"); }), rank() == 2 ? "mine" : "rank 2: mine");
    CHECK_THROWS_WITH(solve_with([] { throw std::bad_alloc(); }), mentions(rank() == 2 ? "bad_alloc" : "memory"));
    if (rank() == 2) CHECK_THROWS_AS(solve_with([] { throw std::bad_alloc(); }), std::bad_alloc);
    if (rank() != 2) CHECK_THROWS_AS(solve_with([] {}), badmm::detail::RankOutOfMemory);
    CHECK_THROWS(solve_with([] { throw 7; }));  // NOLINT(misc-throw-by-value-catch-by-reference)
    CHECK(solve_with([] {}).status == Status::optimal);

    if (rank() == 4) share.cost(0, 1) = std::numeric_limits<double>::quiet_NaN();
    CHECK_THROWS_AS(solve_with([] {}), InvalidInput);
    CHECK_THROWS_WITH(solve_with([] {}), mentions("item 1701 and owner 1 is NaN"));
  });
}

TEST_CASE("a failure after the last exchange, or a rank out of step, reaches all") {
  const int own = rank();
  mpi::detail::Communicator ranks(MPI_COMM_WORLD);
  const auto fail_late = [&] {
    if (ranks.sum_of(1) == 5 && own % 2 == 1) detail::reject("late ", own);
  };
  CHECK_THROWS_WITH(ranks.together(fail_late), own % 2 == 1 ? detail::text("late ", own) : "rank 1: late 1");
  const auto stray = [&] { static_cast<void>(own == 1 ? ranks.max_of(1) : ranks.sum_of(1)); };
  CHECK_THROWS_WITH(ranks.together(stray), mentions("out of step"));
  CHECK_THROWS_AS(mpi::detail::Communicator(MPI_COMM_NULL), InvalidInput);
}

TEST_CASE("ranks that disagree are refused") {
  on_ranks(kUneven, [](MPI_Comm comm, const Slice& share, Index /*first*/) {
    const bool odd = rank() == 3;
    const auto refused = [&](const std::string& what, const auto& solver, const Problem& problem, const auto&... more) {
      CHECK_THROWS_WITH(mpi::solve(comm, solver, problem, more...), mentions("ranks 0 and 3 disagree on " + what));
    };
    const auto solver = share.solver();
    refused("the number of owners", solver, Problem(share.cost.rows(), odd ? 5 : 4));
    refused("the constraints' names", solver, share.problem().add_at_most(odd ? "a" : "b", 1, 1e4));
    refused("the constraints' limits", solver, share.problem().add_at_most("count", 1, odd ? 1e4 : 2e4));
    refused("the objective", BadmmSolver(Quadratic(share.cost, odd ? 1 : 2)), share.problem());
    refused("the limits of each item", BadmmSolver(Linear(share.cost), BoundedSum(1, odd ? 2 : 1)), share.problem());
    refused("option tolerance", solver, share.problem(), Options{.tolerance = odd ? 1e-3 : 1e-4});
    refused("option warm_start", solver, share.problem(),
            Options{.warm_start = odd ? std::optional(Prices{}) : std::nullopt});
    refused("whether to keep checkpoints", solver, share.problem(), Options{},
            odd ? std::optional(io::CheckpointOptions{"unused"}) : std::nullopt);
  });
}

TEST_CASE("any number of ranks resumes a checkpoint step for step") {
  const int own = rank();
  const Scratch scratch;
  const io::CheckpointOptions checkpoints{shared(scratch / "saved")};
  const Slice whole(kItems);
  Options options{.rounding = Rounding::none, .keep_x = true, .threads = 1, .rho = 1e-4};
  const auto go_on = [&](const Counts& counts, Index from, Index to) {
    options.max_iterations = to;
    const Result straight = whole.solver().solve(whole.problem(), options);
    on_ranks(counts, [&](MPI_Comm comm, const Slice& share, Index first) {
      Options counting = options;
      Index steps = 0;
      counting.callback = [&](const Progress& /*now*/) { return ++steps > 0; };
      const Result result = mpi::solve(comm, share.solver(), share.problem(), counting, checkpoints);
      CHECK(steps == to - from);
      CHECK((result.x - straight.x.segment(first * Slice::kOwners, result.x.size())).norm() < 1e-9);
    });
  };
  go_on(kUneven, 0, 3);
  go_on({1025, 1975}, 3, 6);
  go_on({kItems}, 6, 9);
  go_on({1000, 1000, 1000}, 9, 12);
  // Damage that only one rank sees sends all back.
  if (own == 0) std::filesystem::resize_file(checkpoints.folder / "badmm-checkpoint-4/x-2", 100);
  go_on(kUneven, 9, 15);
}

}  // namespace
}  // namespace badmm::test
