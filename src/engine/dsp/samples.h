#pragma once

#include <cmath>

namespace mpfkf {

/// Float audio may run over full scale, but not by more than these 18 dB.
inline constexpr float kLargestSample = 8.0F;

/// A mean square below this, -90 dBFS, is digital silence or its dither.
inline constexpr float kSilentPower = 1e-9F;

/// The sample if it can be audio, and otherwise (NaN, infinity, a huge value) silence.
inline float plausible(float sample) {
  return std::fabs(sample) <= kLargestSample ? sample : 0.0F;
}

}  // namespace mpfkf
