#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/memory.hpp"

namespace badmm::io::detail {

/// What different threads write is kept this far apart.
inline constexpr std::size_t kCacheLine = 64;

/// Numbers ids in the order in which they first appear. Looking them up is most of the work in a large table, so this
/// is a flat hash table whose slots can be fetched ahead, and hold short ids whole.
class alignas(kCacheLine) Ids {
 public:
  /// An id of up to 7 bytes itself, and the hash of a longer one with its top bit set. Ids hold no NUL.
  static std::uint64_t key_of(std::string_view id) {
    if (id.size() > 7) return std::hash<std::string_view>{}(id) | kHashed;
    if (std::endian::native == std::endian::little && id.size() >= 4) {
      std::uint32_t head = 0;
      std::uint32_t tail = 0;
      std::memcpy(&head, id.data(), 4);
      std::memcpy(&tail, id.data() + id.size() - 4, 4);
      return head | std::uint64_t{tail} << (8 * (id.size() - 4));
    }
    std::uint64_t key = 0;
    for (const char c : id) key = key << 8U | static_cast<unsigned char>(c);
    return key;
  }

  // GCC drops a call that does nothing but prefetch, unless it is inlined first.
  [[gnu::always_inline]] void prefetch(std::uint64_t key) const {
    const std::size_t at = home(key);
    __builtin_prefetch(&slots_[at]);
    __builtin_prefetch(&slots_[after(after(at))]);
  }

  /// Fetches what `add` will compare a long id with. Call it some time after `prefetch`.
  [[gnu::always_inline]] void prefetch_name(std::uint64_t key) const {
    if (key < kHashed) return;
    std::size_t at = home(key);
    while (slots_[at].number >= 0 && slots_[at].key != key) at = after(at);
    if (slots_[at].number >= 0) __builtin_prefetch(&names_[slots_[at].number]);
  }

  /// The number of an id, which is added if it is new.
  std::int32_t add(std::string_view id, std::uint64_t key) {
    Slot& slot = slots_[position(id, key)];
    return slot.number >= 0 ? slot.number : insert(slot, id, key);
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

  [[nodiscard]] std::size_t after(std::size_t at) const { return (at + 1) & (slots_.size() - 1); }

  /// The slot that holds an id, or the free one where it belongs.
  [[nodiscard]] std::size_t position(std::string_view id, std::uint64_t key) const {
    for (std::size_t at = home(key);; at = after(at)) {
      const Slot& slot = slots_[at];
      if (slot.number < 0 || (slot.key == key && (key < kHashed || names_[slot.number] == id))) return at;
    }
  }

  [[gnu::noinline]] std::int32_t insert(Slot& slot, std::string_view id, std::uint64_t key) {
    if (size() == kMost) reject("a table may hold at most ", kMost, " different ids");
    const auto number = static_cast<std::int32_t>(size());
    slot = {key, number};
    names_.emplace_back(id);
    // While the table is small, room is cheaper than the mispredicted branch of a second probe.
    if ((bits_ < 15 ? 16 : 2) * names_.size() > slots_.size()) grow();
    return number;
  }

  void grow() {
    require_memory(static_cast<double>(slots_.size()) * (3 * sizeof(Slot) + sizeof(std::string)), "the ids");
    const std::vector<Slot> old = std::exchange(slots_, large_vector<Slot>(std::size_t{1} << ++bits_));
    reserve_large(names_, slots_.size() / 2 + 1);
    for (const Slot& slot : old) {
      if (slot.number < 0) continue;
      std::size_t at = home(slot.key);
      while (slots_[at].number >= 0) at = after(at);
      slots_[at] = slot;
    }
  }

  unsigned bits_ = 4;
  std::vector<Slot> slots_ = std::vector<Slot>(std::size_t{1} << bits_);
  std::vector<std::string> names_;
};

/// Turns the cells of one column into the numbers of their ids.
class alignas(kCacheLine) IdColumn {
 public:
  IdColumn(std::size_t column, Ids& ids) : column_(column), ids_(&ids), known_(ids.size()) {}

  [[nodiscard]] std::size_t column() const { return column_; }
  [[nodiscard]] const Ids& ids() const { return *ids_; }
  /// How many ids there were before this column was read.
  [[nodiscard]] Index known() const { return known_; }
  /// One for each row.
  [[nodiscard]] const std::vector<std::int32_t>& numbers() const { return numbers_; }

  void reserve(Index rows) { reserve_large(numbers_, rows); }

  [[nodiscard]] std::vector<std::int32_t> take_numbers() { return std::move(numbers_); }

  /// Works on a batch at a time, so that cache misses overlap.
  void append(std::span<const std::string_view> cells) {
    std::array<std::uint64_t, kBatch> keys{};
    for (std::size_t first = 0; first < cells.size(); first += kBatch) {
      const auto batch = cells.subspan(first, std::min(kBatch, cells.size() - first));
      for (std::size_t k = 0; k < batch.size(); ++k) ids_->prefetch(keys[k] = Ids::key_of(batch[k]));
      for (std::size_t k = 0; k < batch.size(); ++k) ids_->prefetch_name(keys[k]);
      for (std::size_t k = 0; k < batch.size(); ++k) numbers_.push_back(ids_->add(batch[k], keys[k]));
    }
  }

 private:
  static constexpr std::size_t kBatch = 64;

  std::size_t column_;
  Ids* ids_;
  Index known_;
  std::vector<std::int32_t> numbers_;
};

}  // namespace badmm::io::detail
