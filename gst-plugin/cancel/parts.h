#pragma once

#include <vector>

#include "cancel/summary.h"

namespace mpfkf::cancel {

/// A time of the microphone of which one thing can be said.
struct Part {
  enum class Kind {
    kRemoved,
    kLeft,  ///< The output still holds the echo.
    kNoEcho,
    kNoFar,  ///< The far end's file has nothing for this time.
  };

  Kind kind;
  Span time;
  std::vector<double> offsets_s{};
  std::vector<double> reductions_db{};
};

/// The whole microphone in parts. A time in which the far end is silent goes to its neighbour, so
/// there are none if it is always silent.
std::vector<Part> divide(const Outcome& outcome);

}  // namespace mpfkf::cancel
