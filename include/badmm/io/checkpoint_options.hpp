#pragma once

#include <filesystem>
#include <functional>
#include <string>

namespace badmm::io {

/// Where and how often a solve saves its state. Name the fields that you set: later releases may add more.
struct CheckpointOptions {
  /// Created if need be. It serves one problem, and one solve at a time. All ranks must see the same folder.
  std::filesystem::path folder;
  /// From the end of one save to the next; 0 saves after every iteration. The last state is saved in any case.
  double seconds = 60;
  /// Told in plain words when the solve resumes, and when it passes over a damaged checkpoint.
  std::function<void(const std::string&)> notify{};
};

}  // namespace badmm::io
