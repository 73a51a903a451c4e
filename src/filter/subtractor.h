#pragma once

#include <span>

#include "dsp/simd.h"
#include "filter/gain_tracker.h"

namespace mpfkf {

/// Subtracts the echo estimate from one microphone channel, at the gain that the echo has just now,
/// and never so that the microphone grows louder.
class Subtractor {
 public:
  Subtractor(double block_s, Simd simd);

  /// With `echo_found` false the estimate is faded out. Returns false if `out` is the microphone.
  bool subtract(std::span<const float> microphone, std::span<const float> echo, bool echo_found,
                std::span<float> out);

  /// See GainTracker::spread().
  float gain_spread() const { return gain_.spread(); }

 private:
  bool affordable(float microphone, float out) const;
  bool muted_within(std::span<const float> microphone, std::span<const float> out) const;

  Simd simd_;
  float credit_decay_;
  float output_decay_;
  float echo_decay_;
  GainTracker gain_;
  float weight_ = 0.0F;
  // Energies of a block.
  float credit_ = 0.0F;  // What has lately been removed.
  float output_level_ = 0.0F;
  float echo_level_ = 0.0F;
};

}  // namespace mpfkf
