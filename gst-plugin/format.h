#pragma once

#include <gst/audio/audio.h>

#include <cstddef>
#include <span>

#include "handles.h"

namespace mpfkf::gst {

/// What matters of a pad's caps. Channel positions do not: every path is modelled alike.
struct Format {
  GstAudioFormat sample = GST_AUDIO_FORMAT_UNKNOWN;
  int rate_hz = 0;
  std::size_t channels = 0;
  bool planar = false;

  std::size_t sample_bytes() const;
  std::size_t frame_bytes() const { return sample_bytes() * channels; }

  /// Interleaved, with unpositioned channels.
  GstAudioInfo info() const;

  /// The engine's format with these channels.
  Format as_float(int at_rate_hz) const { return {GST_AUDIO_FORMAT_F32, at_rate_hz, channels}; }

  bool operator==(const Format&) const = default;
};

/// The caps of all three pads.
CapsPtr supported_caps();

/// Throws std::invalid_argument, naming the value and the limit, for caps that are not supported.
Format parse_format(const GstCaps* caps);

/// The whole frames of a planar buffer, interleaved.
BufferPtr interleave(GstBuffer* planar, const Format& format);

/// A copy of interleaved frames in the format's own layout.
BufferPtr make_buffer(std::span<const std::byte> interleaved, const Format& format);

}  // namespace mpfkf::gst
