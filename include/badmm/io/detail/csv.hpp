#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/memory.hpp"

namespace badmm::io::detail {

struct Row {
  /// Unquoted and trimmed. They last as long as the text and the cursor that read them, or a copy of it.
  std::vector<std::string_view> cells;
  Index line = 0;
  bool after_gap = false;       ///< An empty row came before it.
  const char* fault = nullptr;  ///< What is wrong with the quotes of the last cell, if anything.
};

inline std::size_t filled_cells(const Row& row) {
  return row.cells.size() - std::count(row.cells.begin(), row.cells.end(), std::string_view{});
}

/// Cuts text into rows and cells, as in RFC 4180 but with any line end. A copy reads on from the same place.
class CsvCursor {
 public:
  static constexpr std::size_t kMostColumns = 1'000'000;

  CsvCursor() = default;
  CsvCursor(std::string_view content, char separator)
      : at_(content.data()), end_(content.data() + content.size()), separator_(separator) {}

  [[nodiscard]] char separator() const { return separator_; }
  [[nodiscard]] Index bytes_left() const { return end_ - at_; }

  /// Reads the next row that is not empty. Returns false at the end.
  bool next(Row& row) {
    for (row.after_gap = false; at_ != end_; row.after_gap = true) {
      row.line = line_;
      read_row(row);
      if (row.fault != nullptr || !row.cells[0].empty() || filled_cells(row) > 0) return true;
    }
    return false;
  }

 private:
  static bool ends_line(char c) { return c == '\n' || c == '\r'; }
  static bool is_blank(char c) { return c == ' ' || c == '\t'; }

  static std::string_view trimmed(const char* first, const char* last) {
    while (first != last && is_blank(*first)) ++first;
    while (first != last && is_blank(last[-1])) --last;
    return {first, static_cast<std::size_t>(last - first)};
  }

  void skip_blanks() {
    while (at_ != end_ && is_blank(*at_) && *at_ != separator_) ++at_;
  }

  void read_row(Row& row) {
    row.cells.clear();
    row.fault = nullptr;
    const char* at = at_;  // A local, so that it stays in a register.
    do {
      if (at != end_ && *at > '"') {
        const char* const first = std::exchange(at, end_of_cell(at));
        const std::string_view cell = trimmed(first, at);
        row.cells.emplace_back(cell.data(), cell.size());
      } else {
        at_ = at;
        row.cells.push_back(any_cell(row));
        at = at_;
      }
      if (row.cells.size() > kMostColumns) row.fault = "a row may have at most 1000000 columns";
      if (row.fault != nullptr) at = std::find_if(at, end_, ends_line);
    } while (at != end_ && *at++ == separator_);
    if (at != end_ && at[-1] == '\r' && *at == '\n') ++at;
    at_ = at;
    ++line_;
  }

  /// The next separator or line end. Looks at eight bytes at once, which spares a hard branch on a cell's length.
  [[nodiscard]] const char* end_of_cell(const char* at) const {
    constexpr std::uint64_t kOnes = 0x0101010101010101U;
    // Sets the top bit of the first byte that is below `limit`, and of none before it.
    const auto below = [](std::uint64_t bytes, unsigned limit) {
      return (bytes - kOnes * limit) & ~bytes & kOnes << 7U;
    };
    while (std::endian::native == std::endian::little && end_ - at >= 8) {
      std::uint64_t bytes = 0;
      std::memcpy(&bytes, at, 8);
      const std::uint64_t found = below(bytes, '\r' + 1) | below(bytes ^ kOnes * separator_, 1);
      at += std::countr_zero(found) / 8;
      if (found != 0) break;
    }
    while (at != end_ && *at != separator_ && !ends_line(*at)) ++at;
    return at;
  }

  [[gnu::noinline]] std::string_view any_cell(Row& row) {
    skip_blanks();
    if (at_ != end_ && *at_ == '"') return quoted_cell(row);
    const char* const first = std::exchange(at_, end_of_cell(at_));
    return trimmed(first, at_);
  }

  std::string_view quoted_cell(Row& row) {
    const char* const first = ++at_;
    bool needs_copy = false;
    for (; at_ != end_; ++at_) {
      if (*at_ == '"') {
        if (at_ + 1 == end_ || at_[1] != '"') break;
        ++at_;
        needs_copy = true;
      }
      needs_copy = needs_copy || *at_ == '\r';
      if (*at_ == '\r' || (*at_ == '\n' && at_[-1] != '\r')) ++line_;
    }
    const std::string_view cell = trimmed(first, at_);
    if (at_ == end_) {
      row.fault = "the quote that opens this cell is never closed; is the file cut short?";
      return cell;
    }
    ++at_;
    skip_blanks();
    if (at_ != end_ && *at_ != separator_ && !ends_line(*at_)) {
      row.fault = "text follows the closing quote; a quote inside a quoted cell must be doubled";
    }
    return needs_copy ? unescaped(cell) : cell;
  }

  /// Undoubles quotes, and writes every line end as LF.
  std::string_view unescaped(std::string_view cell) {
    std::string& out = copies_->emplace_back();
    for (std::size_t k = 0; k < cell.size(); ++k) {
      out += cell[k] == '\r' ? '\n' : cell[k];
      if (cell[k] == '"' || cell.substr(k, 2) == "\r\n") ++k;
    }
    return out;
  }

  const char* at_ = nullptr;
  const char* end_ = nullptr;
  char separator_ = ',';
  Index line_ = 1;
  std::shared_ptr<std::deque<std::string>> copies_ = std::make_shared<std::deque<std::string>>();
};

}  // namespace badmm::io::detail
