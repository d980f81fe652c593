#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "badmm/io/detail/npy/npy_header.hpp"

namespace badmm::test {

inline std::string content(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

/// A temporary folder that is removed with this object.
class Scratch {
 public:
  Scratch() {
    std::string pattern = std::filesystem::temp_directory_path() / "badmm-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make " + pattern);
    folder_ = pattern;
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  [[nodiscard]] std::filesystem::path operator/(std::string_view name) const { return folder_ / name; }

  /// Makes a new file, so that a mapping of an earlier one with this name stays valid.
  std::filesystem::path write(std::string_view name, std::string_view bytes) const {
    std::filesystem::remove(folder_ / name);
    std::ofstream(folder_ / name, std::ios::binary).write(bytes.data(), std::ssize(bytes));
    return folder_ / name;
  }

  template <class T>
  std::filesystem::path save(std::string_view name, const std::vector<T>& values, const std::vector<Index>& shape = {},
                             bool column_major = false) const {
    std::string bytes =
        io::detail::npy_preamble<T>(shape.empty() ? std::vector{std::ssize(values)} : shape, column_major);
    return write(name, bytes.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)));
  }

 private:
  std::filesystem::path folder_;
};

}  // namespace badmm::test
