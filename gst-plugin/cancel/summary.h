#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cancel/canceller.h"

namespace mpfkf::cancel {

/// An input that has been read to its end.
struct Input {
  Source::Description description;
  double length_s = 0.0;
};

/// All that is known when the output has been written.
struct Outcome {
  std::optional<Input> far;
  Input microphone;
  bool reversed = false;  ///< The far end holds an echo of the microphone, so it was left out.
  std::vector<Take> takes;
  std::vector<Interval> intervals;
  /// The matches of the microphone that the output has too, in order.
  std::vector<Match> remaining;
  std::vector<std::string> warnings;
};

/// What was done goes to standard output, and the warnings to standard error.
void print_summary(const Outcome& outcome);

}  // namespace mpfkf::cancel
