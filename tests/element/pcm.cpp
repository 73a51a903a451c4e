#include "element/pcm.h"

#include <cstring>
#include <memory>

namespace mpfkf::test {
namespace {

void convert(GstAudioFormat from, const void* in, GstAudioFormat to, void* out,
             std::size_t samples) {
  if (samples == 0) {
    return;
  }
  if (from == GST_AUDIO_FORMAT_F32 && to == from) {
    std::memcpy(out, in, samples * sizeof(float));
    return;
  }
  GstAudioInfo from_info;
  GstAudioInfo to_info;
  gst_audio_info_set_format(&from_info, from, 1, 1, nullptr);
  gst_audio_info_set_format(&to_info, to, 1, 1, nullptr);
  const std::unique_ptr<GstAudioConverter, FreeWith<gst_audio_converter_free>> converter(
      gst_audio_converter_new(GST_AUDIO_CONVERTER_FLAG_NONE, &from_info, &to_info, nullptr));
  void* input = const_cast<void*>(in);
  gst_audio_converter_samples(converter.get(), GST_AUDIO_CONVERTER_FLAG_NONE, &input, samples, &out,
                              samples);
}

std::size_t width_of(GstAudioFormat format) {
  return gst_audio_format_get_info(format)->width / 8;
}

}  // namespace

gst::CapsPtr Pcm::caps() const {
  return gst::CapsPtr(gst_caps_new_simple(
      "audio/x-raw", "format", G_TYPE_STRING, gst_audio_format_to_string(format), "rate",
      G_TYPE_INT, rate_hz, "channels", G_TYPE_INT, channels, "layout", G_TYPE_STRING,
      planar ? "non-interleaved" : "interleaved", nullptr));
}

Pcm Pcm::of(const GstCaps* caps) {
  const GstStructure* fields = gst_caps_get_structure(caps, 0);
  Pcm pcm;
  gst_structure_get_int(fields, "rate", &pcm.rate_hz);
  gst_structure_get_int(fields, "channels", &pcm.channels);
  pcm.format = gst_audio_format_from_string(gst_structure_get_string(fields, "format"));
  pcm.planar = g_str_equal(gst_structure_get_string(fields, "layout"), "non-interleaved");
  return pcm;
}

std::size_t Pcm::frame_bytes() const {
  return width_of(format) * channels;
}

Bytes Pcm::encode(Samples samples) const {
  Bytes bytes(samples.size() * width_of(format));
  convert(GST_AUDIO_FORMAT_F32, samples.data(), format, bytes.data(), samples.size());
  return bytes;
}

Signal Pcm::decode(std::span<const std::byte> bytes) const {
  Signal samples(bytes.size() / width_of(format));
  convert(format, bytes.data(), GST_AUDIO_FORMAT_F32, samples.data(), samples.size());
  return samples;
}

gst::BufferPtr Pcm::wrap(std::span<const std::byte> bytes) const {
  if (!planar) {
    return gst::BufferPtr(bytes.empty() ? gst_buffer_new()
                                        : gst_buffer_new_memdup(bytes.data(), bytes.size()));
  }
  // The planes lie backwards and apart, so that only the meta tells where they are.
  const std::size_t width = width_of(format);
  const std::size_t frames = bytes.size() / frame_bytes();
  const std::size_t stride = (frames + 2) * width;
  Bytes planes(stride * channels);
  std::vector<gsize> offsets;
  for (int channel = 0; channel < channels; ++channel) {
    offsets.push_back((channels - 1 - channel) * stride);
    for (std::size_t frame = 0; frame < frames; ++frame) {
      std::memcpy(&planes[offsets.back() + frame * width],
                  &bytes[(frame * channels + channel) * width], width);
    }
  }
  gst::BufferPtr buffer(gst_buffer_new_memdup(planes.data(), planes.size()));
  GstAudioInfo info;
  gst_audio_info_set_format(&info, format, rate_hz, channels, nullptr);
  info.layout = GST_AUDIO_LAYOUT_NON_INTERLEAVED;
  gst_buffer_add_audio_meta(buffer.get(), &info, frames, offsets.data());
  return buffer;
}

Bytes Pcm::unwrap(GstBuffer* buffer) const {
  const gst::Mapping mapping(buffer, GST_MAP_READ);
  if (!planar) {
    return {mapping.bytes().begin(), mapping.bytes().end()};
  }
  const GstAudioMeta* meta = gst_buffer_get_audio_meta(buffer);
  const std::size_t width = width_of(format);
  Bytes bytes(meta->samples * frame_bytes());
  for (int channel = 0; channel < channels; ++channel) {
    for (std::size_t frame = 0; frame < meta->samples; ++frame) {
      std::memcpy(&bytes[(frame * channels + channel) * width],
                  &mapping.bytes()[meta->offsets[channel] + frame * width], width);
    }
  }
  return bytes;
}

}  // namespace mpfkf::test
