#pragma once

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/tables/decode.hpp"
#include "badmm/io/detail/tables/number.hpp"

namespace badmm::io::detail {

/// Turns JSON as people and Python write it into strict JSON, with every byte in its place: comments and trailing
/// commas become spaces, and Infinity and 1e999 become "inf". Refuses deep nesting and repeated keys.
class JsonTidier {
 public:
  static constexpr std::size_t kDeepest = 16;

  JsonTidier(std::string_view content, std::string name) : source_(content), out_(content), name_(std::move(name)) {}

  std::string tidy() && {
    while (at_ < source_.size()) {
      const std::string_view two = source_.substr(at_, 2);
      if (two == "//" || two == "/*") {
        blank_comment();
      } else if (kSpace.find(two[0]) != kNone) {
        ++at_;
      } else {
        read_token();
      }
    }
    return std::move(out_);
  }

 private:
  static constexpr std::size_t kNone = std::string_view::npos;
  static constexpr std::string_view kSpace = " \t\r\n";

  [[noreturn]] void fail(std::size_t offset, const std::string& cause) const {
    reject(place_in(name_, source_, offset), ": ", cause);
  }

  void blank_comment() {
    const bool block = source_[at_ + 1] == '*';
    std::size_t end = block ? source_.find("*/", at_ + 2) : source_.find_first_of("\r\n", at_);
    if (block && end == kNone) fail(at_, "this comment is never closed");
    end = block ? end + 2 : std::min(end, source_.size());
    while (at_ < end) out_[at_++] = ' ';
  }

  void read_token() {
    const std::size_t first = at_++;
    const char c = source_[first];
    if (c == '"') {
      while (at_ < source_.size() && source_[at_] != '"') at_ += source_[at_] == '\\' ? 2 : 1;
      at_ = std::min(at_ + 1, source_.size());
    } else if (c == '{' || c == '[') {
      if (keys_.size() == kDeepest) fail(first, text("brackets may be nested at most ", kDeepest, " deep"));
      keys_.emplace_back();
    } else if (c == '}' || c == ']') {
      if (last_ == "," && before_last_ != "[" && before_last_ != "{") out_[offset_of(last_)] = ' ';
      if (!keys_.empty()) keys_.pop_back();
    } else if (c == ':') {
      if (!keys_.empty() && last_.starts_with('"') && !keys_.back().insert(last_).second) {
        fail(offset_of(last_), "the key " + in_quotes(last_.substr(1, last_.size() - 2)) + " is given twice");
      }
    } else if (c != ',') {
      at_ = std::min(source_.find_first_of(" \t\r\n,:[]{}\"/", at_), source_.size());
      read_word(source_.substr(first, at_ - first));
    }
    before_last_ = std::exchange(last_, source_.substr(first, at_ - first));
  }

  void read_word(std::string_view word) {
    const bool negative = word.starts_with('-');
    std::string_view size = word.substr(negative ? 1 : 0);
    if (size == "NaN") fail(offset_of(word), "NaN is not a number; write null for a forbidden pair or for no limit");
    const bool named = size == "Infinity";
    const bool huge = !take_prefix(size, {"1e", "1E"}).empty() && plain_number(size).value_or(0) > 308;
    const std::string infinity = negative ? "\"-inf\"" : "\"inf\"";
    if ((named || huge) && word.size() >= infinity.size()) {
      out_.replace(offset_of(word), word.size(), infinity + std::string(word.size() - infinity.size(), ' '));
    }
  }

  [[nodiscard]] std::size_t offset_of(std::string_view token) const { return token.data() - source_.data(); }

  std::string_view source_;
  std::string out_;
  std::string name_;
  std::size_t at_ = 0;
  std::string_view last_;
  std::string_view before_last_;
  std::vector<std::set<std::string_view>> keys_;  ///< Of each bracket that is open.
};

/// The parser's own words, without its error code, its place and the text that it last read.
inline std::string cause_of(const nlohmann::json::exception& error) {
  std::string_view cause = error.what();
  const std::size_t dash = cause.find(" - ");
  cause.remove_prefix(dash != std::string_view::npos ? dash + 3 : cause.find(' ') + 1);
  return std::string(cause.substr(0, std::min<std::size_t>(cause.find("; last read"), 200)));
}

inline nlohmann::json read_json(const std::filesystem::path& path) {
  constexpr Index kMostBytes = 256'000'000;
  const File file(path);
  if (file.size() > kMostBytes) {
    reject(file.name(), " has ", file.size(),
           " bytes, but the limit for JSON is 256 MB; put large arrays in .npy files");
  }
  const Bytes content = read_text(file);
  const std::size_t first = content.data.find_first_not_of(" \t\r\n");
  if (content.data[first] != '{' && content.data[first] != '/') {
    reject(place_in(file.name(), content.data, first), ": a problem file is JSON and starts with '{'",
           is_digit(content.data[first]) ? "; for GAP text, give --format gap" : "");
  }
  try {
    return nlohmann::json::parse(JsonTidier(content.data, file.name()).tidy());
  } catch (const nlohmann::json::parse_error& error) {
    reject(place_in(file.name(), content.data, error.byte - 1), ": not valid JSON: ", cause_of(error),
           error.byte > content.data.size() ? "; is the file cut short?" : "");
  } catch (const nlohmann::json::exception& error) {
    reject(file.name(), ": ", cause_of(error));
  }
}

}  // namespace badmm::io::detail
