#pragma once

#include <limits>
#include <vector>

#include "cancel/align/alignment.h"

namespace mpfkf::cancel {

/// A part of the microphone that the element gets in one go, and the far end that goes with it.
struct Take {
  double begin_s = 0.0;
  double end_s = 0.0;
  /// The far end is moved later by this. The element finds what is left of the offset.
  double shift_s = 0.0;
  /// In the far end's own time. What follows there was played later, since its recorder had paused.
  double far_end_s = std::numeric_limits<double>::infinity();
  /// The element first learns from the take's start up to here, and that output is dropped.
  double rehearsal_end_s = 0.0;
  /// Where its echo begins, if it has any.
  double echo_begin_s = std::numeric_limits<double>::infinity();
};

/// Takes that follow each other from 0 to `length_s`.
std::vector<Take> plan(const std::vector<Stretch>& stretches, double length_s);

}  // namespace mpfkf::cancel
