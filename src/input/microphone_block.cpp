#include "input/microphone_block.h"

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

void MicrophoneBlock::limit(Planes& echo) const {
  // A single zero may be a sound passing through it.
  constexpr std::ptrdiff_t kShortestMute = 3;
  const auto sounds = [](float sample) { return sample != 0.0F; };
  for (std::size_t channel = 0; channel < samples.rows(); ++channel) {
    const auto heard = samples[channel];
    const auto head = std::find_if(heard.begin(), heard.end(), sounds) - heard.begin();
    const auto tail = std::find_if(heard.rbegin(), heard.rend(), sounds) - heard.rbegin();
    std::fill_n(echo[channel].begin(), head >= kShortestMute ? head : 0, 0.0F);
    std::fill_n(echo[channel].rbegin(), tail >= kShortestMute ? tail : 0, 0.0F);
    std::ranges::fill(echo[channel].subspan(frames), 0.0F);
    for (std::size_t n = 0; clipped && n < frames; ++n) {
      if (std::fabs(heard[n]) >= kFullScale && echo[channel][n] / heard[n] > 1.0F) {
        echo[channel][n] = heard[n];
      }
    }
  }
}

}  // namespace mpfkf
