#include "output/output_stage.h"

#include <algorithm>

namespace mpfkf {

bool OutputStage::emit(Block& block, bool bypass, std::span<float> out) {
  const bool fading = started_ && bypass != bypassed_;
  const bool cleaned = block.touched && (fading || !bypass);
  bypassed_ = bypass;
  started_ = true;

  const std::size_t channels = block.cleaned.rows();
  const std::size_t frames = block.microphone.frames;
  for (std::size_t channel = 0; channel < channels; ++channel) {
    const auto microphone = block.microphone.samples[channel];
    const auto samples = cleaned ? block.cleaned[channel] : microphone;
    for (std::size_t n = 0; cleaned && fading && n < frames; ++n) {
      const float progress = static_cast<float>(n + 1) / static_cast<float>(frames);
      samples[n] += (bypass ? progress : 1.0F - progress) * (microphone[n] - samples[n]);
    }
    if (channels == 1) {
      std::copy_n(samples.begin(), frames, out.begin());
    } else {
      for (std::size_t n = 0; n < frames; ++n) {
        out[n * channels + channel] = samples[n];
      }
    }
  }
  return cleaned || block.microphone.repaired;
}

}  // namespace mpfkf
