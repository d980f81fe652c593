#pragma once

#include <filesystem>

#include "badmm/io/detail/linkage.hpp"
#include "badmm/io/input.hpp"

// The readers of docs/files.md. Each throws `InvalidInput`, naming the place and the cause, for a file that is missing
// or wrong. The numbers inside large .npy arrays are checked by the solver.

namespace badmm::io {

/// Reads a JSON problem file. Its .npy files are mapped, and must not change while the result is in use.
[[nodiscard]] BADMM_DETAIL_IO Input read_problem(const std::filesystem::path& path, Part part = {});

/// Reads a generalized assignment problem in OR-Library's text form. Its one constraint is named "capacity".
[[nodiscard]] BADMM_DETAIL_IO Input read_gap(const std::filesystem::path& path, const GapOptions& options = {},
                                             Part part = {});

/// Reads costs and limits from CSV files. The one constraint is named "capacity".
[[nodiscard]] BADMM_DETAIL_IO Input read_tables(const Tables& tables, Part part = {});

}  // namespace badmm::io

#ifndef BADMM_DETAIL_IO_PRECOMPILED
#include "badmm/io/detail/readers.hpp"
#endif
