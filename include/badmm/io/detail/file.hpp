#pragma once

#include <fcntl.h>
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

/// A file open for reading. What cannot be mapped, such as a pipe, is read into memory.
class File {
 public:
  explicit File(const std::filesystem::path& path)
      : name_(path.string()), descriptor_{::open(path.c_str(), O_RDONLY | O_CLOEXEC)} {
    struct stat status {};
    if (descriptor_.number < 0 || ::fstat(descriptor_.number, &status) != 0) fail();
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
    void* start = ::mmap(nullptr, length, PROT_READ, MAP_SHARED, descriptor_.number, first - lead);
    if (start == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "cannot map " + name_);
    return {{static_cast<const char*>(start) + lead, static_cast<std::size_t>(count)},
            std::shared_ptr<void>(start, [length](void* address) { ::munmap(address, length); })};
  }

 private:
  struct Descriptor {
    explicit Descriptor(int opened) : number(opened) {}
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor() {
      if (number >= 0) ::close(number);
    }
    int number;
  };

  [[noreturn]] void fail() const {
    const std::string cause = std::generic_category().message(errno);
    reject("cannot read ", name_, ": ", cause);
  }

  void drain() {
    std::string all;
    std::vector<char> chunk(std::size_t{1} << 16U);
    for (ssize_t count = 0; (count = ::read(descriptor_.number, chunk.data(), chunk.size())) != 0;) {
      if (count < 0 && errno != EINTR) fail();
      all.append(chunk.data(), std::max<ssize_t>(count, 0));
      require_memory(2.0 * static_cast<double>(all.size()), name_);
    }
    size_ = std::ssize(all);
    drained_ = owned_bytes(std::move(all));
  }

  std::string name_;
  Descriptor descriptor_;
  Index size_ = 0;
  Bytes drained_;
};

}  // namespace badmm::io::detail
