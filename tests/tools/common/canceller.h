#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "support/signals.h"

namespace mpfkf::test {

/// Any echo canceller, ours or a peer, for the tools that run them side by side.
class Canceller {
 public:
  virtual ~Canceller() = default;

  /// The frames that each call of process() takes.
  virtual std::size_t frame_count() const = 0;

  /// The output may lag by a fixed number of frames.
  virtual void process(Samples far, Samples near, std::span<float> out) = 0;
};

inline constexpr float kPcmScale = 32768.0F;

inline void to_pcm(Samples samples, std::span<std::int16_t> pcm) {
  for (std::size_t n = 0; n < samples.size(); ++n) {
    // The offset makes the conversion round, in a form that vectorises.
    const auto shifted = static_cast<int>(samples[n] * kPcmScale + (kPcmScale + 0.5F));
    pcm[n] = static_cast<std::int16_t>(std::clamp(shifted - 32768, -32768, 32767));
  }
}

inline void from_pcm(std::span<const std::int16_t> pcm, std::span<float> samples) {
  for (std::size_t n = 0; n < pcm.size(); ++n) {
    samples[n] = pcm[n] / kPcmScale;
  }
}

}  // namespace mpfkf::test
