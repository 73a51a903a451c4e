#pragma once

#include <span>

#include "filter/gain_tracker.h"

namespace mpfkf {

/// How far the estimate of the echo is to be relied on.
enum class Trust {
  kNone,     ///< There is no echo, and the estimate is faded out.
  kPartial,  ///< It is subtracted as far as that leaves each block no louder.
  kFull,     ///< It fits. A block may grow louder, as it does where voice and echo had cancelled.
};

/// Subtracts the echo estimate from one microphone channel, at the gain that the echo has just now.
class Subtractor {
 public:
  explicit Subtractor(double block_s);

  /// `offset` is the microphone's DC, which would hide what the subtraction does to the energy.
  /// Returns false if `out` is the microphone.
  bool subtract(std::span<const float> microphone, float offset, std::span<const float> echo,
                Trust trust, std::span<float> out);

  /// The estimate goes on at `factor` times its level. What is subtracted must not jump with it.
  void rescale(float factor) { weight_ /= factor; }

  /// Of the estimate, at the end of the last block.
  float weight() const { return weight_; }

  /// See GainTracker::spread().
  float gain_spread() const { return gain_.spread(); }

 private:
  float quick_fade_;  // As a part of the block.
  float output_decay_;
  GainTracker gain_;
  float weight_ = 0.0F;
  float output_level_ = 0.0F;  // The energy of a block.
};

}  // namespace mpfkf
