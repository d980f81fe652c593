#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <deque>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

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
      row.cells.clear();
      row.fault = nullptr;
      if (!read_plain_row(row)) read_any_row(row);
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

  /// The commonest rows, quickly: those with no quote, and a line end before the text's last 16 bytes. One look at 16
  /// bytes finds the ends of several cells. Returns false, and stays in place, for any other row.
  bool read_plain_row([[maybe_unused]] Row& row) {
#ifdef __SSE2__
    const char separator = separator_;
    const char* first = at_;
    for (const char* at = at_; end_ - at > 16 && row.cells.size() + 16 <= kMostColumns; at += 16) {
      const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(at));
      const auto where = [&](char c) -> unsigned { return _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(c))); };
      const unsigned stops = where('\n') | where('\r') | where('"');
      for (unsigned ends = (where(separator) | stops) & (stops ^ (stops - 1)); ends != 0; ends &= ends - 1) {
        const char* const last = at + std::countr_zero(ends);
        const std::string_view cell = trimmed(first, last);
        row.cells.emplace_back(cell.data(), cell.size());
        first = last + 1;
      }
      if (stops == 0) continue;
      if (first[-1] == '"') return false;
      at_ = first + (first[-1] == '\r' && *first == '\n' ? 1 : 0);
      ++line_;
      return true;
    }
#endif
    return false;
  }

  [[gnu::noinline]] void read_any_row(Row& row) {
    row.cells.clear();
    do {
      row.cells.push_back(any_cell(row));
      if (row.cells.size() > kMostColumns) row.fault = "a row may have at most 1000000 columns";
      if (row.fault != nullptr) at_ = std::find_if(at_, end_, ends_line);
    } while (at_ != end_ && *at_++ == separator_);
    if (at_ != end_ && at_[-1] == '\r' && *at_ == '\n') ++at_;
    ++line_;
  }

  std::string_view any_cell(Row& row) {
    skip_blanks();
    if (at_ != end_ && *at_ == '"') return quoted_cell(row);
    const char* const first = at_;
    at_ = std::find_if(at_, end_, [&](char c) { return c == separator_ || ends_line(c); });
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
