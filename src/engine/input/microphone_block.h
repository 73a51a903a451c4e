#pragma once

#include <cstddef>
#include <span>

#include "dsp/planes.h"

namespace mpfkf {

/// One block of one microphone channel, made safe to compute with.
struct MicrophoneBlock {
  explicit MicrophoneBlock(std::size_t block_length)
      : samples(block_length), unrepaired(block_length) {}

  /// Takes one of the channels of up to a block of interleaved frames, and pads it with silence.
  void take(std::span<const float> interleaved, std::size_t channel, std::size_t channels);

  /// Clears the estimate of the echo wherever a block begins or ends in digital silence, so that a
  /// mute neither plays the estimate nor looks like a changed room. Where the microphone is at full
  /// scale, the estimate goes no further.
  void limit(std::span<float> echo) const;

  /// The samples as they came in.
  std::span<const float> original() const { return repaired ? unrepaired : samples; }

  Floats samples;
  Floats unrepaired;  ///< Valid only if `repaired`.
  std::size_t frames = 0;
  bool clipped = false;   ///< A sample reached full scale.
  bool repaired = false;  ///< NaN or infinity became silence, or a huge sample full scale.
};

}  // namespace mpfkf
