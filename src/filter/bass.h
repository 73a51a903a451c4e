#pragma once

#include <span>

#include "dsp/simd.h"

namespace mpfkf {

/// The offset that is kept out of the adaptation: a signal's DC, and half of its rumble.
///
/// A high-pass filter would turn the error's phase and hide its lowest bins. The taps would then
/// go astray there, and add rumble of their own to the output.
class Bass {
 public:
  explicit Bass(double block_s);

  /// Returns what to subtract from each sample of the block.
  float take(Simd simd, std::span<const float> block);

 private:
  float smoothing_;
  float filled_ = 0.0F;
  float direct_current_ = 0.0F;
};

}  // namespace mpfkf
