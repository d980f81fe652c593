#pragma once

#include <filesystem>
#include <map>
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
  /// By constraint name: the names of its groups, where a column of names gave them.
  std::map<std::string, std::vector<std::string>> group_ids{};

  /// Whether `read_tables` made it. Advice then names the command's flags, and not a problem file's keys.
  bool short_form = false;
  /// The penalty of `each_item` only serves to place as many items as possible. The output folder and the summary give
  /// the objective without it: that is `objective - penalty` of a `Result`.
  bool most_items_first = false;
  /// The weights of the one constraint are amounts that may be split. Solve with `Rounding::none`, then call
  /// `settle_amounts`.
  bool split = false;
};

struct GapOptions {
  /// Counted from 1. Needed when the file holds several.
  std::optional<Index> instance{};
  Sense sense = Sense::minimize;
};

/// The commonest jobs: items go to owners, within the limits on the owners' loads. Columns that are not named here are
/// found by their headers. One that has no header is named by its number, from 1.
struct Tables {
  /// A row for each eligible pair, or a matrix of items and owners, either way round.
  std::filesystem::path costs;
  /// A row for each owner, with its id and limits. With `split`, it may be left empty if `costs` has them in a margin.
  std::filesystem::path owners;
  /// Sizes, if they are not a column of `costs`: a row for each item, with one size or a column for each owner.
  std::filesystem::path sizes{};
  Sense sense = Sense::minimize;

  std::string item_column{};
  /// In `costs`. Naming `cost_column` says that there is a row for each pair.
  std::string owner_column{};
  std::string cost_column{};
  /// Without sizes, a capacity counts items.
  std::string size_column{};
  /// These two are in `owners`.
  std::string owner_id_column{};
  std::string capacity_column{};
  /// '.' or ','. Needed only where the numbers leave it open, as in 1,234.
  std::optional<char> decimal{};

  /// In `owners`: the least loads. It may be `capacity_column` too, for exact loads.
  std::string min_column{};
  /// Columns of any table to leave out. One that might change the problem is refused unless it is used or named here.
  std::vector<std::string> ignored_columns{};
  /// Each item gets so many different owners.
  Index owners_per_item = 1;
  /// Items may get fewer owners, or none. When minimising, as many as possible are placed, and then at the least cost.
  bool optional = false;
  /// Sizes are amounts that may be split between owners, and costs are for one unit.
  bool split = false;
};

}  // namespace badmm::io
