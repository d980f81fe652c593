#pragma once

#include <algorithm>
#include <charconv>
#include <chrono>
#include <filesystem>
#include <random>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "badmm/io/detail/write_file.hpp"

namespace badmm::io::detail {

/// The numbered checkpoints in a folder, which may hold other files too. Each is a subfolder, written under a temporary
/// name and renamed when it is whole. Only the holder of the lock may change anything.
class CheckpointFolder {
 public:
  explicit CheckpointFolder(std::filesystem::path root) : root_(std::move(root)) {}

  [[nodiscard]] std::filesystem::path path(Index number) const { return root_ / text(kPrefix, number); }
  [[nodiscard]] std::filesystem::path partial(Index tag) const { return root_ / text(kPartial, '-', tag); }
  [[nodiscard]] std::filesystem::path lock_file() const { return root_ / text(kPrefix, "lock"); }

  /// Creates the folder and takes its lock, waiting up to `patience` seconds for a run that is ending.
  void lock(double patience) {
    namespace fs = std::filesystem;
    if (fs::exists(root_) && !fs::is_directory(root_)) reject("checkpoint: ", root_.string(), " is not a folder");
    std::error_code error;
    fs::create_directories(root_, error);
    if (error) throw std::system_error(error, "cannot create " + root_.string());
    lock_ = Handle(lock_file(), O_RDWR | O_CREAT);
    if (lock_.descriptor() < 0) fail_to_write(lock_file());
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(patience);
    while (!lock_.lock(LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK) {
      if (std::chrono::steady_clock::now() >= deadline) {
        reject("checkpoint: another run is using ", root_.string(), "; wait for it, or choose another folder");
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  }

  /// The highest number below `limit`, or 0 if there is none.
  [[nodiscard]] Index latest_below(Index limit) const {
    Index latest = 0;
    for (const Index number : numbers()) latest = number < limit ? std::max(latest, number) : latest;
    return latest;
  }

  /// Makes an empty `partial(tag)`, and returns the tag.
  ///
  /// No name is used twice. An NFS client remembers for up to a minute which folder a name stood for (nfs(5),
  /// "Directory entry caching"), so after the rename its rank would write into the previous checkpoint. Random tags
  /// also keep apart the ranks of an earlier start, which may live on behind a broken link.
  [[nodiscard]] Index begin() const {
    abandon();
    std::random_device source;
    const Index tag = std::uniform_int_distribution<Index>(1, kMostNumber)(source);
    if (::mkdir(partial(tag).c_str(), 0777) != 0) fail_to_write(partial(tag));
    return tag;
  }

  /// Removes every unfinished checkpoint, this run's or a killed one's.
  void abandon() const {
    std::error_code error;
    for (std::filesystem::directory_iterator entry(root_, error), end; entry != end; entry.increment(error)) {
      if (entry->path().filename().string().starts_with(kPartial)) remove(entry->path());
    }
  }

  /// Gives `partial(tag)` its number. Only when that is on the disk are the others removed, all but `fallback`.
  void commit(Index tag, Index number, Index fallback) const {
    const std::filesystem::path whole = partial(tag);
    if (!Handle(whole).sync() || ::rename(whole.c_str(), path(number).c_str()) != 0 || !Handle(root_).sync()) {
      fail_to_write(path(number));
    }
    for (const Index old : numbers()) {
      if (old != number && old != fallback) remove(path(old));
    }
  }

 private:
  static constexpr std::string_view kPrefix = "badmm-checkpoint-";
  static constexpr std::string_view kPartial = "badmm-checkpoint-partial";
  /// Numbers and tags pass between ranks as doubles, which hold these exactly.
  static constexpr Index kMostNumber = (Index{1} << 52U) - 1;

  static void remove(const std::filesystem::path& folder) {
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
  }

  [[nodiscard]] std::vector<Index> numbers() const {
    std::vector<Index> found;
    for (const auto& entry : std::filesystem::directory_iterator(root_)) {
      const std::string name = entry.path().filename().string();
      if (!name.starts_with(kPrefix)) continue;
      Index number = 0;
      std::from_chars(name.data() + kPrefix.size(), name.data() + name.size(), number);
      if (number > 0 && number <= kMostNumber && name == text(kPrefix, number)) found.push_back(number);
    }
    return found;
  }

  std::filesystem::path root_;
  Handle lock_;
};

}  // namespace badmm::io::detail
