#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "badmm/local/bounded_sum.hpp"
#include "badmm/objectives/linear.hpp"
#include "badmm/objectives/logarithmic.hpp"
#include "badmm/objectives/psi.hpp"
#include "badmm/objectives/quadratic.hpp"
#include "badmm/problem.hpp"

namespace badmm::io {

/// One of `count` contiguous, near-equal ranges of the items, counted from 0. A part may be empty.
struct Part {
  int index = 0;
  int count = 1;
};

/// A problem read from files. Its members own or map their data, and copies share it.
struct Input {
  /// These three cover the items of the part that was asked for, numbered from 0.
  Problem problem;
  std::variant<Linear, Quadratic, Logarithmic, Psi> objective;
  BoundedSum each_item;

  /// Where the part lies in the whole problem. Pairs are counted item by item, as in `Result::x`.
  Index first_item = 0;
  Index total_items = 0;
  Index first_pair = 0;
  Index total_pairs = 0;

  /// The ids of the whole problem, as UTF-8. Empty where no table gives them.
  std::vector<std::string> item_ids{};
  std::vector<std::string> owner_ids{};
  /// For each pair of the whole problem, its row in the pairs table, counted from 0. Empty if the orders agree.
  std::vector<Index> pair_rows{};
  /// Lines to show to the user: which columns `read_tables` took for what, and warnings of ids that look alike.
  std::vector<std::string> notes{};
};

struct GapOptions {
  /// Counted from 1. Needed when the file holds several.
  std::optional<Index> instance{};
  Sense sense = Sense::minimize;
};

/// The commonest job: each item goes to exactly one owner, within the owners' capacities. Columns that are not named
/// here are found by their headers.
struct Tables {
  /// A row for each eligible pair, or a row for each item with a column for each owner.
  std::filesystem::path costs;
  /// A row for each owner, with its id and capacity.
  std::filesystem::path owners;
  /// Sizes, if they are not a column of `costs`: a row for each item, with one size or a column for each owner.
  std::filesystem::path sizes{};
  Sense sense = Sense::minimize;

  std::string item_column{};
  /// In `costs`. Naming it, or `cost_column`, says that there is a row for each pair.
  std::string owner_column{};
  std::string cost_column{};
  /// Without sizes, a capacity counts items.
  std::string size_column{};
  /// These two are in `owners`.
  std::string owner_id_column{};
  std::string capacity_column{};
  /// '.' or ','. Needed only where the numbers leave it open, as in 1,234.
  std::optional<char> decimal{};
};

}  // namespace badmm::io
