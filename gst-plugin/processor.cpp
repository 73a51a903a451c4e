#include "processor.h"

#include <algorithm>
#include <span>

namespace mpfkf::gst {

Processor::Processor(const Config& config, const Controls& controls, const Format& microphone)
    : config_(config),
      engine_(config, controls),
      feed_(std::in_place, engine_, config),
      to_float_(microphone, microphone.as_float(microphone.rate_hz)),
      from_float_(microphone.as_float(microphone.rate_hz), microphone),
      block_(engine_.block_length() * config.near_channels) {}

void Processor::set_microphone_format(const Format& format) {
  to_float_ = Converter(format, format.as_float(format.rate_hz));
  from_float_ = Converter(format.as_float(format.rate_hz), format);
}

void Processor::process(Outlet& outlet, std::size_t frames) {
  to_float_.convert(outlet.read(frames).data(), frames, block_.data());
  finish(outlet, engine_.process(std::span(block_).first(frames * config_.near_channels), block_));
}

void Processor::drain(Outlet& outlet) {
  if (outlet.unfinished_frames() > 0) {
    finish(outlet, engine_.process({}, block_));
  }
}

void Processor::clear_reference() {
  engine_.clear_reference();
  feed_.emplace(engine_, config_);
}

SamplePtr Processor::echo_path(std::size_t near_channel, std::size_t far_channel) const {
  if (near_channel >= config_.near_channels || far_channel >= config_.far_channels) {
    return nullptr;
  }
  const std::vector<float> taps = engine_.echo_path(near_channel, far_channel);
  const Format format{GST_AUDIO_FORMAT_F32, config_.sample_rate_hz, 1};
  const GstAudioInfo info = format.info();
  const CapsPtr caps(gst_audio_info_to_caps(&info));
  const BufferPtr buffer = make_buffer(std::as_bytes(std::span(taps)), format);
  return SamplePtr(
      gst_sample_new(buffer.get(), caps.get(), nullptr,
                     gst_structure_new("echo-path", "start", G_TYPE_INT64,
                                       from_seconds(engine_.echo_path_start_s()), nullptr)));
}

void Processor::finish(Outlet& outlet, EchoCanceller::Output output) {
  if (output == EchoCanceller::Output::kPending) {
    return;
  }
  const std::size_t frames = std::min(outlet.unfinished_frames(), engine_.block_length());
  const std::span<std::byte> original = outlet.finish(frames);
  if (output == EchoCanceller::Output::kCleaned) {
    from_float_.convert(block_.data(), frames, original.data());
  }
}

}  // namespace mpfkf::gst
