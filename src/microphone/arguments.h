#pragma once

#include <string>

namespace mpfkf::microphone {

struct Arguments {
  std::string source;
  std::string sink;
  std::string settings;  ///< As mpfkf_create() takes them.
  bool version = false;
};

/// Throws std::invalid_argument, and says what there is to choose from.
Arguments read_arguments(int argc, char** argv);

}  // namespace mpfkf::microphone
