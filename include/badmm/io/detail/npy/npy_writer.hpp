#pragma once

#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "badmm/io/detail/collective.hpp"
#include "badmm/io/detail/npy/npy.hpp"
#include "badmm/io/detail/write_file.hpp"

namespace badmm::io::detail {

/// Writes one .npy file from each rank's numbers, which belong at `first`. They never pass through another rank.
template <badmm::detail::Storable T>
void write_npy_together(const std::filesystem::path& path, const std::vector<Index>& shape, Index first, const T* own,
                        Index count, Ranks& ranks) {
  constexpr Index kBytes = sizeof(T);
  const std::string preamble = npy_preamble<T>(shape);
  if (ranks.rank() == 0) write_file(path, [&](std::ostream& out) { out << preamble; });
  wait_for_all(ranks);
  errno = 0;
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  if (count > 0) {
    file.seekp(std::ssize(preamble) + first * kBytes).write(reinterpret_cast<const char*>(own), count * kBytes);
  }
  file.close();
  if (!file || (ranks.rank() > 0 && !Handle(path).sync())) fail_to_write(path);
  wait_for_all(ranks);
}

}  // namespace badmm::io::detail
