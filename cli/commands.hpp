#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "badmm/detail/base/ranks.hpp"
#include "badmm/io/checkpoint_options.hpp"
#include "badmm/io/input.hpp"
#include "badmm/options.hpp"

// The subcommands of `badmm`, as main.cpp calls them.

namespace badmm::synthetic {
struct Spec;
}

namespace badmm::cli {

enum class Exit : std::uint8_t {
  done = 0,
  failed = 1,     ///< An internal or system error, or a claim that `check` found false.
  bad_input = 2,  ///< Bad usage or input, or too little memory.
  infeasible = 3,
  stopped_short = 4,
};

enum class Format : std::uint8_t { json, gap, csv };

/// Where a problem is, and how to read it.
struct Source {
  std::filesystem::path path;
  Format format = Format::json;
  io::GapOptions gap;
  io::Tables tables;
};

struct SolveRequest {
  Source source;
  Options options;
  std::optional<std::filesystem::path> out;
  std::optional<std::filesystem::path> warm_start;
  std::optional<io::CheckpointOptions> checkpoints;
  /// How long to wait for another run to let go of the checkpoints, if not the usual time.
  std::optional<double> lock_seconds;
  bool quiet = false;
  bool verbose = false;
  bool pairs_only = false;
};

/// Collective. The first rank speaks for all.
Exit solve(const SolveRequest& request, detail::Ranks& ranks);
Exit check(const Source& source, const std::filesystem::path& folder);
Exit generate(const synthetic::Spec& spec, const std::string& kind, const std::filesystem::path& out, bool quiet);

}  // namespace badmm::cli
