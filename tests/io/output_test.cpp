#include "badmm/io/output.hpp"

#include "badmm/io/detail/npy/npy.hpp"
#include "badmm/io/problem_file.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

namespace {

using namespace badmm;

TEST_CASE("an output folder is written for a whole problem, and refused for a part") {
  const test::Scratch folder;
  const auto path = folder.write("gap", "1 2\n3 4\n1 1\n2\n");
  Result result;
  result.integer.emplace().owners = Owners::Zero(1, 1);
  CHECK_THROWS_WITH(io::write_output(folder / "out", io::read_gap(path, {}, {0, 2}), result),
                    mentions("needs a whole problem"));
  CHECK(!exists(folder / "out"));

  result.integer->owners = Owners::Zero(2, 1);
  io::write_output(folder / "out", io::read_gap(path), result);
  CHECK(io::detail::NpyFile(folder / "out/assignment.npy").shape() == std::vector<Index>{2});
}

}  // namespace
