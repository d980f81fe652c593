#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "badmm/io/detail/share.hpp"
#include "badmm/io/detail/tables/table_ids.hpp"
#include "badmm/io/detail/tables/wide.hpp"

namespace badmm::io::detail {

/// The columns that the short form looks for.
struct Roles {
  explicit Roles(const Tables& tables)
      : item{"items", "--item-column", tables.item_column, {"item", "job", "task", "order", "id", "name"}},
        owner{"owners", "--owner-column", tables.owner_column, {"owner", "agent"}},
        owner_id{"owners", "--owner-id-column", tables.owner_id_column, {"owner", "agent", "id", "name"}},
        cost{tables.sense == Sense::maximize ? "gains" : "costs",
             "--cost-column",
             tables.cost_column,
             {"cost", "price", "distance", "profit", "score", "value", "gain", "benefit", "utility", "revenue"},
             true},
        size{"sizes", "--size-column", tables.size_column, {"size", "weight", "load", "demand", "volume"}, true},
        capacity{"capacities",
                 "--capacity-column",
                 tables.capacity_column,
                 {"capacity", "capacities", "cap", "max", "maximum", "limit"},
                 true} {
    // "cost" has no precedence over "profit" when the user maximizes.
    if (tables.sense == Sense::maximize) std::iter_swap(cost.words.begin(), cost.words.begin() + 3);
  }

  Role item, owner, owner_id, cost, size, capacity;
};

/// Reads costs, capacities and sizes from tables, without a problem file.
class ShortForm {
 public:
  explicit ShortForm(const Tables& tables) : tables_(tables), roles_(tables) {
    if (tables.costs.empty() || tables.owners.empty()) reject("both a table of costs and one of owners are needed");
    if (tables.decimal && tables.decimal != '.' && tables.decimal != ',') reject("--decimal must be '.' or ','");
  }

  Input read(Part part) && {
    read_owners();
    const OwnerHeaders headers(owners_, owners_home_);
    read_costs(headers);
    if (!tables_.sizes.empty()) read_sizes(headers);
    if (!sizes_) notes_.emplace_back("There are no sizes, so a capacity counts items.");

    const Share share = share_of(pairs_.pattern, part);
    const auto part_of = [&](Axis axis, const Array& whole) {
      return axis == Axis::pair && share.pattern.sparse ? slice(whole, share.first_pair, share.pattern.pairs())
                                                        : slice(whole, share.first_item, share.pattern.items);
    };
    const Values sizes = sizes_ ? values_of(size_axis_, part_of(size_axis_, *sizes_)) : Values(1);
    Input input = assignment_of(share, part_of(Axis::pair, costs_), tables_.sense, sizes, capacities_);
    input.item_ids = std::move(items_).names();
    input.owner_ids = std::move(owners_).names();
    input.pair_rows = std::move(pairs_.rows);
    input.notes = std::move(notes_);
    input.notes.insert(input.notes.end(), pairs_.warnings.begin(), pairs_.warnings.end());
    return input;
  }

 private:
  using Column = std::optional<std::size_t>;

  /// A header has a few cells, no numbers, and the role's name.
  static bool heads(const Row& row, std::size_t cells, const Role& role) {
    return filled_cells(row) >= cells && role.headed_in(row) &&
           (!role.given.empty() || std::none_of(row.cells.begin(), row.cells.end(), is_number));
  }

  [[nodiscard]] OpenEnd forbidden() const { return forbidding(tables_.sense == Sense::maximize); }

  void read_owners() {
    Table table(
        tables_.owners, [&](const Row& row) { return heads(row, 2, roles_.capacity); }, tables_.decimal);
    Columns columns(table);
    Column id = columns.given(roles_.owner_id);
    Column capacity = columns.given(roles_.capacity);
    if (!capacity) capacity = columns.by_header(roles_.capacity);
    if (!id) id = columns.by_header(roles_.owner_id);
    if (!id) id = columns.leftover_ids(roles_.owner_id);
    if (!capacity) capacity = columns.one_of(roles_.capacity, columns.free_numeric());
    load_list(table, *id, {*capacity}, owners_);
    capacities_ = table.numbers(*capacity, kInfinity);
    owners_home_ = text("column ", in_quotes(columns.header(*id)), " of ", table.name());
    notes_.push_back(columns.record());
    learn_words(columns.header(*id), columns.header(*capacity));
  }

  /// Owners listed as "van" are likely "van" among the pairs too, and "max hours" limits a column "hours".
  void learn_words(std::string_view id_header, std::string_view capacity_header) {
    for (const std::string& word : words_of(id_header)) {
      if (word != "id" && word != "name") roles_.owner.words.push_back(word);
    }
    for (const std::string& word : words_of(capacity_header)) {
      const bool filler = word == "per" || word == "in" || word == "of" || roles_.owner.rank(word) > 0;
      if (!filler && roles_.capacity.rank(word) == 0) roles_.size.words.push_back(word);
    }
  }

  void read_costs(const OwnerHeaders& headers) {
    const bool listed_by_pair = !tables_.owner_column.empty() || !tables_.cost_column.empty();
    const auto is_header = [&](const Row& row) {
      return (heads(row, 3, roles_.cost) || heads(row, 3, roles_.owner)) || (!listed_by_pair && headers.heads(row));
    };
    Table table(tables_.costs, is_header, tables_.decimal);
    Columns columns(table);
    // A pairs table that lacks its header starts with one owner's id too, but then has more of them below.
    const auto owner_columns = columns.free([&](std::size_t k) {
      return headers.owner_of(columns.header(k)) != OwnerHeaders::kNone && columns.holds_numbers(k);
    });
    if (listed_by_pair || owner_columns.empty()) {
      read_pairs(table, columns);
    } else {
      read_matrix(table, columns, headers);
    }
    notes_.push_back(columns.record());
  }

  /// The sizes among the costs, unless they have a file of their own.
  Column given_size(Columns& columns) const { return tables_.sizes.empty() ? columns.given(roles_.size) : Column{}; }
  Column size_by_header(Columns& columns) const {
    return tables_.sizes.empty() ? columns.by_header(roles_.size) : Column{};
  }

  void read_pairs(Table& table, Columns& columns) {
    Column item = columns.given(roles_.item);
    Column owner = columns.given(roles_.owner);
    Column cost = columns.given(roles_.cost);
    Column size = given_size(columns);
    if (!cost) cost = columns.by_header(roles_.cost);
    if (!owner) owner = columns.by_header(roles_.owner);
    if (!owner) {
      const auto known = [&](std::string_view cell) { return owners_.contains(cell); };
      const auto candidates = columns.free([&](std::size_t k) { return columns.mostly(k, known); });
      if (candidates.empty()) {
        reject(table.name(), ", line ", table.header().line, ": the ids in ", owners_home_, " (",
               listed(owners_.names()),
               ") stand neither in this header nor in a column; see --owner-id-column and --owner-column");
      }
      owner = columns.one_of(roles_.owner, candidates);
    }
    if (!size && cost) size = size_by_header(columns);
    if (!item) item = columns.by_header(roles_.item);
    if (!item) item = columns.leftover_ids(roles_.item);
    if (!cost && !size && columns.free_numeric().size() > 1) size = size_by_header(columns);
    if (!cost) cost = columns.one_of(roles_.cost, columns.free_numeric());

    std::vector<std::size_t> numeric{*cost};
    if (size) numeric.push_back(*size);
    pairs_ = load_pairs(table, {*item, items_, {}}, {*owner, owners_, owners_home_}, numeric);
    costs_ = pairs_.gather(table.numbers(*cost, forbidden()), 0, table.rows());
    if (size) sizes_ = pairs_.gather(table.numbers(*size, {}), 0, table.rows());
  }

  void read_matrix(Table& table, Columns& columns, const OwnerHeaders& headers) {
    Column item = columns.given(roles_.item);
    Column size = given_size(columns);
    const auto found = headers.take(table, columns);
    if (!size) size = size_by_header(columns);
    if (!item) item = columns.by_header(roles_.item);
    if (!item) item = columns.leftover_ids(roles_.item);
    const std::vector<std::size_t> by_owner = headers.complete(table, columns, found);
    columns.note(roles_.cost.what + " from a column for each owner");

    std::vector<std::size_t> numeric = by_owner;
    if (size) numeric.push_back(*size);
    costs_ = side_by_side(table, by_owner, load_list(table, *item, numeric, items_), forbidden());
    pairs_.pattern = {items_.size(), owners_.size(), false, {}, {}};
    if (size) sizes_ = table.numbers(*size, {});
    size_axis_ = Axis::item;
  }

  void read_sizes(const OwnerHeaders& headers) {
    const auto is_header = [&](const Row& row) { return heads(row, 2, roles_.size) || headers.heads(row); };
    Table table(tables_.sizes, is_header, tables_.decimal);
    Columns columns(table);
    Column size = columns.given(roles_.size);
    const auto found = size ? std::map<Index, std::size_t>{} : headers.take(table, columns);
    if (!size && found.empty()) size = columns.by_header(roles_.size);
    const auto known = [&](std::string_view cell) { return items_.contains(cell); };
    const auto listing = columns.free([&](std::size_t k) { return columns.mostly(k, known); });
    Column item = roles_.item.headed_in(table.header()) ? columns.given(roles_.item) : Column{};
    if (!item && listing.size() == 1) item = columns.one_of(roles_.item, listing);
    if (!item) item = columns.by_header(roles_.item);
    if (!item) item = columns.leftover_ids(roles_.item);
    if (!size && found.empty()) size = columns.one_of(roles_.size, columns.free_numeric());
    if (!size) columns.note("sizes from a column for each owner");

    const auto numeric = size ? std::vector{*size} : headers.complete(table, columns, found);
    const std::vector<std::int32_t> rows = load_list(table, *item, numeric, items_, tables_.costs.string());
    require_every_item(table, rows);
    sizes_ = side_by_side(table, numeric, rows, {});
    size_axis_ = size ? Axis::item : Axis::pair;
    if (!size && pairs_.pattern.sparse) sizes_ = at_eligible_pairs(*sizes_);
    notes_.push_back(columns.record());
  }

  void require_every_item(const Table& table, std::vector<std::int32_t> present) const {
    if (std::ssize(present) == items_.size()) return;
    std::sort(present.begin(), present.end());
    Index missing = 0;
    while (missing < std::ssize(present) && present[missing] == missing) ++missing;
    reject(table.name(), " has no row for the item ", in_quotes(items_.names()[missing]), " of ",
           tables_.costs.string());
  }

  [[nodiscard]] Array at_eligible_pairs(const Array& matrix) const {
    const Pattern& pattern = pairs_.pattern;
    std::vector<double> values;
    values.reserve(pattern.pairs());
    for (Index i = 0; i < pattern.items; ++i) {
      for (Index slot = 0; slot < pattern.slots(i); ++slot) values.push_back(matrix.at(i, pattern.owner(i, slot)));
    }
    return owned(std::move(values));
  }

  const Tables& tables_;
  Roles roles_;
  Ids items_;
  Ids owners_;
  std::string owners_home_;
  PairRows pairs_;  ///< These arrays cover the whole problem, with the pairs item by item.
  Array costs_;
  std::optional<Array> sizes_;
  Axis size_axis_ = Axis::pair;
  Array capacities_;
  std::vector<std::string> notes_;
};

}  // namespace badmm::io::detail
