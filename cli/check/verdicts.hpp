#pragma once

#include <cmath>
#include <iostream>
#include <string>

#include "badmm/io/detail/report/labels.hpp"
#include "commands.hpp"
#include "rules.hpp"
#include "terminal.hpp"

namespace badmm::cli {

using detail::text;
using io::detail::figure;

/// Prints a line for each claim.
class Verdicts {
 public:
  void claim(bool holds, const std::string& what, const std::string& otherwise) {
    ++(holds ? held_ : false_);
    std::cout << (holds ? "ok         " : "FALSE      ") << printable(holds ? what : what + ": " + otherwise) << '\n';
  }
  void confirm(const std::string& what) { claim(true, what, ""); }
  void refute(const std::string& what, const std::string& why) { claim(false, what, why); }

  /// A figure that is not finite is stored as null, and so read as NaN.
  void number(const std::string& name, double claimed, Range found, double slack) {
    const bool holds = std::isnan(claimed)
                           ? !std::isfinite(found.high)
                           : std::isfinite(found.low) && claimed >= found.low - slack && claimed <= found.high + slack;
    claim(holds, name + " is " + figure(claimed, 12),
          "it is " + figure(claimed > found.high ? found.high : found.low, 12));
  }
  void number(const std::string& name, double claimed, double found, double slack) {
    number(name, claimed, Range{found, found}, slack);
  }

  static void unchecked(const std::string& what) { std::cout << "unchecked  " << what << '\n'; }

  [[nodiscard]] Exit conclude() const {
    std::cout << '\n'
              << (false_ == 0
                      ? text("All ", held_, " claims that were checked hold.\n")
                      : text(false_, " of ", held_ + false_, " claims ", false_ == 1 ? "is" : "are", " false.\n"));
    return false_ == 0 ? Exit::done : Exit::failed;
  }

 private:
  int held_ = 0;
  int false_ = 0;
};

}  // namespace badmm::cli
