#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "badmm/detail/base/ranks.hpp"
#include "badmm/io/detail/linkage.hpp"
#include "badmm/io/detail/report/paragraph.hpp"
#include "badmm/io/input.hpp"
#include "badmm/io/run.hpp"
#include "badmm/result.hpp"

// The output folder of docs/command.md.

namespace badmm::io {

/// Writes result.json, report.html, and the assignment and fractions that `result` holds. `input` must be a whole
/// problem, not a `Part` of one.
///
/// They replace an earlier output as a whole or not at all, and other files in the folder are left alone. Throws
/// `InvalidInput` if such a file is in the way, and `std::system_error` if the system refuses.
BADMM_DETAIL_IO void write_output(const std::filesystem::path& folder, const Input& input, const Result& result,
                                  const Run& run = {});

/// The prices in an output folder, as a warm start for `input`. Where both have ids, owners and groups are matched by
/// them. Empty if that solve left no usable prices, as when it was infeasible. Throws `InvalidInput` for a damaged
/// folder.
[[nodiscard]] BADMM_DETAIL_IO std::optional<Prices> read_prices(const std::filesystem::path& folder,
                                                                const Input& input);

/// For a whole problem with `Input::split`, after its solve: moves `result` to an exact optimum, whose amounts are
/// whole if the sizes and limits are. An amount is `result.x` times its item's size. `x` is left empty if there is no
/// answer, or if `go_on`, which is asked often, returns false.
BADMM_DETAIL_IO void settle_amounts(const Input& input, Result& result, const std::function<bool()>& go_on = {});

namespace detail {

// In these, `input` and `result` cover this rank's items. All are collective.

/// Returns the names of the files beside result.json.
BADMM_DETAIL_IO std::vector<std::string> write_output(const std::filesystem::path& folder, const Input& input,
                                                      const Result& result, const Run& run,
                                                      badmm::detail::Ranks& ranks);

/// Throws, and so before a solve, if its answer could not be written to the folder.
BADMM_DETAIL_IO void try_output(const std::filesystem::path& folder, const Input& input, const Options& options,
                                const Run& run, badmm::detail::Ranks& ranks);

/// What the command prints.
[[nodiscard]] BADMM_DETAIL_IO std::vector<Paragraph> summary(const Input& input, const Result& result, const Run& run,
                                                             badmm::detail::Ranks& ranks);

/// The page of report.html.
BADMM_DETAIL_IO void write_report(std::ostream& out, const Input& input, const Result& result, const Run& run,
                                  badmm::detail::Ranks& ranks);

}  // namespace detail
}  // namespace badmm::io

#ifndef BADMM_DETAIL_IO_PRECOMPILED
#include "badmm/io/detail/writers.hpp"
#endif
