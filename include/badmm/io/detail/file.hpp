#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "badmm/io/detail/memory.hpp"

namespace badmm::io::detail {

/// Bytes of a file, and what keeps them in memory.
struct Bytes {
  std::string_view data;
  std::shared_ptr<const void> keep;
};

inline Bytes owned_bytes(std::string data) {
  auto keep = std::make_shared<const std::string>(std::move(data));
  return {*keep, keep};
}

/// An open file or folder.
class Handle {
 public:
  Handle() = default;
  explicit Handle(const std::filesystem::path& path, int flags = O_RDONLY)
      : descriptor_(::open(path.c_str(), flags | O_CLOEXEC, 0666)) {}
  Handle(Handle&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~Handle() {
    if (descriptor_ >= 0) ::close(descriptor_);
  }

  [[nodiscard]] int descriptor() const { return descriptor_; }
  /// Takes an advisory lock until the handle closes. Some file systems have none, so callers go on without.
  bool lock(int how = LOCK_EX) const { return ::flock(descriptor_, how) == 0; }
  /// Waits until the data is on the disk, where the file system can tell.
  bool sync() const { return ::fsync(descriptor_) == 0 || errno == EINVAL; }

 private:
  int descriptor_ = -1;
};

/// A file open for reading. What cannot be mapped, such as a pipe, is read into memory.
class File {
 public:
  explicit File(const std::filesystem::path& path) : name_(path.string()), handle_(path) {
    struct stat status {};
    if (handle_.descriptor() < 0 || ::fstat(handle_.descriptor(), &status) != 0) fail();
    if (S_ISDIR(status.st_mode)) reject(name_, " is a folder, not a file");
    if (S_ISFIFO(status.st_mode)) {
      drain();
    } else if (S_ISREG(status.st_mode)) {
      size_ = status.st_size;
    } else {
      reject(name_, " is a device or a socket, not a file");
    }
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] Index size() const { return size_; }

  /// Maps a range that lies inside the file. The result outlives this object.
  [[nodiscard]] Bytes map(Index first, Index count) const {
    if (count == 0) return {};
    if (drained_.keep) return {drained_.data.substr(first, count), drained_.keep};
    const Index lead = first % sysconf(_SC_PAGESIZE);
    const auto length = static_cast<std::size_t>(lead + count);
    void* start = ::mmap(nullptr, length, PROT_READ, MAP_SHARED, handle_.descriptor(), first - lead);
    if (start == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "cannot map " + name_);
    return {{static_cast<const char*>(start) + lead, static_cast<std::size_t>(count)},
            std::shared_ptr<void>(start, [length](void* address) { ::munmap(address, length); })};
  }

 private:
  [[noreturn]] void fail() const {
    const std::string cause = std::generic_category().message(errno);
    reject("cannot read ", name_, ": ", cause);
  }

  void drain() {
    std::string all;
    std::vector<char> chunk(std::size_t{1} << 16U);
    for (ssize_t count = 0; (count = ::read(handle_.descriptor(), chunk.data(), chunk.size())) != 0;) {
      if (count < 0 && errno != EINTR) fail();
      all.append(chunk.data(), std::max<ssize_t>(count, 0));
      require_memory(2.0 * static_cast<double>(all.size()), name_);
    }
    size_ = std::ssize(all);
    drained_ = owned_bytes(std::move(all));
  }

  std::string name_;
  Handle handle_;
  Index size_ = 0;
  Bytes drained_;
};

}  // namespace badmm::io::detail
