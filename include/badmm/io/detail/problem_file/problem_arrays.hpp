#pragma once

#include <cmath>
#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "badmm/io/detail/npy/npy.hpp"
#include "badmm/io/detail/problem_file/json_node.hpp"

// The arrays that a problem file holds inline or names as .npy files.

namespace badmm::io::detail {

/// A value of the form {"items": SOURCE}, or the same with "owners" or "pairs".
struct Reference {
  Axis axis;
  Node source;
  bool names = false;  ///< A column may hold names in place of numbers.
};

inline const char* name_of(Axis axis) {
  return axis == Axis::item ? "items" : axis == Axis::owner ? "owners" : "pairs";
}

inline Reference reference_in(const Node& value) {
  if (value.json().is_object()) value.allow({"items", "owners", "pairs"});
  for (const Axis axis : {Axis::item, Axis::owner, Axis::pair}) {
    const auto source = value.find(name_of(axis));
    if (source && value.json().size() == 1) return {axis, *source};
  }
  value.expected(R"(a number, or one of {"items": ...}, {"owners": ...} and {"pairs": ...})");
}

inline bool names_npy(const Node& source) {
  return source.json().is_string() && lowered(source.string()).ends_with(".npy");
}
inline bool names_column(const Node& source) { return source.json().is_string() && !names_npy(source); }

/// A list of headers, such as ["lat", "lon"], stands for those columns side by side.
inline bool names_columns(const Node& source) {
  const nlohmann::json& list = source.json();
  return list.is_array() && !list.empty() && list[0].is_string() && !Node::number_in(list[0]);
}

inline std::vector<Node> column_names(const Node& source) {
  constexpr std::size_t kMostNamed = 10'000;
  std::vector<Node> names = source.elements(kMostNamed);
  for (const Node& name : names) {
    if (!names_column(name)) name.expected("the header of a column, like the first");
  }
  return names;
}

/// The shape of an inline array, going by its first row.
inline std::vector<Index> inline_shape(const Node& source) {
  const nlohmann::json& array = source.json();
  if (!array.is_array()) source.expected("an array, the path of a .npy file, or a column of a table");
  std::vector<Index> shape{std::ssize(array)};
  if (!array.empty() && array[0].is_array()) shape.push_back(std::ssize(array[0]));
  return shape;
}

inline Array inline_array(const Node& source, OpenEnd open) {
  const std::vector<Index> shape = inline_shape(source);
  std::vector<double> values;
  // Nodes are made only for what is not an ordinary number, since each spells out its key.
  const auto append = [&](const nlohmann::json& row, const auto& node_of_row) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      values.push_back(row[k].is_number()         ? row[k].get<double>()
                       : row[k].is_null() && open ? *open
                                                  : node_of_row().element(k).number(open));
    }
  };
  if (shape.size() == 1) {
    append(source.json(), [&] { return source; });
    return owned(std::move(values));
  }
  for (std::size_t i = 0; i < source.json().size(); ++i) {
    const nlohmann::json& row = source.json()[i];
    if (!row.is_array() || std::ssize(row) != shape[1]) {
      source.element(i).expected(text("an array of ", shape[1], ", like the first row"));
    }
    append(row, [&] { return source.element(i); });
  }
  return owned(std::move(values), shape[1]);
}

/// Numbers in memory or in a .npy file, whose rows are mapped only when they are asked for.
class Stored {
 public:
  Stored(Node source, Array array) : source_(std::move(source)), shape_{array.rows}, array_(std::move(array)) {
    if (names_columns(source_)) shape_.push_back(array_.cols);
  }

  Stored(Node source, const std::filesystem::path& folder, OpenEnd open) : source_(std::move(source)) {
    if (names_npy(source_)) {
      const std::filesystem::path path = folder / source_.string();
      file_ = source_.within([&] { return std::make_shared<const NpyFile>(path); });
      shape_ = file_->shape();
    } else {
      shape_ = inline_shape(source_);
      array_ = inline_array(source_, open);
    }
  }

  [[nodiscard]] const Node& source() const { return source_; }
  [[nodiscard]] const std::vector<Index>& shape() const { return shape_; }
  [[nodiscard]] Index length() const { return shape_.empty() ? 1 : shape_[0]; }

  /// A column, of the shape (n, 1), passes for a vector.
  void require_shape(const std::vector<Index>& wanted, const std::string& meaning) const {
    if (shape_ == wanted || (wanted.size() == 1 && shape_ == std::vector<Index>{wanted[0], 1})) return;
    source_.fail(source_.json().is_string() ? in_quotes(source_.string()) : "the array", " has the shape ",
                 shape_text(shape_), ", but needs ", shape_text(wanted), ": ", meaning);
  }

  [[nodiscard]] Array rows(Index first, Index count) const {
    return file_ ? source_.within([&] { return file_->rows(first, count); }) : slice(array_, first, count);
  }
  [[nodiscard]] Array all() const { return rows(0, length()); }

  /// Rows of a vector, as integers.
  [[nodiscard]] Array indices(Index first, Index count) const {
    Array array = rows(first, count);
    if (array.type == Type::int32 || array.type == Type::int64) return array;
    std::vector<Index> whole(count);
    for (Index k = 0; k < count; ++k) {
      const double value = array.at(k);
      if (value != std::floor(value) || std::abs(value) > 1e18) {
        source_.fail("entry ", first + k, " is ", value, ", but must be a whole number");
      }
      whole[k] = static_cast<Index>(value);
    }
    return owned(std::move(whole));
  }

 private:
  Node source_;
  std::vector<Index> shape_;
  Array array_;
  std::shared_ptr<const NpyFile> file_;
};

}  // namespace badmm::io::detail
