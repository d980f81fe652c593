#pragma once

#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <iostream>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

#include "platform.hpp"

namespace badmm::cli {

/// A program in a session of its own, with its standard error in a pipe. Nothing in that session outlives this object.
class Job {
 public:
  /// The status of a program that could not be run, as in a shell.
  static constexpr int kNotFound = 127;

  /// Its standard output is copied to `std::cout`, where a failed write is noticed, or joins its standard error.
  enum class Output : std::uint8_t { shown, captured };

  Job(std::vector<std::string> command, Output output) {
    std::vector<char*> argv;
    argv.reserve(command.size() + 1);
    for (std::string& word : command) argv.push_back(word.data());
    argv.push_back(nullptr);
    adopt_orphans();
    std::signal(SIGCHLD, SIG_DFL);
    std::array<int, 2> ends{};
    std::array<int, 2> shown{};
    if (!make_pipe(ends) || !make_pipe(shown) || (leader_ = ::fork()) < 0) {
      throw std::system_error(errno, std::generic_category(), "cannot start " + command[0]);
    }
    if (leader_ == 0) become(argv.data(), output == Output::shown ? shown[1] : ends[1], ends[1]);
    ::close(ends[1]);
    ::close(shown[1]);
    errors_ = ends[0];
    shown_ = shown[0];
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
    show_output();
    ::close(errors_);
    ::close(shown_);
  }

  void signal(int number) const { ::kill(leader_, number); }

  /// What it has written to standard error. Waits a moment if there is nothing.
  std::string read() const {
    constexpr int kMilliseconds = 20;
    show_output();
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

  static bool make_pipe(std::array<int, 2>& ends) {
    return ::pipe(ends.data()) == 0 && ::fcntl(ends[0], F_SETFD, FD_CLOEXEC) == 0 &&
           ::fcntl(ends[1], F_SETFD, FD_CLOEXEC) == 0;
  }

  /// Copies what has arrived, without waiting for more.
  void show_output() const {
    std::array<char, 4096> piece{};
    for (pollfd wanted{shown_, POLLIN, 0}; ::poll(&wanted, 1, 0) > 0;) {
      const ssize_t count = ::read(shown_, piece.data(), piece.size());
      if (count <= 0) return;
      std::cout.write(piece.data(), count).flush();
    }
  }

  [[noreturn]] static void become(char** argv, int output, int errors) {
    ::setsid();
    end_with_parent();
    const int nothing = ::open("/dev/null", O_RDWR | O_CLOEXEC);
    ::dup2(nothing, STDIN_FILENO);
    ::dup2(output, STDOUT_FILENO);
    ::dup2(errors, STDERR_FILENO);
    ::execvp(argv[0], argv);
    ::_exit(kNotFound);
  }

  /// Returns whether any process of the session was still there. Ranks have process groups of their own.
  bool kill_members() const {
    bool found = !status();
    signal(SIGKILL);
    for (const pid_t process : session_members(leader_)) {
      ::kill(process, SIGKILL);
      ::waitpid(process, nullptr, WNOHANG);
      found = true;
    }
    return found;
  }

  pid_t leader_ = 0;
  int errors_ = -1;
  int shown_ = -1;
};

}  // namespace badmm::cli
