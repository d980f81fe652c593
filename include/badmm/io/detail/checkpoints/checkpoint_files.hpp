#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/checkpoints.hpp"
#include "badmm/io/detail/checkpoints/digest.hpp"
#include "badmm/io/detail/write_file.hpp"

// The files of one checkpoint, laid out in docs/cluster.md. Both kinds are made of records: some fields, and then their
// checksum.

namespace badmm::io::detail {

using badmm::detail::Fractions;
using badmm::detail::Shares;
using badmm::detail::Snapshot;

inline constexpr Index kCheckpointFormat = 1;
inline constexpr std::string_view kCheckpointMagic = "badmm-cp";
inline constexpr Index kWord = 8;

class RecordWriter {
 public:
  template <class T>
  RecordWriter& put(const T& value) {
    return put(&value, 1);
  }
  template <class T>
  RecordWriter& put(const T* values, Index count) {
    if (count > 0) bytes_.append(reinterpret_cast<const char*>(values), count * sizeof(T));
    return *this;
  }
  std::string seal(std::uint64_t seed) { return std::move(put(checksum(bytes_, seed)).bytes_); }

 private:
  std::string bytes_;
};

/// The `index`th value of an array that starts at byte `offset`.
template <class T>
T field(std::string_view record, Index offset, Index index = 0) {
  T value{};
  std::memcpy(&value, record.data() + offset + index * sizeof(T), sizeof(T));
  return value;
}

inline std::uint64_t seal_of(std::string_view record) {
  return field<std::uint64_t>(record, std::ssize(record) - kWord);
}

inline bool is_sealed(std::string_view record, std::uint64_t seed) {
  return std::ssize(record) >= kWord && checksum(record.substr(0, record.size() - kWord), seed) == seal_of(record);
}

/// A missing file reads as empty, and so as damaged. One that cannot be read is an error: it may be sound.
inline Bytes read_or_empty(const std::filesystem::path& path) {
  if (!std::filesystem::exists(path)) return {};
  const File file(path);
  return file.map(0, file.size());
}

/// What the file "state" holds.
struct SavedState {
  std::uint64_t problem = 0;
  Snapshot snapshot;
  /// Where each file of X starts among the items, and then where they end. Empty if there is no X.
  std::vector<Index> x_starts;

  [[nodiscard]] std::string pack() const {
    RecordWriter record;
    record.put(kCheckpointMagic.data(), kWord).put(kCheckpointFormat).put(problem);
    record.put(Index{snapshot.method == Method::bregman ? 1 : 0}).put(snapshot.iterations).put(snapshot.sweeps);
    record.put(std::ssize(snapshot.state)).put(std::ssize(x_starts));
    record.put(snapshot.state.data(), std::ssize(snapshot.state)).put(x_starts.data(), std::ssize(x_starts));
    return record.seal(0);
  }

  /// Empty if it is damaged. Every format starts with the magic and its number, and ends with the same checksum.
  static std::optional<SavedState> unpack(std::string_view record, const std::string& name) {
    constexpr Index kHead = 8;
    const Index words = std::ssize(record) / kWord - 1;
    if (words < 2 || !record.starts_with(kCheckpointMagic) || !is_sealed(record, 0)) return std::nullopt;
    const auto whole = [&](Index n) { return field<Index>(record, 0, n); };
    if (whole(1) > kCheckpointFormat) {
      reject(name, " has format ", whole(1), ", but this version of badmm reads format ", kCheckpointFormat,
             "; a newer version wrote it");
    }
    if (words < kHead || whole(6) < 0 || whole(6) > words - kHead || whole(7) != words - kHead - whole(6)) {
      return std::nullopt;
    }
    SavedState saved{field<std::uint64_t>(record, 0, 2),
                     {whole(3) == 1 ? Method::bregman : Method::newton, whole(4), field<double>(record, 0, 5),
                      std::vector<double>(whole(6))},
                     {}};
    for (Index n = 0; n < whole(6); ++n) saved.snapshot.state[n] = field<double>(record, 0, kHead + n);
    for (Index n = kHead + whole(6); n < words; ++n) saved.x_starts.push_back(whole(n));
    return saved;
  }
};

inline std::filesystem::path x_file(const std::filesystem::path& checkpoint, Index number) {
  return checkpoint / text("x-", number);
}

/// The fractions above 0 of a run of items, as one record: first item, items, shares, then starts, values and slots.
class Shard {
 public:
  static constexpr Index kItems = 64 * badmm::detail::Shards::kAlignment;

  static std::string pack(Index first_item, const Shares& shares, std::uint64_t seed) {
    const Index count = std::ssize(shares.slots);
    RecordWriter record;
    record.put(first_item).put(std::ssize(shares.starts) - 1).put(count);
    record.put(shares.starts.data(), std::ssize(shares.starts));
    return record.put(shares.values.data(), count).put(shares.slots.data(), count).seal(seed);
  }

  /// The shard at the start of `bytes`, if one fits there. Its content is not yet checked.
  static std::optional<Shard> at(std::string_view bytes) {
    if (std::ssize(bytes) < kStarts) return std::nullopt;
    Shard shard(bytes);
    if (shard.items_ < 1 || shard.items_ > kItems || shard.shares_ < 0 || shard.shares_ > std::ssize(bytes)) {
      return std::nullopt;
    }
    return shard.bytes() <= std::ssize(bytes) ? std::optional(shard) : std::nullopt;
  }

  [[nodiscard]] Index begin() const { return field<Index>(record_, 0); }
  [[nodiscard]] Index end() const { return begin() + items_; }
  [[nodiscard]] Index bytes() const { return slots_offset() + 4 * shares_ + kWord; }
  [[nodiscard]] bool sealed(std::uint64_t seed) const { return is_sealed(record_.substr(0, bytes()), seed); }

  /// Whether an item's row lies inside the record, and within its `slots`.
  [[nodiscard]] bool fits(Index item, Index slots) const {
    if (start(item) < 0 || start(item) > start(item + 1) || start(item + 1) > shares_) return false;
    for (Index n = start(item); n < start(item + 1); ++n) {
      if (slot(n) < 0 || slot(n) >= slots) return false;
    }
    return true;
  }

  void append(Index item, Shares& out) const {
    for (Index n = start(item); n < start(item + 1); ++n) {
      out.slots.push_back(slot(n));
      out.values.push_back(field<double>(record_, values_offset(), n));
    }
    out.starts.push_back(std::ssize(out.slots));
  }

 private:
  static constexpr Index kStarts = 3 * kWord;

  explicit Shard(std::string_view record)
      : record_(record), items_(field<Index>(record, 0, 1)), shares_(field<Index>(record, 0, 2)) {}

  [[nodiscard]] Index values_offset() const { return kStarts + kWord * (items_ + 1); }
  [[nodiscard]] Index slots_offset() const { return values_offset() + kWord * shares_; }
  [[nodiscard]] Index start(Index item) const { return field<Index>(record_, kStarts, item - begin()); }
  [[nodiscard]] std::int32_t slot(Index n) const { return field<std::int32_t>(record_, slots_offset(), n); }

  std::string_view record_;
  Index items_;
  Index shares_;
};

/// Writes one rank's rows of X. `seed` is the state's checksum, which ties the shards to it.
inline void write_x(const std::filesystem::path& path, const Fractions& x, Index first_item, Index items,
                    std::uint64_t seed) {
  write_durably(path, [&](std::ostream& out) {
    Shares shares;
    for (Index begin = 0; begin < items && out; begin += Shard::kItems) {
      x.read(begin, std::min(items, begin + Shard::kItems), shares);
      out << Shard::pack(first_item + begin, shares, seed);
    }
  });
}

/// One rank's rows of a saved X, from whichever files hold them.
class SavedX final : public Fractions {
 public:
  SavedX(const Pattern& pattern, Index first_item)
      : pattern_(pattern), begin_(first_item), end_(first_item + pattern.items) {}

  /// Maps the rows and checks them. Returns false if any is damaged or missing.
  bool open(const std::filesystem::path& checkpoint, const std::vector<Index>& starts, std::uint64_t seed) {
    for (Index n = 0; n + 1 < std::ssize(starts); ++n) {
      if (std::max(starts[n], begin_) >= std::min(starts[n + 1], end_)) continue;
      files_.push_back(read_or_empty(x_file(checkpoint, n)));
      if (!add_shards(files_.back().data, starts[n], std::min(starts[n + 1], end_), seed)) return false;
    }
    return begin_ == end_ || (!shards_.empty() && shards_.front().begin() <= begin_ && shards_.back().end() >= end_);
  }

  void read(Index begin, Index end, Shares& out) const override {
    out.starts.assign(1, 0);
    out.slots.clear();
    out.values.clear();
    auto shard = std::partition_point(shards_.begin(), shards_.end(),
                                      [&](const Shard& each) { return each.end() <= begin_ + begin; });
    for (Index item = begin_ + begin; item < begin_ + end; ++item) {
      if (item == shard->end()) ++shard;
      shard->append(item, out);
    }
  }

 private:
  bool add_shards(std::string_view bytes, Index next, Index end, std::uint64_t seed) {
    while (next < end) {
      const auto shard = Shard::at(bytes);
      if (!shard || shard->begin() != next) return false;
      bytes.remove_prefix(shard->bytes());
      next = shard->end();
      if (next <= begin_) continue;
      if (!shard->sealed(seed) || (!shards_.empty() && shards_.back().end() != shard->begin())) return false;
      for (Index item = std::max(shard->begin(), begin_); item < std::min(next, end_); ++item) {
        if (!shard->fits(item, pattern_.slots(item - begin_))) return false;
      }
      shards_.push_back(*shard);
    }
    return true;
  }

  const Pattern& pattern_;
  Index begin_;
  Index end_;
  std::vector<Bytes> files_;
  std::vector<Shard> shards_;
};

}  // namespace badmm::io::detail
