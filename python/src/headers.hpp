#pragma once

#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstddef>
#include <memory>
#include <string>
#include <system_error>
#include <vector>

#include "arrays.hpp"
#include "badmm/io/detail/short_form/roles.hpp"
#include "badmm/io/detail/tables/sample.hpp"
#include "badmm/io/detail/tables/vocabulary.hpp"

// The command's rules for headers, for the columns of frames. Python keeps no words of its own.

namespace badmm::python {

/// What a header says about its column. The keys are the fields of `Meaning`, in badmm/_headers.py.
inline nb::dict meaning_of(nb::handle given) {
  namespace words = io::detail;
  const words::Roles roles{io::Tables{}};
  const std::string header = string_of(given);
  const std::string bare = words::folded(words::without_unit(header));
  const words::Margin margin = words::margin_of(header);
  const auto rank = [&](const words::Role& role) { return role.is(header) ? role.rank(bare) : 0; };
  nb::dict meaning;
  meaning["item"] = rank(roles.item);
  meaning["owner"] = rank(roles.owner);
  meaning["cost"] = roles.cost.rank(header);
  meaning["size"] = rank(roles.size);
  const bool label = words::only_labels(header);
  const std::vector<std::string> parts = words::words_of(words::without_unit(header));
  meaning["thing"] = words::kThings.is(header) || (label && words::kThings.any_in(header));
  meaning["key"] = label && !parts.empty() && roles.item.is(parts.back());
  meaning["measure"] = words::kCosts.ends(header) || words::kAmounts.ends(header) || words::kTimes.ends(header);
  meaning["amount"] = words::kAmounts.ends(header);
  meaning["condition"] = words::kConditions.any_in(header);
  meaning["margin"] = margin != words::Margin::none;
  meaning["total"] = margin == words::Margin::total;
  return meaning;
}

/// Whether the command takes the first column of this CSV text for row numbers. The text must fit in a pipe, through
/// which it reaches the command's reader without touching a disk.
inline bool starts_with_row_numbers(nb::handle given) {
  constexpr std::size_t kSmallestPipe = 4096;
  const std::string csv = string_of(given);
  if (csv.size() > kSmallestPipe) throw nb::value_error("the sample is too long");
  std::array<int, 2> ends{};
  if (::pipe(ends.data()) != 0) throw std::system_error(errno, std::generic_category(), "cannot open a pipe");
  const std::shared_ptr<void> reading(nullptr, [&](void* /*nothing*/) { ::close(ends[0]); });
  const bool written = ::write(ends[1], csv.data(), csv.size()) == std::ssize(csv);
  const int cause = errno;
  ::close(ends[1]);
  if (!written) throw std::system_error(cause, std::generic_category(), "cannot write to a pipe");
  const auto first_row = [](const io::detail::Row& /*row*/) { return true; };
  return io::detail::numbers_rows(io::detail::Table("/dev/fd/" + std::to_string(ends[0]), first_row, '.'), 0);
}

}  // namespace badmm::python
