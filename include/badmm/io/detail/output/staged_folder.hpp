#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "badmm/io/detail/shared_disk.hpp"
#include "badmm/io/detail/write_file.hpp"

namespace badmm::io::detail {

/// Replaces the set of files that an earlier run left in a folder, which may also hold files of the user's.
///
/// One JSON file of the set, the record, lists the set under "files"; nothing else is ever replaced or removed. The new
/// files are written to a hidden subfolder. `commit` then moves the whole old set out, record first, and the new set
/// in, record last. So old and new files never lie side by side, and a record always has its complete set.
class StagedFolder {
 public:
  static constexpr int kFormat = 1;

  /// Throws unless `names` and `record` can be written to the folder without harm.
  StagedFolder(std::filesystem::path folder, std::string record, std::vector<std::string> names)
      : folder_(std::move(folder)), record_(std::move(record)), names_(std::move(names)) {
    namespace fs = std::filesystem;
    if (folder_.empty()) reject("the output folder's name is empty");
    if (fs::exists(folder_) && !fs::is_directory(folder_)) reject(folder_.string(), " is a file, not a folder");
    for (fs::path above = fs::absolute(folder_); !fs::exists(above); above = above.parent_path()) {
      created_.push_back(above);
    }
    std::error_code error;
    fs::create_directories(folder_, error);
    if (error) throw std::system_error(error, "cannot create " + folder_.string());
    const FolderLock guard(folder_, FolderLock::Wait::yes);
    require_no_strangers(earlier_files());
    remove_abandoned_stages();
    std::string pattern = (folder_ / text(kStagePrefix, "XXXXXX")).string();
    if (::mkdtemp(pattern.data()) == nullptr) fail_to_write(folder_);
    stage_ = pattern;
    in_use_.emplace(stage_, FolderLock::Wait::yes);
  }
  StagedFolder(const StagedFolder&) = delete;
  StagedFolder& operator=(const StagedFolder&) = delete;

  /// Without a commit, it leaves no trace.
  ~StagedFolder() {
    in_use_.reset();  // NFS cannot remove a folder in which this machine has a file open.
    std::error_code ignored;
    if (!std::filesystem::exists(stage_ / kOld, ignored)) std::filesystem::remove_all(stage_, ignored);
    for (const auto& path : created_) ::rmdir(path.c_str());
  }

  /// Where to write a file of the new set.
  std::filesystem::path add(const std::string& name) {
    if (std::find(names_.begin(), names_.end(), name) == names_.end()) {
      names_.push_back(name);
      require_no_strangers(earlier_files());
    }
    return stage_ / name;
  }

  /// Writes the record, with "format" and "files" added, and swaps the sets. If `durable`, a power cut cannot leave a
  /// file incomplete.
  void commit(const nlohmann::ordered_json& content, bool durable) {
    nlohmann::ordered_json record{{"format", kFormat}, {"files", names_}};
    record.update(content);
    write_file(stage_ / record_, [&](std::ostream& out) {
      out << record.dump(1, ' ', false, nlohmann::ordered_json::error_handler_t::replace) << '\n';
    });
    std::vector<std::string> fresh = names_;
    fresh.push_back(record_);
    for (const std::string& name : fresh) {
      if (durable && !Handle(stage_ / name).sync()) fail_to_write(folder_ / name);
    }
    const FolderLock guard(folder_, FolderLock::Wait::yes);
    const std::vector<std::string> earlier = earlier_files();
    require_no_strangers(earlier);
    std::vector<Move> moves;
    moves.reserve(earlier.size() + fresh.size());
    for (const std::string& name : earlier) moves.push_back({folder_ / name, stage_ / kOld / name});
    for (const std::string& name : fresh) moves.push_back({stage_ / name, folder_ / name});
    std::filesystem::create_directory(stage_ / kOld);
    move_all_or_none(moves);
    created_.clear();
    if (durable) Handle(folder_).sync();
    std::filesystem::remove_all(stage_ / kOld);
  }

 private:
  static constexpr std::string_view kStagePrefix = ".badmm-partial-";
  static constexpr std::string_view kOld = "earlier";

  struct Move {
    std::filesystem::path from, to;
  };

  [[nodiscard]] bool holds(const std::string& name) const {
    return std::filesystem::exists(std::filesystem::symlink_status(folder_ / name));
  }

  /// The files of the earlier set that are still there, record first.
  [[nodiscard]] std::vector<std::string> earlier_files() const {
    if (!std::filesystem::is_regular_file(folder_ / record_)) return {};
    const auto record = nlohmann::json::parse(std::ifstream(folder_ / record_), nullptr, false);
    if (!record.contains("format") || !record.contains("files") || !record["files"].is_array()) return {};
    if (record["format"] > kFormat) {
      reject((folder_ / record_).string(), " has a newer format than ", kFormat, "; choose another output folder");
    }
    std::vector<std::string> names{record_};
    for (const auto& entry : record["files"]) {
      const std::string name = entry.is_string() ? entry.get<std::string>() : "";
      const bool plain = name.find('/') == std::string::npos && !std::filesystem::is_directory(folder_ / name);
      if (plain && holds(name) && std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
    }
    return names;
  }

  void require_no_strangers(const std::vector<std::string>& earlier) const {
    const auto require = [&](const std::string& name) {
      if (!holds(name) || std::find(earlier.begin(), earlier.end(), name) != earlier.end()) return;
      reject((folder_ / name).string(), " is in the way, and no earlier run of badmm accounts for it; move it, or ",
             "choose another output folder");
    };
    require(record_);
    std::for_each(names_.begin(), names_.end(), require);
  }

  /// Clears up after killed runs, but keeps the earlier files that one killed in mid-commit had moved aside.
  void remove_abandoned_stages() const {
    for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
      if (!entry.path().filename().string().starts_with(kStagePrefix)) continue;
      std::error_code ignored;
      const bool abandoned = FolderLock(entry.path(), FolderLock::Wait::no).held();
      if (abandoned && !std::filesystem::exists(entry.path() / kOld, ignored)) {
        std::filesystem::remove_all(entry.path(), ignored);
      }
    }
  }

  void move_all_or_none(const std::vector<Move>& moves) const {
    for (std::size_t done = 0; done < moves.size(); ++done) {
      std::error_code error;
      std::filesystem::rename(moves[done].from, moves[done].to, error);
      if (!error) continue;
      std::error_code ignored;
      while (done-- > 0) std::filesystem::rename(moves[done].to, moves[done].from, ignored);
      std::filesystem::remove(stage_ / kOld, ignored);  // Fails, rightly, if an earlier file could not go back.
      throw std::system_error(error, "cannot replace the files in " + folder_.string());
    }
  }

  std::filesystem::path folder_;
  std::string record_;
  std::vector<std::string> names_;
  std::vector<std::filesystem::path> created_;  ///< Innermost first.
  std::filesystem::path stage_;
  std::optional<FolderLock> in_use_;  ///< Tells other runs, on any machine, that the stage is not abandoned.
};

}  // namespace badmm::io::detail
