#pragma once

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>
#include <optional>
#include <sstream>
#include <string>

// The memory limit that Linux's control groups put on a process, as containers, systemd and Slurm set it.

namespace badmm::io::detail {

/// One mounted hierarchy of control groups that can limit memory.
class MemoryHierarchy {
 public:
  /// Reads a line of /proc/self/mountinfo. By proc(5) it holds three numbers, the mounted subtree, the mount point,
  /// any number of options, "-", the file system's type, its source, and its own options.
  static std::optional<MemoryHierarchy> mounted_by(const std::string& line) {
    std::istringstream fields(line);
    std::string skipped;
    std::string subtree;
    std::string mount_point;
    std::string type;
    std::string options;
    fields >> skipped >> skipped >> skipped >> subtree >> mount_point;
    while (fields >> skipped && skipped != "-") continue;
    fields >> type >> skipped >> options;
    if (type != "cgroup2" && !(type == "cgroup" && lists_memory(options))) return std::nullopt;
    MemoryHierarchy found;
    found.version2_ = type == "cgroup2";
    found.subtree_ = unescaped(subtree);
    found.mount_point_ = unescaped(mount_point);
    return found;
  }

  /// The limit on the group in a line of /proc/self/cgroup, or infinity if the group is not under this mount. By
  /// cgroups(7) the line is "ID:CONTROLLERS:PATH", with no controllers in version 2.
  [[nodiscard]] double limit_of(const std::string& line) const {
    std::istringstream fields(line);
    std::string controllers;
    std::string group;
    fields.ignore(std::numeric_limits<std::streamsize>::max(), ':');
    std::getline(std::getline(fields, controllers, ':'), group);
    const std::filesystem::path inside = std::filesystem::path(group).lexically_relative(subtree_);
    const bool ours = version2_ ? controllers.empty() : lists_memory(controllers);
    if (!ours || inside.empty() || *inside.begin() == "..") return kNone;

    // A group's limit also binds all groups below it (cgroups(7)), so each one on the way down counts.
    std::filesystem::path folder = mount_point_;
    double limit = own_limit(folder);
    for (const auto& name : inside) limit = std::min(limit, own_limit(folder /= name));
    return version2_ ? limit : std::min(limit, inherited_limit(folder));
  }

 private:
  static constexpr double kNone = std::numeric_limits<double>::infinity();

  static bool lists_memory(const std::string& list) { return ("," + list + ",").find(",memory,") != std::string::npos; }

  /// The kernel writes a space, a tab, a newline or a backslash in a path as a backslash and three octal digits.
  static std::string unescaped(std::string path) {
    for (std::size_t at = path.find('\\'); at < path.size() && at + 3 < path.size(); at = path.find('\\', at + 1)) {
      const int code = 64 * (path[at + 1] - '0') + 8 * (path[at + 2] - '0') + (path[at + 3] - '0');
      path.replace(at, 4, 1, static_cast<char>(code));
    }
    return path;
  }

  /// Without a limit, version 2 writes "max", and version 1 a huge number.
  [[nodiscard]] double own_limit(const std::filesystem::path& folder) const {
    double bytes = 0;
    return std::ifstream(folder / (version2_ ? "memory.max" : "memory.limit_in_bytes")) >> bytes ? bytes : kNone;
  }

  /// Version 1 also reports the limits above the mounted subtree, which a container cannot see.
  static double inherited_limit(const std::filesystem::path& folder) {
    std::ifstream figures(folder / "memory.stat");
    std::string name;
    for (double bytes = 0; figures >> name >> bytes;) {
      if (name == "hierarchical_memory_limit") return bytes;
    }
    return kNone;
  }

  bool version2_ = false;
  std::filesystem::path subtree_;
  std::filesystem::path mount_point_;
};

/// In bytes, or infinity. `process` is the process's folder under /proc.
inline double cgroup_memory_limit(const std::filesystem::path& process) {
  double limit = std::numeric_limits<double>::infinity();
  std::ifstream mounts(process / "mountinfo");
  for (std::string mount; std::getline(mounts, mount);) {
    const auto hierarchy = MemoryHierarchy::mounted_by(mount);
    if (!hierarchy) continue;
    std::ifstream groups(process / "cgroup");
    for (std::string group; std::getline(groups, group);) limit = std::min(limit, hierarchy->limit_of(group));
  }
  return limit;
}

}  // namespace badmm::io::detail
