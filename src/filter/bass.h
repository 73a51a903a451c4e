#pragma once

#include <cstddef>
#include <span>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {

/// The offset that is kept out of the adaptation: a signal's DC, and half of its rumble.
///
/// A high-pass filter would turn the error's phase and hide its lowest bins. The taps would then
/// go astray there, and add rumble of their own to the output.
class Bass {
 public:
  explicit Bass(double block_s) : smoothing_(smoothing(block_s, kDirectCurrentS)) {}

  /// Returns what to subtract from each sample of the block.
  float take(Simd simd, std::span<const float> block) {
    const float mean = sum_over(simd, block.size(), [=](std::size_t n) { return block[n]; }) /
                       static_cast<float>(block.size());
    follow(filled_, 1.0F, smoothing_);
    follow(direct_current_, mean, smoothing_ / filled_);
    return 0.5F * (direct_current_ + mean);
  }

 private:
  // Long beside the period of any rumble.
  static constexpr double kDirectCurrentS = 0.25;

  float smoothing_;
  float filled_ = 0.0F;
  float direct_current_ = 0.0F;
};

}  // namespace mpfkf
