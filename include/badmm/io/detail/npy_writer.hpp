#pragma once

#include <bit>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

#include "badmm/io/detail/file.hpp"

namespace badmm::io::detail {

/// The bytes that come before the numbers in a .npy file. Their count is a multiple of 64.
template <badmm::detail::Storable T>
std::string npy_preamble(const std::vector<Index>& shape, bool column_major = false) {
  constexpr std::size_t kPrefix = 10;
  constexpr std::size_t kAlignment = 64;
  std::string header = text("{'descr': '", std::endian::native == std::endian::little ? '<' : '>',
                            std::is_floating_point_v<T> ? 'f' : 'i', sizeof(T),
                            "', 'fortran_order': ", column_major ? "True" : "False", ", 'shape': (");
  for (const Index extent : shape) header += text(extent, ", ");
  header += ")}";
  header.append(kAlignment - 1 - (kPrefix + header.size()) % kAlignment, ' ');
  header += '\n';
  return text("\x93NUMPY\x01", '\0', static_cast<char>(header.size() % 256), static_cast<char>(header.size() / 256),
              header);
}

/// Writes a .npy file piece by piece. Throws `std::system_error` if the system refuses, as on a full disk.
template <badmm::detail::Storable T>
class NpyWriter {
 public:
  NpyWriter(const std::filesystem::path& path, const std::vector<Index>& shape, bool column_major = false)
      : name_(path.string()), file_(std::fopen(path.c_str(), "wb")) {
    check(file_ != nullptr);
    for (const Index extent : shape) left_ *= extent;
    const std::string preamble = npy_preamble<T>(shape, column_major);
    check(std::fwrite(preamble.data(), 1, preamble.size(), file_.get()) == preamble.size());
  }

  /// Appends numbers in the file's own order: row by row or, if column-major, column by column.
  void write(std::span<const T> values) {
    if (values.empty()) return;
    if (!file_ || std::ssize(values) > left_) throw std::logic_error(name_ + ": more numbers than its shape holds");
    check(std::fwrite(values.data(), sizeof(T), values.size(), file_.get()) == values.size());
    left_ -= std::ssize(values);
  }

  /// Call it last: only then is it known that everything was written.
  void close() {
    if (left_ != 0) throw std::logic_error(text(name_, ": ", left_, " numbers were never written"));
    if (file_) check(std::fclose(file_.release()) == 0);
  }

 private:
  struct Closer {
    void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
  };

  void check(bool done) const {
    if (!done) throw std::system_error(errno, std::generic_category(), "cannot write " + name_);
  }

  std::string name_;
  std::unique_ptr<std::FILE, Closer> file_;
  Index left_ = 1;
};

}  // namespace badmm::io::detail
