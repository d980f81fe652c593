#pragma once

#include "badmm/io/detail/problem_file/gap.hpp"
#include "badmm/io/detail/problem_file/problem_reader.hpp"
#include "badmm/io/detail/short_form/short_form.hpp"
#include "badmm/io/problem_file.hpp"

// NOLINTBEGIN(misc-definitions-in-headers): inline, except in the one file that precompiles them
namespace badmm::io {

BADMM_DETAIL_IO Input read_problem(const std::filesystem::path& path, Part part) {
  return detail::read_problem_file(path, part);
}

BADMM_DETAIL_IO Input read_gap(const std::filesystem::path& path, const GapOptions& options, Part part) {
  return detail::GapText(path).read(options, part);
}

BADMM_DETAIL_IO Input read_tables(const Tables& tables, Part part) { return detail::ShortForm(tables).read(part); }

}  // namespace badmm::io
// NOLINTEND(misc-definitions-in-headers)
