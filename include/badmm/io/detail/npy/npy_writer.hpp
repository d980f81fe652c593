#pragma once

#include <unistd.h>

#include <algorithm>
#include <cassert>
#include <cerrno>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/collective.hpp"
#include "badmm/io/detail/npy/npy.hpp"
#include "badmm/io/detail/write_file.hpp"

namespace badmm::io::detail {

/// The most that a machine caches of a file as one piece: a page, or a huge page's worth of them.
inline constexpr Index kCacheBlockBytes = Index{2} << 20U;

/// Writes one .npy file from each rank's numbers, which may come in pieces. They never pass through another rank.
///
/// Linux's NFS client widens a write to the whole cached page (`nfs_can_extend_write` in fs/nfs/write.c), so two
/// machines that write to one page at once erase each other's bytes. Ranks therefore write at once only the blocks that
/// are wholly their own. They write the ends of their ranges in turn, each closing the file before the next opens it,
/// which is the sharing that NFS keeps consistent (nfs(5), "Close-to-open cache consistency").
template <badmm::detail::Storable T>
class NpyWriter {
 public:
  /// This rank will append `count` numbers, which belong at `first`. Collective.
  NpyWriter(std::filesystem::path path, const std::vector<Index>& shape, Index first, Index count, Ranks& ranks)
      : path_(std::move(path)), ranks_(ranks) {
    const std::string preamble = npy_preamble<T>(shape);
    begin_ = next_ = blocks_begin_ = std::ssize(preamble) + first * kBytes;
    end_ = blocks_end_ = begin_ + count * kBytes;
    if (ranks.size() > 1) {
      blocks_begin_ = std::min(end_, (begin_ + kCacheBlockBytes - 1) / kCacheBlockBytes * kCacheBlockBytes);
      blocks_end_ = std::max(blocks_begin_, end_ / kCacheBlockBytes * kCacheBlockBytes);
    }
    if (ranks.rank() == 0) write_file(path_, [&](std::ostream& out) { out << preamble; });
    wait_for_all(ranks);
    if (blocks_begin_ < blocks_end_) open();
  }

  void append(const T* numbers, Index count) {
    assert(next_ + count * kBytes <= end_);
    std::string_view bytes(reinterpret_cast<const char*>(numbers), count * kBytes);
    const auto take_up_to = [&](Index limit) {
      const std::string_view taken = bytes.substr(0, std::max<Index>(0, limit - next_));
      bytes.remove_prefix(taken.size());
      next_ += std::ssize(taken);
      return taken;
    };
    head_ += take_up_to(blocks_begin_);
    const Index place = next_;
    write_at(place, take_up_to(blocks_end_));
    tail_ += take_up_to(end_);
  }

  /// The file is then whole, on every machine that opens it. Collective.
  void finish() {
    assert(next_ == end_);
    close();
    for (int turn = 0; turn < ranks_.size(); ++turn) {
      wait_for_all(ranks_);
      if (turn != ranks_.rank() || (head_.empty() && tail_.empty())) continue;
      open();
      write_at(begin_, head_);
      write_at(blocks_end_, tail_);
      close();
    }
    wait_for_all(ranks_);
  }

 private:
  static constexpr Index kBytes = sizeof(T);

  void open() {
    file_ = Handle(path_, O_WRONLY);
    if (file_.descriptor() < 0) fail_to_write(path_);
  }

  /// A file server reports a failed write only when it is flushed. One process leaves that to whoever keeps the file.
  void close() {
    if (file_.descriptor() >= 0 && ranks_.size() > 1 && !file_.sync()) fail_to_write(path_);
    file_ = Handle();
  }

  void write_at(Index place, std::string_view bytes) const {
    constexpr std::size_t kMostAtOnce = std::size_t{1} << 30U;  // macOS refuses 2 GiB.
    while (!bytes.empty()) {
      errno = 0;
      const ssize_t count = ::pwrite(file_.descriptor(), bytes.data(), std::min(bytes.size(), kMostAtOnce), place);
      if (count <= 0 && errno == EINTR) continue;
      if (count <= 0) fail_to_write(path_);
      bytes.remove_prefix(count);
      place += count;
    }
  }

  std::filesystem::path path_;
  Ranks& ranks_;
  Handle file_;
  /// Places in the file: this rank's range, the whole blocks inside it, and where the next number goes.
  Index begin_ = 0, end_ = 0, blocks_begin_ = 0, blocks_end_ = 0, next_ = 0;
  /// What lies before and after those blocks, kept until this rank's turn.
  std::string head_, tail_;
};

/// Writes one .npy file from each rank's numbers, which belong at `first`. Collective.
template <badmm::detail::Storable T>
void write_npy_together(const std::filesystem::path& path, const std::vector<Index>& shape, Index first, const T* own,
                        Index count, Ranks& ranks) {
  NpyWriter<T> out(path, shape, first, count, ranks);
  out.append(own, count);
  out.finish();
}

}  // namespace badmm::io::detail
