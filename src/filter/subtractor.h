#pragma once

#include <span>

#include "dsp/simd.h"

namespace mpfkf {

/// Subtracts the echo estimate from one microphone channel, but only as much of it as leaves the
/// microphone no louder than it was.
class Subtractor {
 public:
  Subtractor(double block_s, Simd simd);

  /// With `echo_found` false the estimate is faded out. Returns false if `out` is the microphone.
  bool subtract(std::span<const float> microphone, std::span<const float> echo, bool echo_found,
                std::span<float> out);

 private:
  float choose_weight(float microphone, float cross, float echo);

  Simd simd_;
  float smoothing_;
  float weight_ = 0.0F;
  float microphone_ = 0.0F;
  float excess_ = 0.0F;  // Of the error's energy over the microphone's.
};

}  // namespace mpfkf
