#pragma once

#include <functional>
#include <vector>

#include "cancel/align/trails.h"

namespace mpfkf::cancel {

constexpr double seconds_of(std::int64_t sketch_samples) {
  return static_cast<double>(sketch_samples) / Sketch::kRateHz;
}

/// A part of the microphone in which the offset of the far end's sound only drifts.
struct Stretch {
  Trail matches;  ///< Never empty.
  /// In the microphone's time. Only the ends that face another stretch are exact.
  double first_sound_s;
  double last_sound_s;
};

struct Alignment {
  std::vector<Stretch> stretches;  ///< In order. There are none if there is no echo.
  bool reversed = false;           ///< Somewhere the far end holds the microphone's sound.
};

/// Where several offsets fit, it takes those that explain the most with the fewest jumps.
Alignment align(const Sketch& far, const Sketch& microphone, double expected_offset_s,
                const std::function<void(double)>& report);

}  // namespace mpfkf::cancel
