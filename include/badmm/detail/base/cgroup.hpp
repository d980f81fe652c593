#pragma once

#include <algorithm>
#include <fstream>
#include <limits>
#include <locale>
#include <sstream>
#include <string>
#include <vector>

// The limits that Linux's control groups put on a process, as containers, systemd and Slurm set them. `process` is the
// process's folder under /proc. A file that is missing or unreadable sets no limit.

namespace badmm::detail::cgroup {

inline constexpr double kNoLimit = std::numeric_limits<double>::infinity();

/// Opens one of the kernel's files, whose numbers do not follow the global locale.
inline std::ifstream open(const std::string& path) {
  std::ifstream in;
  in.imbue(std::locale::classic());
  in.open(path);
  return in;
}

/// The folder of one control group.
struct Group {
  std::string folder;
  bool version2 = false;

  [[nodiscard]] std::ifstream open(const char* file) const { return cgroup::open(folder + '/' + file); }
};

inline bool lists(const std::string& list, const std::string& name) {
  return (',' + list + ',').find(',' + name + ',') != std::string::npos;
}

/// The kernel writes a space, a tab, a newline or a backslash in a path as a backslash and three octal digits.
inline std::string unescaped(std::string path) {
  for (std::size_t at = path.find('\\'); at < path.size() && at + 3 < path.size(); at = path.find('\\', at + 1)) {
    const int code = 64 * (path[at + 1] - '0') + 8 * (path[at + 2] - '0') + (path[at + 3] - '0');
    path.replace(at, 4, 1, static_cast<char>(code));
  }
  return path;
}

/// A line of the file `mountinfo`. By proc(5) it holds three numbers, the mounted subtree, the mount point, any number
/// of options, "-", the file system's type, its source, and its own options.
struct Mount {
  std::string subtree;
  std::string point;
  std::string type;
  std::string options;

  explicit Mount(const std::string& line) {
    std::istringstream fields(line);
    std::string skipped;
    fields >> skipped >> skipped >> skipped >> subtree >> point;
    while (fields >> skipped && skipped != "-") continue;
    fields >> type >> skipped >> options;
    subtree = subtree == "/" ? "" : unescaped(subtree);
    point = unescaped(point);
  }
};

/// The path of the process's group, with a slash at its end; empty if it has none. By cgroups(7) a line of the file
/// `cgroup` is "ID:CONTROLLERS:PATH", with no controllers in version 2.
inline std::string own_path(const std::string& process, const std::string& controller, bool version2) {
  std::ifstream in(process + "/cgroup");
  std::string id;
  std::string controllers;
  for (std::string path; std::getline(std::getline(std::getline(in, id, ':'), controllers, ':'), path);) {
    if (version2 ? controllers.empty() : lists(controllers, controller)) return path == "/" ? path : path + '/';
  }
  return {};
}

/// The process's groups that may have this controller, and all visible groups above them, whose limits bind it too.
inline std::vector<Group> groups(const std::string& process, const std::string& controller) {
  std::vector<Group> found;
  std::ifstream mounts(process + "/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    if (line.find(" - cgroup") == std::string::npos) continue;
    const Mount mount(line);
    const bool version2 = mount.type == "cgroup2";
    if (!version2 && !lists(mount.options, controller)) continue;
    const std::string path = own_path(process, controller, version2);
    if (!path.starts_with(mount.subtree + '/')) continue;
    const std::string inside = path.substr(mount.subtree.size());
    if (inside.starts_with("/../")) continue;
    for (std::size_t end = 0; end != std::string::npos; end = inside.find('/', end + 1)) {
      found.push_back({mount.point + inside.substr(0, end), version2});
    }
  }
  return found;
}

/// In bytes, or infinity.
inline double memory_limit(const std::string& process) {
  double limit = kNoLimit;
  for (const Group& group : groups(process, "memory")) {
    // Without a limit, version 2 writes "max", and version 1 a huge number.
    double bytes = 0;
    if (group.open(group.version2 ? "memory.max" : "memory.limit_in_bytes") >> bytes) limit = std::min(limit, bytes);
    if (group.version2) continue;
    // Version 1 also reports the limits above the mounted subtree, which a container cannot see.
    std::ifstream figures = group.open("memory.stat");
    for (std::string name; figures >> name >> bytes;) {
      if (name == "hierarchical_memory_limit") limit = std::min(limit, bytes);
    }
  }
  return limit;
}

/// The CPU time allowed in each second, in seconds; or infinity.
inline double cpu_quota(const std::string& process) {
  double limit = kNoLimit;
  for (const Group& group : groups(process, "cpu")) {
    double quota = 0;
    double period = 0;
    if (group.version2) {
      group.open("cpu.max") >> quota >> period;
    } else {
      group.open("cpu.cfs_quota_us") >> quota;
      group.open("cpu.cfs_period_us") >> period;
    }
    // Without a limit, version 2 writes "max", and version 1 writes -1.
    if (quota > 0 && period > 0) limit = std::min(limit, quota / period);
  }
  return limit;
}

}  // namespace badmm::detail::cgroup
