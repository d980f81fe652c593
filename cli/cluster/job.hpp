#pragma once

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

namespace badmm::cli {

/// A program in a session of its own, with its standard error in a pipe. Nothing in that session outlives this object.
class Job {
 public:
  /// The status of a program that could not be run, as in a shell.
  static constexpr int kNotFound = 127;

  Job(std::vector<std::string> command, bool show_output) {
    std::vector<char*> argv;
    argv.reserve(command.size() + 1);
    for (std::string& word : command) argv.push_back(word.data());
    argv.push_back(nullptr);
    ::prctl(PR_SET_CHILD_SUBREAPER, 1);  // Its orphans become ours to wait for.
    std::signal(SIGCHLD, SIG_DFL);
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0 || (leader_ = ::fork()) < 0) {
      throw std::system_error(errno, std::generic_category(), "cannot start " + command[0]);
    }
    if (leader_ == 0) become(argv.data(), ends[1], show_output);
    ::close(ends[1]);
    errors_ = ends[0];
  }
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

  /// mpirun gets a moment to end its ranks on other machines, and to remove its files.
  ~Job() {
    signal(SIGTERM);
    signal(SIGCONT);
    for (const auto deadline = Clock::now() + kGrace; !status() && Clock::now() < deadline;) read();
    for (const auto deadline = Clock::now() + kGrace; kill_members() && Clock::now() < deadline;) ::usleep(10'000);
    ::kill(leader_, SIGKILL);
    ::waitpid(leader_, nullptr, WNOHANG);
    ::close(errors_);
  }

  void signal(int number) const { ::kill(leader_, number); }

  /// What it has written to standard error. Waits a moment if there is nothing.
  std::string read() const {
    constexpr int kMilliseconds = 20;
    pollfd wanted{errors_, POLLIN, 0};
    if (::poll(&wanted, 1, kMilliseconds) <= 0) return {};
    std::string piece(std::size_t{1} << 16U, '\0');
    const ssize_t count = ::read(errors_, piece.data(), piece.size());
    if (count <= 0) ::usleep(2000);
    piece.resize(count > 0 ? count : 0);
    return piece;
  }

  /// Once it has ended: its exit status, or 128 plus the signal. It stays a zombie, so its id cannot be used again.
  [[nodiscard]] std::optional<int> status() const {
    siginfo_t info{};
    if (::waitid(P_PID, leader_, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid == 0) return std::nullopt;
    return info.si_status + (info.si_code == CLD_EXITED ? 0 : 128);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::seconds kGrace{5};

  [[noreturn]] static void become(char** argv, int errors, bool show_output) {
    ::setsid();
    ::prctl(PR_SET_PDEATHSIG, SIGTERM);
    const int nothing = ::open("/dev/null", O_RDWR | O_CLOEXEC);
    ::dup2(nothing, STDIN_FILENO);
    if (!show_output) ::dup2(nothing, STDOUT_FILENO);
    ::dup2(errors, STDERR_FILENO);
    ::execvp(argv[0], argv);
    ::_exit(kNotFound);
  }

  /// Returns whether any process of the session was still there. Ranks have process groups of their own.
  bool kill_members() const {
    bool found = !status();
    signal(SIGKILL);
    std::error_code error;
    for (std::filesystem::directory_iterator entry("/proc", error), end; entry != end; entry.increment(error)) {
      const pid_t process = std::atoi(entry->path().filename().c_str());
      if (process <= 0 || process == leader_ || ::getsid(process) != leader_) continue;
      ::kill(process, SIGKILL);
      ::waitpid(process, nullptr, WNOHANG);
      found = true;
    }
    return found;
  }

  pid_t leader_ = 0;
  int errors_ = -1;
};

}  // namespace badmm::cli
