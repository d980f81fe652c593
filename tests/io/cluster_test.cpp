// What a cluster's shared disk imposes. One machine can show that the code keeps the rules, though not what a file
// server would do if it broke them.

#include <functional>
#include <limits>
#include <map>
#include <numeric>
#include <set>
#include <sstream>

#include "badmm/io/detail/checkpoints/checkpoint_folder.hpp"
#include "badmm/io/detail/npy/npy_writer.hpp"
#include "badmm/io/detail/output/staged_folder.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

namespace badmm::test {
namespace {

namespace fs = std::filesystem;
using io::detail::FolderLock;
using io::detail::Handle;
using io::detail::kCacheBlockBytes;

/// Plays one rank of several, and calls `met` wherever it would wait for the others.
struct OneOfSeveral final : detail::Ranks {
  [[nodiscard]] int rank() const override { return own; }
  [[nodiscard]] int size() const override { return all; }
  void combine(std::span<double> /*values*/, bool /*maximum*/) override { met(); }

  int own = 0;
  int all = 1;
  std::function<void()> met;
};

TEST_CASE("no two ranks write to one cached block of a .npy file at once") {
  constexpr Index kBlock = kCacheBlockBytes / sizeof(std::int32_t);
  const std::vector<Index> counts{5, 0, 2 * kBlock + 3, 1, kBlock};
  std::vector<std::int32_t> numbers(std::accumulate(counts.begin(), counts.end(), Index{0}));
  std::iota(numbers.begin(), numbers.end(), 1);
  const Scratch scratch;
  const fs::path path = scratch / "shared.npy";
  const Index piece = GENERATE(as<Index>(), 100'003, 4 * kBlock);

  std::map<std::pair<int, Index>, std::set<int>> writers;  // By the meetings passed, and the block.
  std::string before;
  OneOfSeveral ranks;
  ranks.all = static_cast<int>(counts.size());
  for (Index first = 0; ranks.own < ranks.all; first += counts[ranks.own++]) {
    int meetings = 0;
    ranks.met = [&] {
      std::string now = content(path);
      before.resize(now.size());
      for (Index at = 0; at < std::ssize(now); at += kCacheBlockBytes) {
        if (now.compare(at, kCacheBlockBytes, before, at, kCacheBlockBytes) == 0) continue;
        writers[{meetings, at / kCacheBlockBytes}].insert(ranks.own);
      }
      before = std::move(now);
      ++meetings;
    };
    const Index count = counts[ranks.own];
    io::detail::NpyWriter<std::int32_t> out(path, {std::ssize(numbers)}, first, count, ranks);
    for (Index done = 0; done < count; done += piece) out.append(&numbers[first + done], std::min(piece, count - done));
    out.finish();
  }
  const bool whole = before == content(scratch.save("alone.npy", numbers));
  CHECK(whole);
  for (const auto& [when_and_where, who] : writers) CHECK(who.size() == 1);
  CHECK(writers[{1, 1}] == std::set{2});  // A whole block does not wait for its rank's turn.
}

TEST_CASE("an unfinished checkpoint never has the name of an earlier one, and is cleared by the next") {
  const Scratch scratch;
  std::set<fs::path> names;
  fs::create_directories(scratch / "saved/badmm-checkpoint-partial");
  for (Index number = 1; number <= 3; ++number) {
    io::detail::CheckpointFolder folder(scratch / "saved");
    CHECK(names.insert(folder.partial(folder.begin())).second);
    const Index tag = folder.begin();
    CHECK(names.insert(folder.partial(tag)).second);
    folder.commit(tag, number, 0);
    CHECK(std::distance(fs::directory_iterator(scratch / "saved"), {}) == 1);
  }
}

/// Another machine meets only the locks on regular files.
bool locked_for_other_machines(const fs::path& folder) {
  const Handle file(folder / FolderLock::kFile, O_RDWR);
  return file.descriptor() >= 0 && !file.lock(LOCK_EX | LOCK_NB);
}

TEST_CASE("a folder's lock holds on other machines, and leaves no trace") {
  const Scratch scratch;
  const fs::path folder = scratch / "out";
  fs::create_directory(folder);
  {
    const FolderLock lock(folder, FolderLock::Wait::yes);
    CHECK(lock.held());
    CHECK_FALSE(FolderLock(folder, FolderLock::Wait::no).held());
    CHECK(locked_for_other_machines(folder));
  }
  CHECK(fs::is_empty(folder));
}

TEST_CASE("a stage that a run on another machine holds is not cleared until it lets go") {
  const Scratch scratch;
  const fs::path theirs = scratch / "out/.badmm-partial-theirs";
  fs::create_directories(theirs);
  {
    const Handle their_lock(theirs / FolderLock::kFile, O_RDWR | O_CREAT);
    REQUIRE(their_lock.lock());
    io::detail::StagedFolder ours(scratch / "out", "record.json", {});
    CHECK(fs::exists(theirs / FolderLock::kFile));
    CHECK(locked_for_other_machines(ours.add("file").parent_path()));
  }
  io::detail::StagedFolder(scratch / "out", "record.json", {}).commit(nlohmann::ordered_json::object(), false);
  CHECK(std::distance(fs::directory_iterator(scratch / "out"), {}) == 1);
}

}  // namespace
}  // namespace badmm::test
