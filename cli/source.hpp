#pragma once

#include <variant>

#include "badmm/detail/model/lower.hpp"
#include "badmm/io/problem_file.hpp"
#include "commands.hpp"

namespace badmm::cli {

inline io::Input read(const Source& source, io::Part part = {}) {
  if (source.format == Format::gap) return io::read_gap(source.path, source.gap, part);
  return source.format == Format::csv ? io::read_tables(source.tables, part) : io::read_problem(source.path, part);
}

/// The model refers to `input`, which must outlive it.
inline detail::Model model_of(const io::Input& input) {
  return std::visit([&](const auto& objective) { return detail::lower(input.problem, objective, input.each_item); },
                    input.objective);
}

}  // namespace badmm::cli
