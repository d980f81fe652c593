#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/memory.hpp"

namespace badmm::io::detail {

/// Numbers ids in the order in which they first appear. Looking them up is most of the work in a large table, so this
/// is a flat hash table whose slots can be fetched ahead, and hold short ids whole.
class Ids {
 public:
  /// An id of up to 7 bytes itself, and the hash of a longer one with its top bit set. Ids hold no NUL.
  static std::uint64_t key_of(std::string_view id) {
    if (id.size() > 7) return std::hash<std::string_view>{}(id) | kHashed;
    std::uint64_t key = 0;
    for (const char c : id) key = key << 8U | static_cast<unsigned char>(c);
    return key;
  }

  void prefetch(std::uint64_t key) const { __builtin_prefetch(&slots_[home(key)]); }

  /// Fetches what `add` will compare a long id with. Call it some time after `prefetch`.
  void prefetch_name(std::uint64_t key) const {
    const Slot& slot = slots_[home(key)];
    if (key >= kHashed && slot.number >= 0) __builtin_prefetch(&names_[slot.number]);
  }

  /// The number of an id, which is added if it is new.
  std::int32_t add(std::string_view id, std::uint64_t key) {
    Slot& slot = slots_[position(id, key)];
    if (slot.number >= 0) return slot.number;
    if (size() == kMost) reject("a table may hold at most ", kMost, " different ids");
    const auto number = static_cast<std::int32_t>(size());
    slot = {key, number};
    names_.emplace_back(id);
    if (2 * names_.size() > slots_.size()) grow();
    return number;
  }

  [[nodiscard]] bool contains(std::string_view id) const { return slots_[position(id, key_of(id))].number >= 0; }
  [[nodiscard]] Index size() const { return std::ssize(names_); }
  [[nodiscard]] const std::vector<std::string>& names() const& { return names_; }
  [[nodiscard]] std::vector<std::string> names() && { return std::move(names_); }

 private:
  static constexpr std::uint64_t kHashed = std::uint64_t{1} << 63U;
  static constexpr Index kMost = std::numeric_limits<std::int32_t>::max();

  struct Slot {
    std::uint64_t key = 0;
    std::int32_t number = -1;
  };

  [[nodiscard]] std::size_t home(std::uint64_t key) const {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15U;
    key *= kGoldenRatio;
    return ((key ^ key >> 32U) * kGoldenRatio) >> (64U - bits_);
  }

  /// The slot that holds an id, or the free one where it belongs.
  [[nodiscard]] std::size_t position(std::string_view id, std::uint64_t key) const {
    for (std::size_t at = home(key);; at = (at + 1) & (slots_.size() - 1)) {
      const Slot& slot = slots_[at];
      if (slot.number < 0 || (slot.key == key && (key < kHashed || names_[slot.number] == id))) return at;
    }
  }

  void grow() {
    require_memory(static_cast<double>(slots_.size()) * (3 * sizeof(Slot) + sizeof(std::string)), "the ids");
    const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(std::size_t{1} << ++bits_));
    for (const Slot& slot : old) {
      if (slot.number < 0) continue;
      std::size_t at = home(slot.key);
      while (slots_[at].number >= 0) at = (at + 1) & (slots_.size() - 1);
      slots_[at] = slot;
    }
  }

  unsigned bits_ = 4;
  std::vector<Slot> slots_ = std::vector<Slot>(std::size_t{1} << bits_);
  std::vector<std::string> names_;
};

/// Turns the cells of one column into the numbers of their ids, a batch at a time, so that cache misses overlap.
class IdColumn {
 public:
  IdColumn(std::size_t column, Ids& ids) : column_(column), ids_(&ids), known_(ids.size()) {}

  [[nodiscard]] std::size_t column() const { return column_; }
  [[nodiscard]] const Ids& ids() const { return *ids_; }
  /// How many ids there were before this column was read.
  [[nodiscard]] Index known() const { return known_; }
  /// One for each row, once flushed.
  [[nodiscard]] const std::vector<std::int32_t>& numbers() const { return numbers_; }

  void reserve(Index rows) { numbers_.reserve(rows); }

  /// `id` must last until the next flush.
  void push(std::string_view id) {
    const std::uint64_t key = Ids::key_of(id);
    ids_->prefetch(key);
    waiting_.emplace_back(id, key);
    if (waiting_.size() == kBatch) flush();
  }

  void flush() {
    for (const auto& [id, key] : waiting_) ids_->prefetch_name(key);
    for (const auto& [id, key] : waiting_) numbers_.push_back(ids_->add(id, key));
    waiting_.clear();
  }

 private:
  static constexpr std::size_t kBatch = 64;

  std::size_t column_;
  Ids* ids_;
  Index known_;
  std::vector<std::pair<std::string_view, std::uint64_t>> waiting_;
  std::vector<std::int32_t> numbers_;
};

}  // namespace badmm::io::detail
