#pragma once

#include "badmm/io/detail/output/amounts.hpp"
#include "badmm/io/detail/output/folder.hpp"
#include "badmm/io/detail/output/warm_start.hpp"
#include "badmm/io/output.hpp"

// NOLINTBEGIN(misc-definitions-in-headers): inline, except in the one file that precompiles them
namespace badmm::io {
namespace detail {

inline void require_whole_problem(const Input& input, const char* caller) {
  if (input.problem.items() == input.total_items) return;
  reject(caller, " needs a whole problem, but the input has ", input.problem.items(), " items, and its total_items is ",
         input.total_items);
}

BADMM_DETAIL_IO std::vector<std::string> write_output(const std::filesystem::path& folder, const Input& input,
                                                      const Result& result, const Run& run, Ranks& ranks) {
  return write_folder(folder, input, result, run, ranks);
}

BADMM_DETAIL_IO void try_output(const std::filesystem::path& folder, const Input& input, const Options& options,
                                const Run& run, Ranks& ranks) {
  const bool answer = input.split || options.rounding != Rounding::none;
  const OutputFiles files(input, run, answer, assignment_width(input, ranks), options.keep_x || input.split, ranks);
  const SharedStage trial(folder, files.names, ranks);
}

BADMM_DETAIL_IO std::vector<Paragraph> summary(const Input& input, const Result& result, const Run& run, Ranks& ranks) {
  return explain(input, result, run, placement_of(input, result, ranks));
}

BADMM_DETAIL_IO void write_report(std::ostream& out, const Input& input, const Result& result, const Run& run,
                                  Ranks& ranks) {
  write_page(out, input, result, run, placement_of(input, result, ranks));
}

}  // namespace detail

BADMM_DETAIL_IO void write_output(const std::filesystem::path& folder, const Input& input, const Result& result,
                                  const Run& run) {
  detail::require_whole_problem(input, "write_output");
  detail::Ranks alone;
  detail::write_folder(folder, input, result, run, alone);
}

BADMM_DETAIL_IO std::optional<Prices> read_prices(const std::filesystem::path& folder, const Input& input) {
  return detail::saved_prices(folder, input);
}

BADMM_DETAIL_IO void settle_amounts(const Input& input, Result& result, const std::function<bool()>& go_on) {
  detail::require_whole_problem(input, "settle_amounts");
  if (!input.split) detail::reject("settle_amounts needs an input whose sizes may be split");
  detail::Amounts(input).settle(result, go_on);
}

}  // namespace badmm::io
// NOLINTEND(misc-definitions-in-headers)
