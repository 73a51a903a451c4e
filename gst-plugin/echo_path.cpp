#include "echo_path.h"

#include <algorithm>
#include <span>
#include <stdexcept>

namespace mpfkf::gst {
namespace {

/// The engine takes 1000, and resampling may raise a tap.
constexpr float kMaxTap = 50.0F;
/// Far more than drift adds up to in a call.
constexpr GstClockTimeDiff kMaxStart = 3600 * GST_SECOND;

void require(bool holds, const char* otherwise) {
  if (!holds) {
    throw std::invalid_argument(otherwise);
  }
}

/// With the same gain, and with room at both ends for the resampler's ringing.
EchoPath resampled(EchoPath path, int rate_hz) {
  const AudioFormat format{GST_AUDIO_FORMAT_F32, path.rate_hz, 1};
  Converter converter(format, format.as_float(rate_hz));
  const std::size_t lag = converter.lag_frames();
  path.taps.insert(path.taps.begin(), lag, 0.0F);
  path.taps.resize(path.taps.size() + 2 * lag);
  std::vector<float> taps(converter.output_frames(path.taps.size()));
  converter.convert(path.taps.data(), path.taps.size(), taps.data());
  for (float& tap : taps) {
    tap *= static_cast<float>(path.rate_hz) / rate_hz;
  }
  return {std::move(taps), rate_hz, path.start - duration_of(lag, path.rate_hz)};
}

}  // namespace

EchoPath parse_echo_path(guint near_channel, guint far_channel, GstSample* sample) {
  require(std::max(near_channel, far_channel) < kMaxChannels, "channels count from 0 to 7");
  GstCaps* caps = sample != nullptr ? gst_sample_get_caps(sample) : nullptr;
  require(caps != nullptr && gst_caps_is_fixed(caps) && gst_sample_get_buffer(sample) != nullptr,
          "it needs a sample with a buffer and fixed caps");
  const AudioFormat format = parse_format(caps);
  require(format.channels == 1, "it must be mono");
  const Mapping mapping(gst_sample_get_buffer(sample), GST_MAP_READ);
  EchoPath path{std::vector<float>(mapping.bytes().size() / format.bpf()), format.rate_hz};
  require(!path.taps.empty(), "it has no taps");
  Converter(format, format.as_float(format.rate_hz))
      .convert(mapping.bytes().data(), path.taps.size(), path.taps.data());
  require(std::ranges::all_of(path.taps, [](float tap) { return std::abs(tap) <= kMaxTap; }),
          "a tap is not a number from -50 to 50");

  const GstStructure* info = gst_sample_get_info(sample);
  if (info != nullptr && gst_structure_has_field(info, "start")) {
    // Bindings store a small number as a gint.
    gint small = 0;
    const bool is_small = gst_structure_get_int(info, "start", &small);
    path.start = small;
    require((is_small || gst_structure_get_int64(info, "start", &path.start)) &&
                path.start >= -kMaxStart && path.start <= kMaxStart,
            "its start must be a gint64 of nanoseconds, within an hour of 0");
  }
  return path;
}

void set_echo_path(Processor& processor, const EchoPaths::value_type& channels_and_path) {
  const auto& [channels, given] = channels_and_path;
  const Config& config = processor.config();
  if (channels.first < config.near_channels && channels.second < config.far_channels) {
    const EchoPath path =
        given.rate_hz == config.sample_rate_hz ? given : resampled(given, config.sample_rate_hz);
    processor.engine().set_echo_path(channels.first, channels.second, path.taps,
                                     to_seconds(path.start));
  }
}

SamplePtr get_echo_path(const Processor& processor, guint near_channel, guint far_channel) {
  const Config& config = processor.config();
  if (near_channel >= config.near_channels || far_channel >= config.far_channels) {
    return nullptr;
  }
  const std::vector<float> taps = processor.engine().echo_path(near_channel, far_channel);
  const AudioFormat format{GST_AUDIO_FORMAT_F32, config.sample_rate_hz, 1};
  const GstAudioInfo info = format.info();
  const CapsPtr caps(gst_audio_info_to_caps(&info));
  const BufferPtr buffer = make_buffer(std::as_bytes(std::span(taps)), format);
  const gint64 start = from_seconds(processor.engine().echo_path_start_s(near_channel));
  return SamplePtr(
      gst_sample_new(buffer.get(), caps.get(), nullptr,
                     gst_structure_new("echo-path", "start", G_TYPE_INT64, start, nullptr)));
}

}  // namespace mpfkf::gst
