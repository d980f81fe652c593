#pragma once

// The definitions of what problem_file.hpp declares.

#include "badmm/io/detail/file_readers.hpp"
#include "badmm/io/detail/table_reader.hpp"
