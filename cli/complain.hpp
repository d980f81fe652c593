#pragma once

#include <concepts>
#include <exception>
#include <iostream>
#include <new>
#include <string>

#include "commands.hpp"
#include "terminal.hpp"

namespace badmm::cli {

/// A line on standard error, in one piece, since other ranks and threads may write there too.
inline void say(const std::string& message) {
  std::cout.flush();
  std::cerr << "badmm: " + printable(message) + '\n';
}

/// Turns what `work` throws into an exit status and, if `aloud`, a message.
template <std::invocable Work>
Exit complain_of(const Work& work, bool aloud = true) {
  const auto complain = [&](const char* message, Exit status) {
    if (aloud) say(message);
    return status;
  };
  try {
    return work();
  } catch (const InvalidInput& error) {
    return complain(error.what(), Exit::bad_input);
  } catch (const std::bad_alloc&) {
    return complain("there is not enough memory for this problem", Exit::failed);
  } catch (const std::exception& error) {
    return complain(error.what(), Exit::failed);
  }
}

}  // namespace badmm::cli
