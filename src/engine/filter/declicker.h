#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "dsp/planes.h"

namespace mpfkf {

/// Joins each block of the estimate to the one before it. The taps move between blocks, so the
/// estimate would begin with a step and a kink: a click, 125 times a second.
class Declicker {
 public:
  Declicker(int sample_rate_hz, std::size_t block_length);

  /// `previous` is what the block's taps make of the sample before it, which gives the step.
  void join(float previous, std::span<float> block);

  /// The estimate goes on at another level, as the echo has.
  void scale(float factor);
  void reset();

 private:
  static constexpr std::size_t kKept = 4;

  float kink_of(std::span<const float> block) const;

  Floats fade_;
  std::array<float, kKept> last_{};
  float step_power_ = 0.0F;
};

}  // namespace mpfkf
