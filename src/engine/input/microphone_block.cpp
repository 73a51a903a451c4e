#include "input/microphone_block.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/samples.h"

namespace mpfkf {
namespace {

// Below 1, since a resampler or a converter after the clipping moves the peaks a little.
constexpr float kFullScale = 0.985F;
// In frames. A single zero may be a sound passing through it.
constexpr std::ptrdiff_t kShortestMute = 3;

}  // namespace

void MicrophoneBlock::take(std::span<const float> interleaved, std::size_t channel,
                           std::size_t channels) {
  frames = std::min(interleaved.size() / channels, samples.size());
  if (channels == 1) {
    std::copy_n(interleaved.begin(), frames, samples.begin());
  } else {
    for (std::size_t n = 0; n < frames; ++n) {
      samples[n] = interleaved[n * channels + channel];
    }
  }
  std::ranges::fill(std::span(samples).subspan(frames), 0.0F);

  clipped = sum_over(frames, [heard = samples.data()](std::size_t n) {
              return std::fabs(heard[n]) < kFullScale ? 0.0F : 1.0F;
            }) > 0.0F;
  const auto implausible = [](float sample) { return plausible(sample) != sample; };
  repaired = clipped && std::ranges::any_of(samples, implausible);
  if (repaired) {
    unrepaired = samples;
    for (float& sample : samples) {
      if (implausible(sample)) {
        sample = std::isfinite(sample) ? std::copysign(1.0F, sample) : 0.0F;
      }
    }
  }
}

void MicrophoneBlock::limit(std::span<float> echo) const {
  const auto sounds = [](float sample) { return sample != 0.0F; };
  const auto head = std::find_if(samples.begin(), samples.end(), sounds) - samples.begin();
  const auto tail = std::find_if(samples.rbegin(), samples.rend(), sounds) - samples.rbegin();
  std::fill_n(echo.begin(), head >= kShortestMute ? head : 0, 0.0F);
  std::fill_n(echo.rbegin(), tail >= kShortestMute ? tail : 0, 0.0F);
  std::ranges::fill(echo.subspan(frames), 0.0F);
  for (std::size_t n = 0; clipped && n < frames; ++n) {
    if (std::fabs(samples[n]) >= kFullScale && echo[n] / samples[n] > 1.0F) {
      echo[n] = samples[n];
    }
  }
}

}  // namespace mpfkf
