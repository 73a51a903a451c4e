#pragma once

#include <cstddef>
#include <span>

#include "dsp/planes.h"
#include "dsp/simd.h"

namespace mpfkf {

/// One block of the microphone, by channel, and made safe to compute with.
struct MicrophoneBlock {
  MicrophoneBlock(std::size_t channels, std::size_t block_length)
      : samples(channels, block_length) {}

  /// Takes up to a block of interleaved frames, and pads them with silence.
  void take(std::span<const float> interleaved, Simd simd);

  /// Clears the estimate of the echo wherever a block begins or ends in digital silence, so that a
  /// mute neither plays the estimate nor looks like a changed room. Where the microphone is at full
  /// scale, the estimate goes no further.
  void limit(Planes& echo) const;

  Planes samples;
  std::size_t frames = 0;
  bool clipped = false;   ///< A sample reached full scale.
  bool repaired = false;  ///< NaN or infinity became silence, or a huge sample full scale.
};

}  // namespace mpfkf
