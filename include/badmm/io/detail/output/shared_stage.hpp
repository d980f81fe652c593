#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "badmm/io/detail/output/answer_files.hpp"
#include "badmm/io/detail/output/staged_folder.hpp"

namespace badmm::io::detail {

/// A `StagedFolder` that the first rank holds, and that all write to.
struct SharedStage {
  /// Collective. Only the first rank's `folder` counts.
  SharedStage(const std::filesystem::path& folder, std::vector<std::string> names, Ranks& ranks) {
    if (ranks.rank() == 0) path = held.emplace(folder, kResultFile, std::move(names)).add(kReportFile).parent_path();
    path = first_ranks_text(ranks, path.string());
    if (!exists_now(path)) reject(path.parent_path().string(), " must be a folder that all ranks share");
    wait_for_all(ranks);
  }

  std::optional<StagedFolder> held;
  std::filesystem::path path;
};

}  // namespace badmm::io::detail
