#include "converter.h"

#include <stdexcept>

namespace mpfkf::gst {
namespace {

/// Of 10. What the resampler aliases is echo that no linear filter can model.
constexpr unsigned kResamplerQuality = 6;

}  // namespace

Converter::Converter(const Format& from, const Format& to) {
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
  return gst_audio_converter_get_out_frames(converter_.get(), input_frames);
}

std::size_t Converter::lag_frames() const {
  return gst_audio_converter_get_max_latency(converter_.get());
}

void Converter::convert(const void* in, std::size_t frames, void* out) {
  // Without GST_AUDIO_CONVERTER_FLAG_IN_WRITABLE the input is only read.
  void* input = const_cast<void*>(in);
  if (!gst_audio_converter_samples(converter_.get(), GST_AUDIO_CONVERTER_FLAG_NONE,
                                   in != nullptr ? &input : nullptr, frames, &out,
                                   output_frames(frames))) {
    throw std::runtime_error("GstAudioConverter failed");
  }
}

}  // namespace mpfkf::gst
