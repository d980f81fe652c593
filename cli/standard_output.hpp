#pragma once

#include <cerrno>
#include <cstdio>
#include <iostream>
#include <streambuf>

namespace badmm::cli {

/// While it lives, `std::cout` writes through it, and it keeps the cause of the first write that fails.
class StandardOutput final : private std::streambuf {
 public:
  StandardOutput() : usual_(std::cout.rdbuf(this)) {}
  StandardOutput(const StandardOutput&) = delete;
  StandardOutput& operator=(const StandardOutput&) = delete;
  ~StandardOutput() override { std::cout.rdbuf(usual_); }

  /// Flushes, and returns the `errno` by which output was lost, or 0. A reader that has closed its pipe, as `head`
  /// does, wanted no more, so that is no loss.
  [[nodiscard]] int finish() {
    sync();
    return error_ == EPIPE ? 0 : error_;
  }

 private:
  std::streamsize xsputn(const char* text, std::streamsize count) override {
    std::fwrite(text, 1, count, stdout);
    note_error();
    return count;
  }

  int_type overflow(int_type c) override {
    if (c != traits_type::eof()) std::fputc(c, stdout);
    note_error();
    return traits_type::not_eof(c);
  }

  int sync() override {
    std::fflush(stdout);
    note_error();
    return 0;
  }

  void note_error() {
    if (error_ == 0 && std::ferror(stdout) != 0) error_ = errno != 0 ? errno : EIO;
  }

  std::streambuf* usual_;
  int error_ = 0;
};

}  // namespace badmm::cli
