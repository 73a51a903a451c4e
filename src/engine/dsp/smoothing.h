#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace mpfkf {

/// Keeps a ratio of powers finite; it lies far below the last bit of 24-bit audio.
inline constexpr float kTinyPower = 1e-18F;

/// The weight of a new value, arriving every `step_s`, in an average over `time_constant_s`.
inline float smoothing(double step_s, double time_constant_s) {
  return static_cast<float>(-std::expm1(-step_s / time_constant_s));
}

/// What such an average keeps of itself, to first order, for a step that varies.
inline float kept_after(float step_s, float time_constant_s) {
  return time_constant_s / (time_constant_s + step_s);
}

/// One step of an exponential average.
inline void smooth(float& average, float value, float weight) {
  average += weight * (value - average);
}

inline float ratio_db(float above, float below) {
  return 10.0F * std::log10((above + kTinyPower) / (below + kTinyPower));
}

/// The nearest whole number of steps, and at least one.
inline std::size_t steps_in(double duration_s, double step_s) {
  return static_cast<std::size_t>(std::max(1L, std::lround(duration_s / step_s)));
}

}  // namespace mpfkf
