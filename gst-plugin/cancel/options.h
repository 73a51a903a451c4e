#pragma once

#include <optional>
#include <span>
#include <string>

#include "cancel/io/decoder.h"

namespace mpfkf::cancel {

struct Options {
  std::optional<Selection> far;  ///< With `replay` it has the dump's path, as the microphone has.
  Selection microphone;
  std::string out;
  bool replay = false;
  gst::StringPtr preset;
  std::span<char* const> settings;
};

/// Also starts GStreamer. Throws std::invalid_argument.
Options parse(int argc, char** argv);

}  // namespace mpfkf::cancel
