#include "audio_format.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>
#include <string>
#include <utility>

#include "settings.h"

namespace mpfkf::gst {
namespace {

/// In order of preference. U8 is what 8-bit WAV files hold, and RTP's linear audio is big-endian.
constexpr std::array kSampleFormats{
    GST_AUDIO_FORMAT_F32,   GST_AUDIO_FORMAT_S16LE, GST_AUDIO_FORMAT_S32,
    GST_AUDIO_FORMAT_F64,   GST_AUDIO_FORMAT_S24LE, GST_AUDIO_FORMAT_S24_32,
    GST_AUDIO_FORMAT_S16BE, GST_AUDIO_FORMAT_S24BE, GST_AUDIO_FORMAT_U8};

/// Of 10. What the resampler aliases is echo that no linear filter can model.
constexpr unsigned kResamplerQuality = 6;

std::string sample_format_names() {
  std::string names;
  for (const GstAudioFormat format : kSampleFormats) {
    names += names.empty() ? "" : ", ";
    names += gst_audio_format_to_string(format);
  }
  return names;
}

int limited_field(const GstStructure* caps, const std::string& field, int least, int most,
                  const std::string& remedy) {
  int value = 0;
  gst_structure_get_int(caps, field.c_str(), &value);
  if (value < least || value > most) {
    throw std::invalid_argument(field + " is " + std::to_string(value) + ", and must be from " +
                                std::to_string(least) + " to " + std::to_string(most) + ". Put " +
                                remedy + " in front.");
  }
  return value;
}

/// GstAudioConverter changes layouts too, but by way of another format, which can alter bits.
void copy_samples(const std::byte* from, std::size_t from_step, std::byte* to, std::size_t to_step,
                  std::size_t count, std::size_t sample_bytes) {
  for (std::size_t i = 0; i < count; ++i) {
    std::memcpy(to + i * to_step, from + i * from_step, sample_bytes);
  }
}

}  // namespace

std::size_t AudioFormat::sample_bytes() const {
  return GST_AUDIO_FORMAT_INFO_WIDTH(gst_audio_format_get_info(sample)) / 8;
}

GstAudioInfo AudioFormat::info() const {
  std::array<GstAudioChannelPosition, kMaxChannels> positions{};
  positions.fill(channels == 1 ? GST_AUDIO_CHANNEL_POSITION_MONO : GST_AUDIO_CHANNEL_POSITION_NONE);
  GstAudioInfo result;
  gst_audio_info_set_format(&result, sample, rate_hz, channels, positions.data());
  return result;
}

CapsPtr supported_caps() {
  const std::string formats =
      "audio/x-raw, format={" + sample_format_names() + "}, layout={interleaved, non-interleaved}";
  CapsPtr caps(gst_caps_from_string(formats.c_str()));
  gst_caps_set_simple(caps.get(), "rate", GST_TYPE_INT_RANGE, kMinSampleRateHz, kMaxSampleRateHz,
                      "channels", GST_TYPE_INT_RANGE, 1, static_cast<int>(kMaxChannels), nullptr);
  return caps;
}

CapsPtr with_any_channels(const GstCaps* caps) {
  const CapsPtr copy(gst_caps_copy(caps));
  for (guint index = 0; index < gst_caps_get_size(copy.get()); ++index) {
    gst_structure_remove_fields(gst_caps_get_structure(copy.get(), index), "channels",
                                "channel-mask", nullptr);
  }
  return CapsPtr(
      gst_caps_intersect_full(copy.get(), supported_caps().get(), GST_CAPS_INTERSECT_FIRST));
}

CapsPtr as_mono(const GstCaps* caps) {
  CapsPtr mono(gst_caps_make_writable(with_any_channels(caps).release()));
  gst_caps_set_simple(mono.get(), "channels", G_TYPE_INT, 1, nullptr);
  return mono;
}

AudioFormat parse_format(const GstCaps* caps) {
  const GstStructure* fields = gst_caps_get_structure(caps, 0);
  if (!gst_structure_has_name(fields, "audio/x-raw")) {
    throw std::invalid_argument(
        std::string("the stream is ") + gst_structure_get_name(fields) +
        ", and must be audio/x-raw. Put decodebin ! audioconvert in front.");
  }
  const char* given = gst_structure_get_string(fields, "format");
  const std::string name = given != nullptr ? given : "missing";
  AudioFormat format;
  format.sample = gst_audio_format_from_string(name.c_str());
  if (std::find(kSampleFormats.begin(), kSampleFormats.end(), format.sample) ==
      kSampleFormats.end()) {
    throw std::invalid_argument("format is " + name + ", and must be one of " +
                                sample_format_names() + ". Put audioconvert in front.");
  }
  format.rate_hz =
      limited_field(fields, "rate", kMinSampleRateHz, kMaxSampleRateHz, "audioresample");
  format.channels = limited_field(fields, "channels", 1, kMaxChannels, "audioconvert");
  format.planar = g_strcmp0(gst_structure_get_string(fields, "layout"), "non-interleaved") == 0;
  return format;
}

BufferPtr interleave(GstBuffer* planar, const AudioFormat& format) {
  const Mapping from(planar, GST_MAP_READ);
  const std::size_t width = format.sample_bytes();
  const GstAudioMeta* meta = gst_buffer_get_audio_meta(planar);
  if (meta != nullptr &&
      (meta->offsets == nullptr || std::cmp_not_equal(meta->info.channels, format.channels))) {
    throw std::runtime_error("a buffer's GstAudioMeta contradicts the caps");
  }
  const std::size_t frames = meta != nullptr ? meta->samples : from.bytes().size() / format.bpf();
  const auto plane = [&](std::size_t channel) {
    return meta != nullptr ? meta->offsets[channel] : channel * frames * width;
  };
  for (std::size_t channel = 0; channel < format.channels; ++channel) {
    if (plane(channel) + frames * width > from.bytes().size()) {
      throw std::runtime_error("a buffer is shorter than its GstAudioMeta says");
    }
  }
  BufferPtr result(gst_buffer_new_allocate(nullptr, frames * format.bpf(), nullptr));
  gst_buffer_copy_into(
      result.get(), planar,
      static_cast<GstBufferCopyFlags>(GST_BUFFER_COPY_FLAGS | GST_BUFFER_COPY_TIMESTAMPS), 0, -1);
  copy_metas(planar, result.get(), 0);
  const Mapping to(result.get(), GST_MAP_WRITE);
  for (std::size_t channel = 0; frames > 0 && channel < format.channels; ++channel) {
    copy_samples(&from.bytes()[plane(channel)], width, &to.bytes()[channel * width], format.bpf(),
                 frames, width);
  }
  return result;
}

std::span<std::byte> first_channel(std::span<std::byte> interleaved, const AudioFormat& format) {
  const std::size_t width = format.sample_bytes();
  const std::size_t frames = interleaved.size() / format.bpf();
  for (std::size_t n = 1; n < frames && format.channels > 1; ++n) {
    std::copy_n(&interleaved[n * format.bpf()], width, &interleaved[n * width]);
  }
  return interleaved.first(frames * width);
}

BufferPtr make_buffer(std::span<const std::byte> interleaved, const AudioFormat& format) {
  BufferPtr result(gst_buffer_new_allocate(nullptr, interleaved.size(), nullptr));
  if (!format.planar) {
    gst_buffer_fill(result.get(), 0, interleaved.data(), interleaved.size());
    return result;
  }
  const std::size_t width = format.sample_bytes();
  const std::size_t frames = interleaved.size() / format.bpf();
  GstAudioInfo info = format.info();
  info.layout = GST_AUDIO_LAYOUT_NON_INTERLEAVED;
  gst_buffer_add_audio_meta(result.get(), &info, frames, nullptr);
  const Mapping to(result.get(), GST_MAP_WRITE);
  for (std::size_t channel = 0; channel < format.channels; ++channel) {
    copy_samples(&interleaved[channel * width], format.bpf(), &to.bytes()[channel * frames * width],
                 width, frames, width);
  }
  return result;
}

void copy_metas(GstBuffer* from, GstBuffer* to, GstClockTime elapsed) {
  for (gpointer iterator = nullptr; GstMeta* meta = gst_buffer_iterate_meta(from, &iterator);) {
    const gchar* const* tags = gst_meta_api_type_get_tags(meta->info->api);
    if (meta->info->api == GST_REFERENCE_TIMESTAMP_META_API_TYPE) {
      const auto* stamp = reinterpret_cast<GstReferenceTimestampMeta*>(meta);
      gst_buffer_add_reference_timestamp_meta(
          to, stamp->reference, stamp->timestamp + elapsed,
          GST_CLOCK_TIME_IS_VALID(stamp->duration) ? to->duration : GST_CLOCK_TIME_NONE);
    } else if (meta->info->transform_func != nullptr &&
               (tags == nullptr || tags[0] == nullptr ||
                (tags[1] == nullptr && g_str_equal(tags[0], GST_META_TAG_AUDIO_STR)))) {
      GstMetaTransformCopy whole{FALSE, 0, G_MAXSIZE};
      meta->info->transform_func(to, meta, from, _gst_meta_transform_copy, &whole);
    }
  }
}

Converter::Converter(const AudioFormat& from, const AudioFormat& to) : frame_bytes_(to.bpf()) {
  if (from.sample == to.sample && from.rate_hz == to.rate_hz && from.channels == to.channels) {
    return;
  }
  GstStructure* options =
      gst_structure_new("options", GST_AUDIO_CONVERTER_OPT_DITHER_METHOD,
                        GST_TYPE_AUDIO_DITHER_METHOD, GST_AUDIO_DITHER_NONE, nullptr);
  if (from.rate_hz != to.rate_hz) {
    gst_structure_set(options, GST_AUDIO_CONVERTER_OPT_RESAMPLER_METHOD,
                      GST_TYPE_AUDIO_RESAMPLER_METHOD, GST_AUDIO_RESAMPLER_METHOD_KAISER, nullptr);
    gst_audio_resampler_options_set_quality(GST_AUDIO_RESAMPLER_METHOD_KAISER, kResamplerQuality,
                                            from.rate_hz, to.rate_hz, options);
  }
  GstAudioInfo from_info = from.info();
  GstAudioInfo to_info = to.info();
  converter_.reset(
      gst_audio_converter_new(GST_AUDIO_CONVERTER_FLAG_NONE, &from_info, &to_info, options));
  if (!converter_) {
    throw std::runtime_error("GstAudioConverter cannot convert the stream");
  }
}

std::size_t Converter::output_frames(std::size_t input_frames) const {
  return converter_ ? gst_audio_converter_get_out_frames(converter_.get(), input_frames)
                    : input_frames;
}

std::size_t Converter::lag_frames() const {
  return converter_ ? gst_audio_converter_get_max_latency(converter_.get()) : 0;
}

void Converter::convert(const void* in, std::size_t frames, void* out) {
  if (!converter_) {
    std::copy_n(static_cast<const std::byte*>(in), frames * frame_bytes_,
                static_cast<std::byte*>(out));
    return;
  }
  // Without GST_AUDIO_CONVERTER_FLAG_IN_WRITABLE the input is only read.
  void* input = const_cast<void*>(in);
  if (!gst_audio_converter_samples(converter_.get(), GST_AUDIO_CONVERTER_FLAG_NONE,
                                   in != nullptr ? &input : nullptr, frames, &out,
                                   output_frames(frames))) {
    throw std::runtime_error("GstAudioConverter failed");
  }
}

}  // namespace mpfkf::gst
