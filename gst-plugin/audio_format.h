#pragma once

#include <gst/audio/audio.h>

#include <cstddef>
#include <span>

#include "handles.h"

namespace mpfkf::gst {

/// What matters of a pad's caps. Channel positions do not: every path is modelled alike.
struct AudioFormat {
  GstAudioFormat sample = GST_AUDIO_FORMAT_UNKNOWN;
  int rate_hz = 0;
  std::size_t channels = 0;
  bool planar = false;

  std::size_t sample_bytes() const;
  std::size_t bpf() const { return sample_bytes() * channels; }

  /// Interleaved, with unpositioned channels.
  GstAudioInfo info() const;

  /// The engine's format with these channels.
  AudioFormat as_float(int at_rate_hz) const {
    return {GST_AUDIO_FORMAT_F32, at_rate_hz, channels};
  }

  bool operator==(const AudioFormat&) const = default;
};

/// The caps of all three pads.
CapsPtr supported_caps();

/// The same caps with one channel, and with any number that is supported.
CapsPtr as_mono(const GstCaps* caps);
CapsPtr with_any_channels(const GstCaps* caps);

/// Throws std::invalid_argument, naming the value and the limit, for caps that are not supported.
AudioFormat parse_format(const GstCaps* caps);

/// The whole frames of a planar buffer, interleaved, with its timestamps, flags and metas.
BufferPtr interleave(GstBuffer* planar, const AudioFormat& format);

/// Moves the first channel of interleaved frames to their start, and returns it.
std::span<std::byte> first_channel(std::span<std::byte> interleaved, const AudioFormat& format);

/// A copy of interleaved frames in the format's own layout.
BufferPtr make_buffer(std::span<const std::byte> interleaved, const AudioFormat& format);

/// Copies the metas that still hold for processed audio, for a piece that starts `elapsed` into it.
void copy_metas(GstBuffer* from, GstBuffer* to, GstClockTime elapsed);

/// Converts interleaved frames without dither. Integers saturate.
///
/// Resampled output lines up with its input in time, but comes lag_frames() of input later.
class Converter {
 public:
  Converter(const AudioFormat& from, const AudioFormat& to);

  std::size_t output_frames(std::size_t input_frames) const;
  std::size_t lag_frames() const;

  /// `out` takes output_frames(frames). To push the rest out, `in` may be null for lag_frames().
  void convert(const void* in, std::size_t frames, void* out);

 private:
  std::size_t frame_bytes_;
  /// Null for a plain copy, which is then quicker.
  std::unique_ptr<GstAudioConverter, FreeWith<gst_audio_converter_free>> converter_;
};

}  // namespace mpfkf::gst
