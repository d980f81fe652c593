// Promises of the sweep that show only from inside: it allocates nothing, and counts pairs in 64 bits.

#include <sys/mman.h>

#include <atomic>
#include <cstdlib>

#include "badmm/detail/sweep/simd/tile.hpp"
#include "support/catch.hpp"
#include "support/problems.hpp"

using badmm::Index;

// Counts the calls of malloc, which both `new` and Eigen use. The sanitizers have a malloc of their own.
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__clang__)
namespace {
std::atomic<Index> allocations{0};
}  // namespace

extern "C" void* __libc_malloc(std::size_t size);
extern "C" void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}

TEST_CASE("the paper's iteration allocates nothing") {
  const Paper paper(5000, 4);
  badmm::Options options{
      .method = badmm::Method::bregman, .rounding = badmm::Rounding::none, .max_iterations = 90, .threads = 2};
  if (GENERATE(false, true)) options.rho = 1e-3;
  Index at_start = 0;
  Index at_end = 0;
  options.callback = [&](const badmm::Progress& progress) {
    (progress.iteration <= 2 ? at_start : at_end) = allocations;
    return true;
  };
  const auto result = badmm::BadmmSolver(badmm::Quadratic(paper.omega, 0.5)).solve(paper.problem(), options);
  CHECK(result.iterations == 90);
  CHECK(at_start > 0);
  CHECK(at_end == at_start);
}
#endif

TEST_CASE("a tile far past 2^32 pairs loads the right numbers") {
  // Address space only: the pages that are never touched take no memory.
  const Index items = (Index{1} << 29U) + 5;
  const Index owners = 9;
  const std::size_t bytes = items * owners * sizeof(float);
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  REQUIRE(memory != MAP_FAILED);
  const std::shared_ptr<float> data(static_cast<float*>(memory), [&](float* block) { munmap(block, bytes); });
  data.get()[items * owners - 1] = 42;
  const bool row_major = GENERATE(false, true);
  badmm::detail::Model model;
  model.pattern = {items, owners, false, {}, {}};
  model.cost = array_source(
      badmm::detail::Axis::pair,
      {data.get(), badmm::detail::Type::float32, items, owners, row_major ? owners : 1, row_major ? 1 : items, {}});
  const badmm::detail::Shards shards(model.pattern, 1);
  CHECK(model.pattern.pairs() > Index{1} << 32U);
  CHECK(shards.end(shards.count() - 1) == items);
  CHECK(model.cost_at(items - 1, owners - 1) == 42);
  badmm::detail::Tile tile(model, owners);
  tile.load(items - 3, 3);
  CHECK(tile.cost()[owners - 1][2] == 42);
}
