#pragma once

#include <sys/stat.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "badmm/io/detail/checkpoints/digest.hpp"
#include "badmm/io/detail/collective.hpp"
#include "badmm/io/detail/problem_file/json_text.hpp"
#include "cluster.hpp"

// Each rank reads only its own rows, so ranks with different input would solve a mixture that nobody asked for. They
// therefore compare their flags and their files, whole, before they read. All functions that take `ranks` are
// collective.

namespace badmm::cli {

/// Tells a file from every other, and from its earlier states, without reading it. All machines that share a disk see
/// the same figures, which are fresh since the file has just been opened (nfs(5), "Close-to-open cache consistency").
inline std::uint64_t identity_of(const std::filesystem::path& path) {
  const io::detail::Handle opened(path);
  struct stat status {};
  ::fstat(opened.descriptor(), &status);
  const auto modified = static_cast<std::uint64_t>(std::filesystem::last_write_time(path).time_since_epoch().count());
  return io::detail::Digest().word(status.st_ino).word(status.st_size).word(status.st_ctime).word(modified).value();
}

inline std::uint64_t checksum_of(const io::detail::File& file) {
  constexpr Index kPiece = Index{1} << 26U;  // Mapped at one time.
  io::detail::Digest digest;
  for (Index first = 0; first < file.size(); first += kPiece) {
    digest.text(file.map(first, std::min(kPiece, file.size() - first)).data);
  }
  return digest.value();
}

/// One large file on a shared disk is not read. Copies, as on each machine's own disk, are compared by content.
inline void require_same_file(const std::filesystem::path& path, detail::Ranks& ranks) {
  constexpr Index kAlwaysRead = Index{1} << 24U;  // So few bytes take milliseconds.
  if (std::filesystem::is_fifo(path)) {
    detail::reject(path.string(), " is a pipe, so the ranks cannot check that they have the same input; give a file. ",
                   kHowToOptOut);
  }
  const io::detail::File file(path);
  const bool one_file = !io::detail::first_difference({identity_of(path)}, ranks);
  if (one_file && file.size() > kAlwaysRead) return;
  if (const auto found = io::detail::first_difference({checksum_of(file)}, ranks)) {
    detail::reject("ranks 0 and ", found->rank, " have different input: ", path.string(),
                   " is not the same on both, but the ranks of a launch solve one problem together. ", kHowToOptOut);
  }
}

/// The files that a problem file names: every string in it that is the path of one, under whatever key.
inline std::vector<std::filesystem::path> files_named_in(const std::filesystem::path& problem, detail::Ranks& ranks) {
  const nlohmann::json root = io::detail::read_json(problem);
  std::set<std::string> strings;
  for (std::vector<const nlohmann::json*> unseen{&root}; !unseen.empty();) {
    const nlohmann::json& node = *unseen.back();
    unseen.pop_back();
    if (node.is_string()) strings.insert(node.get<std::string>());
    if (!node.is_structured()) continue;
    for (const nlohmann::json& child : node) {
      if (child.is_string() || child.is_structured()) unseen.push_back(&child);
    }
  }
  // A file that only some ranks have counts, and is then reported as missing on the others.
  Eigen::VectorXd found(strings.size());
  std::transform(strings.begin(), strings.end(), found.begin(), [&](const std::string& name) {
    std::error_code not_a_path;
    const auto status = std::filesystem::status(problem.parent_path() / name, not_a_path);
    return std::filesystem::is_regular_file(status) || std::filesystem::is_fifo(status) ? 1 : 0;
  });
  ranks.max(found);
  std::vector<std::filesystem::path> files;
  Index place = 0;
  for (const std::string& name : strings) {
    if (found[place++] > 0) files.push_back(problem.parent_path() / name);
  }
  return files;
}

inline void require_same_input(const Source& source, const Launch& launch, detail::Ranks& ranks) {
  if (ranks.size() == 1) return;
  std::vector<std::uint64_t> settings;
  settings.reserve(launch.settings.size());
  for (const Setting& setting : launch.settings) settings.push_back(io::detail::checksum(setting.words));
  // The files come before the flags in a refusal, but can be compared only if all ranks have equally many.
  const auto flag = io::detail::first_difference(settings, ranks);
  const auto kind = io::detail::Digest().word(launch.files.size()).word(static_cast<std::uint64_t>(source.format));
  const auto form = io::detail::first_difference({kind.value()}, ranks);
  if (!form) {
    for (const auto& path : launch.files) require_same_file(path, ranks);
  }
  if (const auto found = flag ? flag : form) {
    detail::reject("ranks 0 and ", found->rank, " disagree on ",
                   flag ? launch.settings[flag->place].flag : "the format",
                   ", but the ranks of a launch solve one problem together. ", kHowToOptOut);
  }
  if (source.format != Format::json) return;
  for (const auto& path : files_named_in(source.path, ranks)) require_same_file(path, ranks);
}

}  // namespace badmm::cli
