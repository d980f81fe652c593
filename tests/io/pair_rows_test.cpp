#include "badmm/io/detail/tables/pair_rows.hpp"

#include <omp.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <random>
#include <vector>

#include "support/catch.hpp"

namespace {

using namespace badmm;

TEST_CASE("grouping by item is a stable sort, on any number of threads") {
  constexpr Index kRows = 200'003;
  const Index items = GENERATE(2, 255, 256, 257, 70'001, 1'000'000);
  std::mt19937 random(3);
  std::vector<std::int32_t> item(kRows);
  for (std::int32_t& i : item) i = static_cast<std::int32_t>(random() % items);
  std::vector<std::int32_t> owner(kRows);
  std::iota(owner.begin(), owner.end(), 0);
  std::vector<Index> rows(owner.begin(), owner.end());
  std::stable_sort(rows.begin(), rows.end(), [&](Index a, Index b) { return item[a] < item[b]; });

  const int usual = omp_get_max_threads();
  for (const int threads : {1, 3}) {
    omp_set_num_threads(threads);
    const io::detail::PairRows pairs = io::detail::group_by_item(item, items, owner, kRows);
    omp_set_num_threads(usual);
    Index right = 0;
    for (Index i = 0; i < items; ++i) {
      for (Index slot = 0; slot < pairs.pattern.slots(i); ++slot) {
        const Index pair = pairs.pattern.first_pair(i) + slot;
        const Index row = rows[pair];
        if (pairs.rows[pair] == row && item[row] == i && pairs.pattern.owner(i, slot) == owner[row]) ++right;
      }
    }
    CHECK(right == kRows);
  }
}

}  // namespace
