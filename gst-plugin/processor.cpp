#include "processor.h"

#include <algorithm>
#include <span>

namespace mpfkf::gst {

Processor::Processor(const Config& config, const Controls& controls, const AudioFormat& microphone)
    : config_(config),
      engine_(config, controls),
      writer_(std::in_place, engine_, config),
      to_float_(microphone, microphone.as_float(microphone.rate_hz)),
      from_float_(microphone.as_float(microphone.rate_hz), microphone),
      block_(engine_.block_length() * config.near_channels) {}

void Processor::set_microphone_format(const AudioFormat& format) {
  to_float_ = Converter(format, format.as_float(format.rate_hz));
  from_float_ = Converter(format.as_float(format.rate_hz), format);
}

void Processor::process(MicrophoneQueue& near, std::size_t frames, LevelMetas& levels) {
  to_float_.convert(near.read(frames).data(), frames, block_.data());
  finish(near, engine_.process(std::span(block_).first(frames * config_.near_channels), block_),
         levels);
}

void Processor::drain(MicrophoneQueue& near, LevelMetas& levels) {
  if (near.unfinished_frames() > 0) {
    finish(near, engine_.process({}, block_), levels);
  }
}

void Processor::clear_reference() {
  engine_.clear_reference();
  writer_.emplace(engine_, config_);
}

void Processor::finish(MicrophoneQueue& near, EchoCanceller::Output output, LevelMetas& levels) {
  if (output == EchoCanceller::Output::kPending) {
    return;
  }
  const std::size_t frames = std::min(near.unfinished_frames(), engine_.block_length());
  const std::span<std::byte> original = near.finish(frames);
  // The queue holds whole frames of the microphone, so a combined voice goes into each channel.
  for (std::size_t n = config_.combines() ? frames : 0; n-- > 0;) {
    std::fill_n(&block_[n * config_.near_channels], config_.near_channels, float{block_[n]});
  }
  if (output == EchoCanceller::Output::kCleaned) {
    from_float_.convert(block_.data(), frames, original.data());
  }
  if (engine_.controls().voice_detection) {
    levels.add(std::span(block_).first(frames * config_.near_channels), frames,
               engine_.stats().near_active);
  } else {
    levels.skip(frames);
  }
}

}  // namespace mpfkf::gst
