#include "badmm/io/checkpoint.hpp"

#include <fstream>
#include <set>
#include <sstream>

#include "io/scratch.hpp"
#include "mpi/featured_slice.hpp"
#include "support/catch.hpp"
#include "support/sliced_problem.hpp"

namespace badmm::test {
namespace {

namespace fs = std::filesystem;

template <class Objective, class Local = ExactlyOne>
std::uint64_t fingerprint_of(const Problem& problem, const Objective& objective, const Local& local = {}) {
  detail::Ranks alone;
  return io::detail::fingerprint(detail::lower(problem, objective, local), alone, 2);
}

Options bregman(Index iterations) {
  return {.method = Method::bregman, .rounding = Rounding::none, .keep_x = true, .max_iterations = iterations};
}

/// A problem and its checkpoint folder.
struct Saving {
  explicit Saving(Index items) : data(items) {}

  Result solve(const Options& options, double seconds = 1e9) {
    notes.clear();
    return io::solve(data.solver(), data.problem(), options,
                     {scratch / "saved", seconds, [&](const std::string& note) { notes += note + '\n'; }});
  }

  /// Returns the checkpoint that a solve would resume from.
  std::optional<detail::Snapshot> load() const {
    const auto solver = data.solver();
    const detail::Model model = detail::lower(data.problem(), solver.objective(), solver.local_constraint());
    detail::Ranks alone;
    return io::detail::CheckpointStore({scratch / "saved"}, model, {.threads = 1}, alone, 0).load();
  }

  [[nodiscard]] std::set<std::string> names() const {
    std::set<std::string> found;
    for (const auto& entry : fs::directory_iterator(scratch / "saved")) found.insert(entry.path().filename());
    return found;
  }

  Slice data;
  Scratch scratch;
  std::string notes;
};

TEST_CASE("a fingerprint does not depend on how the numbers are stored") {
  const Slice data(20000);
  const Problem problem = data.problem();
  const std::uint64_t plain = fingerprint_of(problem, Linear(data.cost));
  const Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> floats = data.cost.cast<float>();
  CHECK(fingerprint_of(problem, Linear(floats)) == plain);
  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> wider(20000, 6);
  wider.rightCols(4) = data.cost;
  CHECK(fingerprint_of(problem, Linear(wider.rightCols(4))) == plain);
}

TEST_CASE("the fingerprint of format 1 stays as it is") {
  const Eigen::MatrixXd weights{{1, 2}, {1, 3}, {1, 5}};
  Problem problem(3, 2);
  problem.add_at_most("load", 1, Eigen::Vector2d(1, 3));
  CHECK(fingerprint_of(problem, Logarithmic(weights, 0.25)) == 0xc34ffe5b4814606bU);
}

TEST_CASE("any change of the data changes the fingerprint") {
  std::set<std::uint64_t> seen;
  const auto is_new = [&](std::uint64_t print) { return seen.insert(print).second; };
  Slice data(5);
  const auto now = [&] { return fingerprint_of(data.problem(), Linear(data.cost)); };
  CHECK(is_new(now()));
  for (Eigen::MatrixXd* array : {&data.cost, &data.size}) {
    for (double& value : array->reshaped()) {
      value = std::nextafter(value, 3);
      CHECK(is_new(now()));
    }
    array->row(0).swap(array->row(1));
    CHECK(is_new(now()));
  }
  data.capacity += 1;
  CHECK(is_new(now()));

  const Problem problem = data.problem();
  CHECK(is_new(fingerprint_of(problem, Linear(data.cost, Sense::maximize))));
  CHECK(is_new(fingerprint_of(problem, Linear(data.cost), AtMostOne{})));
  for (const double change : {0.0, 1e-7}) {
    CHECK(is_new(fingerprint_of(problem, Quadratic(data.cost, 1 + change))));
    CHECK(is_new(fingerprint_of(problem, Logarithmic(data.cost, 1 + change))));
    CHECK(is_new(fingerprint_of(problem, Psi(data.cost, 0, 1, Eigen::MatrixXd::Constant(4, 1, 0.5 + change)))));
  }
  for (const Eigen::Vector3i& starts : {Eigen::Vector3i(0, 1, 3), Eigen::Vector3i(0, 2, 3)}) {
    for (const Eigen::Vector3i& owners : {Eigen::Vector3i(0, 1, 2), Eigen::Vector3i(0, 2, 1)}) {
      CHECK(is_new(fingerprint_of(Problem(starts, owners, 3), Linear(1.0))));
    }
  }
}

struct Distance {
  double target;
  [[nodiscard]] double item_value(Index /*item*/, ConstRow x) const { return (x.array() - target).square().sum(); }
  void item_gradient(Index /*item*/, ConstRow x, Row out) const { out = 2 * (x.array() - target); }
};

struct Ball {
  double radius;
  [[nodiscard]] double value(Index /*item*/, ConstRow x) const { return x.squaredNorm() - radius * radius; }
  static void gradient(Index /*item*/, ConstRow x, Row out) { out = 2 * x; }
};

TEST_CASE("a fingerprint tells users' own policies apart") {
  const Problem problem(3, 2);
  const std::uint64_t plain = fingerprint_of(problem, Distance{0.5}, Ball{1});
  CHECK(fingerprint_of(problem, Distance{0.5}, Ball{1}) == plain);
  CHECK(fingerprint_of(problem, Distance{0.6}, Ball{1}) != plain);
  CHECK(fingerprint_of(problem, Distance{0.5}, Ball{0.9}) != plain);
}

TEST_CASE("the paper's iteration resumes step for step") {
  Saving run(2500);
  Options options = bregman(20);
  options.rho = 1e-4;
  const Result straight = run.data.solver().solve(run.data.problem(), options);
  options.max_iterations = 12;
  CHECK(run.solve(options).status == Status::iteration_limit);
  CHECK(run.notes.empty());
  options.max_iterations = 20;
  const Result resumed = run.solve(options);
  CHECK_THAT(run.notes, mentions("at iteration 12"));
  CHECK(resumed.iterations == 20);
  CHECK((resumed.x - straight.x).lpNorm<Eigen::Infinity>() < 1e-12);
}

TEST_CASE("the Newton method resumes near the end with little left to do") {
  Saving run(2500);
  const Result straight = run.data.solver().solve(run.data.problem(), {.rounding = Rounding::none});
  const Result stopped = run.solve({.rounding = Rounding::none, .max_iterations = straight.iterations - 2});
  const Result resumed = run.solve({.rounding = Rounding::none});
  CHECK(resumed.status == Status::optimal);
  CHECK_THAT(resumed.objective, WithinRel(straight.objective, 2e-6));
  CHECK(resumed.iterations >= stopped.iterations);
  CHECK(resumed.iterations - stopped.iterations < straight.iterations / 2);
}

TEST_CASE("penalties, groups, curvature, caps and distances resume, and each belongs to the fingerprint") {
  FeaturedSlice data(300);
  const Scratch scratch;
  const auto solve = [&](const Options& options) {
    return io::solve(data.solver(), data.problem(), options, {scratch / "saved"});
  };
  const Method method = GENERATE(Method::newton, Method::bregman);
  Options options{.tolerance = 1e-4, .method = method, .rounding = Rounding::none, .threads = 1};
  const Result straight = data.solver().solve(data.problem(), options);
  options.max_iterations = straight.iterations / 2;
  const Index stopped_at = solve(options).iterations;
  options.max_iterations = 1;  // A fresh start would stop there.
  CHECK(stopped_at > 1);
  CHECK(solve(options).iterations >= stopped_at);
  options.max_iterations.reset();
  const Result resumed = solve(options);
  CHECK(resumed.status == Status::optimal);
  CHECK_THAT(resumed.objective, WithinRel(straight.objective, 2 * options.tolerance));

  const auto refused_with = [&](auto& number, auto other) {
    std::swap(number, other);
    CHECK_THROWS_WITH(solve(options), mentions("belongs to another problem"));
    number = other;
  };
  for (double* number : {&data.points(7, 1), &data.centres(2, 0), &data.times[7], &data.curvature(7, 3),
                         &data.cap(7, 2), &data.missing_penalty[7], &data.load_penalty}) {
    refused_with(*number, *number / 2);
  }
  refused_with(data.group[7], 1);
  refused_with(data.region[1], 1.0);
}

TEST_CASE("two checkpoints are kept, beside the user's own files") {
  Saving run(10);
  fs::create_directories(run.scratch / "saved/checkpoint-1");
  fs::create_directories(run.scratch / "saved/badmm-checkpoint-1.mine");
  run.solve(bregman(4), 0);
  CHECK(run.names() == std::set<std::string>{"badmm-checkpoint-1.mine", "badmm-checkpoint-4", "badmm-checkpoint-5",
                                             "badmm-checkpoint-lock", "checkpoint-1"});
}

TEST_CASE("any changed byte, cut or missing file falls back to the checkpoint before") {
  Saving run(10);
  run.solve(bregman(2));
  run.solve(bregman(3));
  for (const char* name : {"saved/badmm-checkpoint-2/state", "saved/badmm-checkpoint-2/x-0"}) {
    REQUIRE(run.load()->iterations == 3);
    const std::string sound = content(run.scratch / name);
    for (std::size_t n = 0; n < sound.size(); ++n) {
      std::string changed = sound;
      changed[n] = static_cast<char>(changed[n] ^ (1U << (n % 8)));
      for (const std::string& bytes : {changed, sound.substr(0, n)}) {
        run.scratch.write(name, bytes);
        REQUIRE(run.load()->iterations == 2);
      }
    }
    fs::remove(run.scratch / name);
    CHECK(run.load()->iterations == 2);
    run.scratch.write(name, sound);
  }

  SECTION("as does X from another checkpoint, and the sound one outlives the next save") {
    run.scratch.write("saved/badmm-checkpoint-2/x-0", content(run.scratch / "saved/badmm-checkpoint-1/x-0"));
    run.solve(bregman(4));
    CHECK_THAT(run.notes, mentions("badmm-checkpoint-2 is damaged") && mentions("at iteration 2"));
    CHECK(run.names() == std::set<std::string>{"badmm-checkpoint-1", "badmm-checkpoint-3", "badmm-checkpoint-lock"});
  }
  SECTION("with none left, the solve begins again and says so") {
    run.scratch.write("saved/badmm-checkpoint-1/state", "");
    run.scratch.write("saved/badmm-checkpoint-2/state", "");
    CHECK(run.solve(bregman(1)).iterations == 1);
    CHECK_THAT(run.notes, mentions("begins again"));
  }
}

TEST_CASE("a folder that is not this solve's is refused and left as it is") {
  Saving run(10);
  run.solve(bregman(2));
  const char* name = "saved/badmm-checkpoint-1/state";
  std::string state = content(run.scratch / name);
  SECTION("another problem") {
    run.data.size(5, 3) += 1;
    CHECK_THROWS_WITH(run.solve(bregman(3), 0), mentions("belongs to another problem"));
  }
  SECTION("another method") { CHECK_THROWS_WITH(run.solve({}, 0), mentions("the other method")); }
  SECTION("a newer format") {
    state = io::detail::RecordWriter().put("badmm-cp", 8).put(Index{2}).seal(0);
    run.scratch.write(name, state);
    CHECK_THROWS_WITH(run.solve(bregman(3), 0), mentions("has format 2"));
  }
  SECTION("another run") {
    io::detail::CheckpointFolder other(run.scratch / "saved");
    other.lock(0);
    CHECK_THROWS_WITH(run.load(), mentions("another run is using"));
  }
  CHECK(content(run.scratch / name) == state);
  CHECK(run.names() == std::set<std::string>{"badmm-checkpoint-1", "badmm-checkpoint-lock"});
}

}  // namespace
}  // namespace badmm::test
