#pragma once

#include <concepts>
#include <exception>
#include <iostream>
#include <string>
#include <system_error>

#include "badmm/detail/base/out_of_memory.hpp"
#include "commands.hpp"
#include "standard_output.hpp"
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
  } catch (const std::exception& error) {
    if (!detail::is_out_of_memory(error)) return complain(error.what(), Exit::failed);
    // It allocates nothing, since memory may still be short.
    std::cout.flush();
    if (aloud)
      std::cerr << "badmm: there is not enough memory for this problem; raise the limit that `ulimit` or the container "
                   "sets, or use a larger machine\n";
    return Exit::bad_input;
  }
}

/// The status to end with: `status`, unless what the command printed was lost.
inline Exit finish(StandardOutput& output, Exit status) {
  const int error = output.finish();
  if (error == 0) return status;
  say("cannot write to standard output: " + std::generic_category().message(error) + "; send it somewhere else");
  return status == Exit::bad_input ? status : Exit::failed;
}

}  // namespace badmm::cli
