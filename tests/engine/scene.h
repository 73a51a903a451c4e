#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "call.h"
#include "support/speech.h"

namespace mpfkf::test {

/// Sixteen seconds of two recorded talkers in a room. The seed says who is where, and which room.
class Scene : public testing::TestWithParam<unsigned> {
 protected:
  static constexpr double kSeconds = 16.0;

  static std::size_t at(double time_s) { return frames(time_s, kRate); }
  static Signal between(Samples signal, double from_s, double to_s) {
    return gated(signal, at(from_s), at(to_s));
  }

  /// A tone that is on for `on_s` in every `period_s`.
  static Signal beeps(double frequency_hz, double on_s, double period_s) {
    Signal result(at(kSeconds));
    for (std::size_t n = 0; n < result.size(); ++n) {
      const double time_s = static_cast<double>(n) / kRate;
      const double phase_s = std::fmod(time_s, period_s);
      const double ramp = std::clamp(std::min(phase_s, on_s - phase_s) / 0.003, 0.0, 1.0);
      result[n] =
          static_cast<float>(0.1 * ramp * std::sin(2 * std::numbers::pi * frequency_hz * time_s));
    }
    return result;
  }

  Signal heard(Samples played, double delay_s = 0.05) const {
    return echo_of(played, seed, {.delay_s = delay_s});
  }
  Signal heard_elsewhere(Samples played, double delay_s = 0.053) const {
    return echo_of(played, seed + kSeeds, {.delay_s = delay_s});
  }

  const unsigned seed = GetParam();
  const Signal far =
      speech(seed % 2 == 0 ? Speaker::kReader : Speaker::kOthers, kSeconds, 3 * seed);
  const Signal echo = heard(far);
  /// As loud as the echo.
  const Signal voice =
      scaled(speech(seed % 2 == 0 ? Speaker::kOthers : Speaker::kReader, kSeconds, 2 * seed),
             Room().gain_db);
};

}  // namespace mpfkf::test
