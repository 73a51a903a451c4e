#include "microphone.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/samples.h"

namespace mpfkf {
namespace {

// Below 1, since a resampler or a converter after the clipping moves the peaks a little.
constexpr float kFullScale = 0.985F;

}  // namespace

void MicrophoneBlock::take(std::span<const float> interleaved, Simd simd) {
  const std::size_t channels = samples.rows();
  frames = std::min(interleaved.size() / channels, samples.length());
  if (frames < samples.length()) {
    samples.fill(0.0F);
  }
  if (channels == 1) {
    std::copy_n(interleaved.begin(), frames, samples[0].begin());
  } else {
    for (std::size_t n = 0; n < frames; ++n) {
      for (std::size_t channel = 0; channel < channels; ++channel) {
        samples[channel][n] = interleaved[n * channels + channel];
      }
    }
  }

  repaired = false;
  clipped = sum_over(simd, frames * channels, [=](std::size_t n) {
              return std::fabs(interleaved[n]) < kFullScale ? 0.0F : 1.0F;
            }) > 0.0F;
  for (std::size_t channel = 0; clipped && channel < channels; ++channel) {
    for (float& sample : samples[channel]) {
      if (plausible(sample) != sample) {
        sample = std::isfinite(sample) ? std::copysign(1.0F, sample) : 0.0F;
        repaired = true;
      }
    }
  }
}

}  // namespace mpfkf
