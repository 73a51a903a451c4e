#pragma once

#include <gst/audio/audio.h>

#include <cstddef>
#include <span>
#include <vector>

#include "handles.h"
#include "support/signals.h"

namespace mpfkf::test {

using Bytes = std::vector<std::byte>;

/// A raw audio format. Its caps carry no channel mask.
struct Pcm {
  int rate_hz = 16000;
  int channels = 1;
  GstAudioFormat format = GST_AUDIO_FORMAT_F32;
  bool planar = false;

  gst::CapsPtr caps() const;
  std::size_t frame_bytes() const;

  /// Between float samples and interleaved bytes.
  Bytes encode(Samples samples) const;
  Signal decode(std::span<const std::byte> bytes) const;

  /// Between interleaved bytes and a buffer in this layout.
  gst::BufferPtr wrap(std::span<const std::byte> bytes) const;
  Bytes unwrap(GstBuffer* buffer) const;

  static Pcm of(const GstCaps* caps);
};

}  // namespace mpfkf::test
