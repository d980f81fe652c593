#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "badmm/io/detail/file.hpp"

// Names and locks on a disk that several machines share. The rules are those of NFS, which promises the least.

namespace badmm::io::detail {

/// Makes this machine see the names that another has just added or removed on the way to `path`.
///
/// An NFS client caches lookups, failed ones too, until it sees that their folder has changed, which can take a minute.
/// Opening the folder makes it ask the server (nfs(5), "Directory entry caching" and "Close-to-open cache
/// consistency").
inline void refresh_names(const std::filesystem::path& path) {
  std::filesystem::path folder = ".";
  for (const auto& name : path) {
    const Handle opened(folder, O_RDONLY | O_DIRECTORY);
    folder /= name;
  }
}

/// Whether `path` exists, even if another machine has only just made it.
inline bool exists_now(const std::filesystem::path& path) {
  refresh_names(path);
  return std::filesystem::exists(path);
}

/// An exclusive lock on a folder that holds across machines, and that ends with this object or its process.
///
/// NFS passes a lock to the server only for a regular file that is open for writing (flock(2), "NFS details"). So the
/// lock is on a hidden file in the folder, which is there only while it is held. The folder itself is locked too, since
/// that is the lock that badmm 1.0 takes.
class FolderLock {
 public:
  static constexpr const char* kFile = ".badmm-lock";

  enum class Wait : bool { no, yes };

  /// The caller goes on without the lock where the file system has none, or where the folder cannot be written.
  FolderLock(const std::filesystem::path& folder, Wait wait)
      : path_(folder / kFile), folder_(folder, O_RDONLY | O_DIRECTORY) {
    const int how = wait == Wait::yes ? LOCK_EX : LOCK_EX | LOCK_NB;
    if (!folder_.lock(how) && errno == EWOULDBLOCK) return;
    // A holder removes the file as it lets go, so one who waited may have locked a file that has lost its name.
    for (int tries = 0; tries < kMostTries && !held_; ++tries) {
      file_ = Handle(path_, O_RDWR | O_CREAT | O_NOFOLLOW);
      if (file_.descriptor() < 0) return;
      if (file_.lock(how)) {
        held_ = still_named();
      } else if (errno != ESTALE && errno != EINTR) {
        if (errno != EWOULDBLOCK) ::unlink(path_.c_str());  // There are no locks here.
        return;
      }
    }
  }
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock() {
    if (held_) ::unlink(path_.c_str());
  }

  [[nodiscard]] bool held() const { return held_; }

 private:
  /// Each further try means that another run has had its turn. The bound is for file systems without stable inodes.
  static constexpr int kMostTries = 1000;

  [[nodiscard]] bool still_named() const {
    refresh_names(path_);
    struct stat locked {};
    struct stat named {};
    return ::fstat(file_.descriptor(), &locked) == 0 && ::stat(path_.c_str(), &named) == 0 &&
           locked.st_ino == named.st_ino;
  }

  std::filesystem::path path_;
  Handle folder_;
  Handle file_;
  bool held_ = false;
};

}  // namespace badmm::io::detail
