#pragma once

#include "badmm/io/detail/short_form/short_form.hpp"
#include "badmm/io/problem_file.hpp"

// NOLINTBEGIN(misc-definitions-in-headers): inline, except in the one file that precompiles it
namespace badmm::io {

BADMM_DETAIL_IO Input read_tables(const Tables& tables, Part part) { return detail::ShortForm(tables).read(part); }

}  // namespace badmm::io
// NOLINTEND(misc-definitions-in-headers)
