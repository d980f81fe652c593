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
  /// The number of an id, which is added if it is new.
  std::int32_t add(std::string_view id) {
    const std::uint64_t key = key_of(id);
    Slot& slot = slots_[position(id, key)];
    return slot.number >= 0 ? slot.number : insert(slot, id, key);
  }

  /// Appends the number of each id to `numbers`. Works on a batch at a time, so that cache misses overlap.
  void add(std::span<const std::string_view> ids, std::vector<std::int32_t>& numbers) {
    constexpr std::size_t kBatch = 64;
    std::array<std::uint64_t, kBatch> keys{};
    std::array<std::size_t, kBatch> homes{};
    std::array<std::int32_t, kBatch> found{};
    for (std::size_t first = 0; first < ids.size(); first += kBatch) {
      const auto batch = ids.subspan(first, std::min(kBatch, ids.size() - first));
      for (std::size_t k = 0; k < batch.size(); ++k) homes[k] = home(keys[k] = key_of(batch[k]));
      for (std::size_t k = 0; k < batch.size(); ++k) {
        __builtin_prefetch(&slots_[homes[k]]);
        __builtin_prefetch(&slots_[after(homes[k])]);
      }
      for (std::size_t k = 0; k < batch.size(); ++k) {
        found[k] = guess(homes[k], keys[k]);
        if (keys[k] >= kHashed && found[k] >= 0) __builtin_prefetch(&names_[found[k]]);
      }
      for (std::size_t k = 0; k < batch.size(); ++k) {
        if (found[k] < 0 || (keys[k] >= kHashed && names_[found[k]] != batch[k])) found[k] = add(batch[k]);
      }
      numbers.insert(numbers.end(), found.begin(), found.begin() + batch.size());
    }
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

  /// An id of up to 7 bytes itself, and the hash of a longer one with its top bit set. Ids hold no NUL.
  static std::uint64_t key_of(std::string_view id) {
    const std::size_t size = id.size();
    if (size > 7 || (size > 3 && std::endian::native != std::endian::little)) {
      return std::hash<std::string_view>{}(id) | kHashed;
    }
    // The pieces may overlap, which spares a loop.
    const auto piece = [&]<class T>(std::size_t at, T bytes) {
      std::memcpy(&bytes, id.data() + at, sizeof(T));
      return std::uint64_t{bytes} << (8 * at);
    };
    if (size > 3) return piece(0, std::uint32_t{}) | piece(size - 4, std::uint32_t{});
    if (size == 0) return 0;
    return piece(0, std::uint8_t{}) | piece(size / 2, std::uint8_t{}) | piece(size - 1, std::uint8_t{});
  }

  [[nodiscard]] std::size_t home(std::uint64_t key) const {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15U;
    key *= kGoldenRatio;
    return ((key ^ key >> 32U) * kGoldenRatio) >> (64U - bits_);
  }

  [[nodiscard]] std::size_t after(std::size_t at) const { return (at + 1) & (slots_.size() - 1); }

  /// The number under a key if it is at home or next door, as most are, or else -1. It takes no branch.
  [[nodiscard]] std::int32_t guess(std::size_t at, std::uint64_t key) const {
    const Slot& slot = slots_[(at + (slots_[at].key != key ? 1 : 0)) & (slots_.size() - 1)];
    return slot.number | (slot.key == key ? 0 : -1);
  }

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

  void append(std::span<const std::string_view> cells) { ids_->add(cells, numbers_); }

 private:
  std::size_t column_;
  Ids* ids_;
  Index known_;
  std::vector<std::int32_t> numbers_;
};

}  // namespace badmm::io::detail
