#include "output/output_stage.h"

#include <algorithm>

namespace mpfkf {

bool OutputStage::emit(std::span<Block> blocks, bool bypass, std::span<float> out) {
  const bool fading = started_ && bypass != bypassed_;
  bypassed_ = bypass;
  started_ = true;

  bool changed = false;
  for (std::size_t channel = 0; channel < blocks.size(); ++channel) {
    Block& block = blocks[channel];
    const MicrophoneBlock& microphone = block.microphone;
    const std::size_t frames = microphone.frames;
    const bool cleaned = (block.touched || microphone.repaired) && (fading || !bypass);
    for (std::size_t n = 0; cleaned && fading && n < frames; ++n) {
      const float progress = static_cast<float>(n + 1) / static_cast<float>(frames);
      block.cleaned[n] +=
          (bypass ? progress : 1.0F - progress) * (microphone.samples[n] - block.cleaned[n]);
    }
    const std::span<const float> samples = cleaned ? block.cleaned : microphone.original();
    if (blocks.size() == 1) {
      std::copy_n(samples.begin(), frames, out.begin());
    } else {
      for (std::size_t n = 0; n < frames; ++n) {
        out[n * blocks.size() + channel] = samples[n];
      }
    }
    changed |= cleaned;
  }
  return changed;
}

}  // namespace mpfkf
