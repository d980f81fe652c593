#pragma once

#include <filesystem>

/// The tests/ folder of the source tree.
std::filesystem::path tests_dir();

/// The folder of public data files. Tag a case that calls it with [data], so that it is skipped where there is none.
std::filesystem::path data_dir();
