#pragma once

#include <string>
#include <string_view>

#include "settings.h"

namespace mpfkf::library {

struct Options {
  Config config;
  Controls controls;
  std::string dump_location;
};

/// Applies words of the form NAME=VALUE, with the names and the values of the element's properties.
/// A value with spaces stands in double quotes. Throws std::invalid_argument, and names the word.
Options with_settings(Options options, std::string_view text);

}  // namespace mpfkf::library
