// The process's limits on memory and CPU time. Control groups are imitated by folders.

#include "badmm/detail/base/limits.hpp"

#include <cstdlib>
#include <limits>
#include <numeric>
#include <optional>

#include "badmm/badmm.hpp"
#include "badmm/detail/base/out_of_memory.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

namespace badmm::test {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

/// A process's folder under /proc, and the hierarchies that it names.
struct MockGroups {
  Scratch scratch;

  void put(const std::string& name, const std::string& words) const {
    std::filesystem::create_directories((scratch / name).parent_path());
    scratch.write(name, words + '\n');
  }
  [[nodiscard]] std::string mount(const std::string& subtree, const std::string& point,
                                  const std::string& system) const {
    return "30 24 0:26 " + subtree + ' ' + (scratch / point).string() + " rw shared:4 - " + system + '\n';
  }
  [[nodiscard]] double memory() const { return detail::cgroup::memory_limit(scratch / "self"); }
  [[nodiscard]] double cpus() const { return detail::cgroup::cpu_quota(scratch / "self"); }
};

TEST_CASE_METHOD(MockGroups, "the memory limit is the least on the way down to the process's control group") {
  CHECK(memory() == kUnlimited);

  SECTION("in version 2, as under Slurm") {
    put("self/mountinfo", mount("/", "", "ext4 /dev/sda rw") + mount("/", "v\\0402", "cgroup2 cgroup2 rw"));
    put("self/cgroup", "0::/slurm/job:7/step");
    put("v 2/slurm/job:7/step/memory.max", "max");
    put("v 2/other/memory.max", "1000");
    CHECK(memory() == kUnlimited);
    put("v 2/slurm/job:7/memory.max", "4000000000");
    put("v 2/slurm/memory.max", "9000000000");
    CHECK(memory() == 4e9);
    put("v 2/memory.max", "3000000000");
    CHECK(memory() == 3e9);
    put("self/cgroup", "0::/../outside");
    CHECK(memory() == kUnlimited);
  }
  SECTION("in version 1, as in a container that mounts only its own subtree") {
    put("self/mountinfo", mount("/", "cpu", "cgroup cgroup rw,cpu") + mount("/box", "v1", "cgroup cgroup rw,memory"));
    put("self/cgroup", "5:cpu:/box/other\n4:memory:/box/job\n0::/");
    put("cpu/memory.limit_in_bytes", "1000");
    put("v1/other/memory.limit_in_bytes", "1000");
    put("v1/job/memory.limit_in_bytes", "9223372036854771712");
    put("v1/memory.limit_in_bytes", "5000000000");
    CHECK(memory() == 5e9);
    put("v1/job/memory.stat", "cache 0\nhierarchical_memory_limit 2000000000\nhierarchical_memsw_limit 1");
    CHECK(memory() == 2e9);
    put("self/cgroup", "4:memory:/box");
    CHECK(memory() == 5e9);
    put("self/cgroup", GENERATE("4:memory:/outside", "4:memory:/boxes"));
    CHECK(memory() == kUnlimited);
  }
}

TEST_CASE_METHOD(MockGroups, "the CPU quota is the least on the way down to the process's control group") {
  CHECK(cpus() == kUnlimited);

  SECTION("in version 2") {
    put("self/mountinfo", mount("/", "v2", "cgroup2 cgroup2 rw"));
    put("self/cgroup", "0::/pod/box");
    put("v2/pod/box/cpu.max", "max 100000");
    CHECK(cpus() == kUnlimited);
    put("v2/pod/box/cpu.max", "400000 100000");
    CHECK(cpus() == 4);
    put("v2/pod/cpu.max", "125000 50000");
    CHECK(cpus() == 2.5);
    put("self/cgroup", "0::/");
    put("v2/cpu.max", "50000 100000");
    CHECK(cpus() == 0.5);
  }
  SECTION("in version 1") {
    put("self/mountinfo",
        mount("/box", "set", "cgroup cgroup rw,cpuset") + mount("/box", "v1", "cgroup cgroup rw,cpu,cpuacct"));
    put("self/cgroup", "3:cpuset:/other\n2:cpu,cpuacct:/box");
    put("set/cpu.cfs_quota_us", "1000");
    put("set/cpu.cfs_period_us", "100000");
    put("v1/cpu.cfs_quota_us", "-1");
    put("v1/cpu.cfs_period_us", "100000");
    CHECK(cpus() == kUnlimited);
    put("v1/cpu.cfs_quota_us", "150000");
    CHECK(cpus() == 1.5);
  }
}

TEST_CASE("the default threads keep within the quota, and a chosen count does not") {
  CHECK(detail::threads_within(kUnlimited, 64) == 64);
  CHECK(detail::threads_within(2.5, 64) == 3);
  CHECK(detail::threads_within(0.1, 64) == 1);
  CHECK(detail::threads_within(8, 2) == 2);

  const char* const name = "OMP_NUM_THREADS";
  const char* const set = std::getenv(name);
  const auto variable = set != nullptr ? std::optional<std::string>(set) : std::nullopt;
  const int usual = omp_get_max_threads();
  const int cores = omp_get_num_procs();
  unsetenv(name);
  omp_set_num_threads(cores);
  CHECK(detail::default_threads(kUnlimited) == cores);
  CHECK(detail::default_threads(1) == 1);
  omp_set_num_threads(cores + 1);
  CHECK(detail::default_threads(1) == cores + 1);
  omp_set_num_threads(cores);
  setenv(name, std::to_string(cores).c_str(), 1);
  CHECK(detail::default_threads(1) == cores);

  unsetenv(name);
  if (variable) setenv(name, variable->c_str(), 1);
  omp_set_num_threads(usual);
}

/// Lowers a limit of this process while it lives.
class LoweredLimit {
 public:
  LoweredLimit(decltype(RLIMIT_AS) resource, double bytes) : resource_(resource) {
    getrlimit(resource_, &usual_);
    const rlimit lowered{static_cast<rlim_t>(bytes), usual_.rlim_max};
    REQUIRE(setrlimit(resource_, &lowered) == 0);
  }
  LoweredLimit(const LoweredLimit&) = delete;
  LoweredLimit& operator=(const LoweredLimit&) = delete;
  ~LoweredLimit() { setrlimit(resource_, &usual_); }

 private:
  decltype(RLIMIT_AS) resource_;
  rlimit usual_{};
};

TEST_CASE("a limit that Linux ignores is ignored") {
  const double usual = detail::memory_limit();
  const LoweredLimit limit(RLIMIT_RSS, 1e6);
  CHECK(detail::memory_limit() == usual);
}

#ifdef __linux__
TEST_CASE("the table of owners is left out where it would pass the process's limit") {
  // The first item may have every owner, and the others one. The table takes 64 MB.
  constexpr int kCount = 4000;
  Eigen::VectorXi starts = Eigen::VectorXi::LinSpaced(kCount + 1, kCount - 1, 2 * kCount - 1);
  starts[0] = 0;
  Eigen::VectorXi owners = Eigen::VectorXi::Zero(2 * kCount - 1);
  std::iota(owners.begin(), owners.begin() + kCount, 0);
  const Problem problem(starts, owners, kCount);
  const BadmmSolver solver(Linear(-1.0), BoundedSum(0, kCount));
  CHECK(solver.solve(problem, {.threads = 1}).integer->owners.cols() == kCount);

  const bool mapped = GENERATE(true, false);
  const double room = GENERATE(50e6, 100e6);  // The second holds the engine's table, but not the caller's copy.
  const detail::Memory used = detail::memory_used();
  const LoweredLimit limit(mapped ? RLIMIT_AS : RLIMIT_DATA, (mapped ? used.mapped : used.data) + room);
  const Result result = solver.solve(problem, {.threads = 1});
  CHECK(result.integer->owners.size() == 0);
  CHECK(std::ssize(result.integer->pair_list) == owners.size());
}
#endif

TEST_CASE("a lack of memory is known in each of its forms") {
  CHECK(detail::is_out_of_memory(std::bad_alloc()));
  CHECK(detail::is_out_of_memory(std::length_error("vector::reserve")));
  CHECK(detail::is_out_of_memory(std::system_error(ENOMEM, std::generic_category(), "cannot map")));
  CHECK_FALSE(detail::is_out_of_memory(std::system_error(EIO, std::generic_category(), "cannot map")));
  CHECK_FALSE(detail::is_out_of_memory(std::runtime_error("other")));
}

}  // namespace
}  // namespace badmm::test
