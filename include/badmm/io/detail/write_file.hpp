#pragma once

#include <cerrno>
#include <concepts>
#include <filesystem>
#include <fstream>
#include <locale>
#include <system_error>

#include "badmm/io/detail/file.hpp"

namespace badmm::io::detail {

[[noreturn]] inline void fail_to_write(const std::filesystem::path& path) {
  const int cause = errno != 0 ? errno : EIO;
  throw std::system_error(cause, std::generic_category(), "cannot write " + path.string());
}

/// Creates a file from what `fill` puts into a stream.
template <std::invocable<std::ostream&> Fill>
void write_file(const std::filesystem::path& path, const Fill& fill) {
  errno = 0;
  std::ofstream out(path, std::ios::binary);
  out.imbue(std::locale::classic());
  if (out) fill(out);
  out.close();
  if (!out) fail_to_write(path);
}

/// Likewise, and waits until it is on the disk.
template <std::invocable<std::ostream&> Fill>
void write_durably(const std::filesystem::path& path, const Fill& fill) {
  write_file(path, fill);
  if (!Handle(path).sync()) fail_to_write(path);
}

}  // namespace badmm::io::detail
