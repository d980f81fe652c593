#pragma once

#include <CLI/CLI.hpp>
#include <charconv>
#include <cmath>
#include <limits>
#include <map>
#include <string>

#include "badmm/detail/base/text.hpp"
#include "badmm/io/detail/parse_double.hpp"

// The kinds of value that the command's flags take.

namespace badmm::cli {

using detail::reject;

/// An option whose value is one of some words.
template <class Value, class Target>
CLI::Option* add_choice(CLI::App& app, const std::string& name, Target& target,
                        const std::map<std::string, Value>& words, const std::string& help) {
  const auto store = [&target, words](const std::string& word) { target = words.at(word); };
  return app.add_option_function<std::string>(name, store, help)->check(CLI::IsMember(words))->type_name("");
}

/// An option whose value is a whole number within limits, which may be written as in 1e8.
template <std::integral Whole, class Target>
CLI::Option* add_whole(CLI::App& app, const std::string& name, Target& target, Whole least, Whole most,
                       const std::string& help) {
  const auto store = [&target, name, least, most](const std::string& word) {
    const char* end = word.data() + word.size();
    Whole value = 0;
    const auto [stop, error] = std::from_chars(word.data(), end, value);
    const bool plain = stop == end && error == std::errc();
    const double real = io::detail::parse_double(word).value_or(-1);
    const bool whole =
        plain || (real == std::floor(real) && real >= 0 && real <= std::min(0x1p53, static_cast<double>(most)));
    if (whole && !plain) value = static_cast<Whole>(real);
    if (!whole || value < least || value > most) {
      reject(name, " is '", word, "', but must be a whole number from ", least, " to ", most);
    }
    target = value;
  };
  return app.add_option_function<std::string>(name, store, help)->type_name("N");
}

inline void add_seed(CLI::App& app, std::uint64_t& seed, const std::string& help) {
  add_whole<std::uint64_t>(app, "--seed", seed, 0, std::numeric_limits<std::uint64_t>::max(), help);
}

void add_real(CLI::App& app, const std::string& name, auto& target, const std::string& help) {
  app.add_option_function<double>(
         name, [&target](const double& value) { target = value; }, help)
      ->type_name("NUMBER");
}

void add_path(CLI::App& app, const std::string& name, auto& target, const char* kind, const std::string& help) {
  app.add_option_function<std::string>(
         name, [&target](const std::string& path) { target = path; }, help)
      ->type_name(kind);
}

}  // namespace badmm::cli
