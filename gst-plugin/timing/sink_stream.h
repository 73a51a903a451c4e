#pragma once

#include <cstddef>
#include <optional>

#include "audio_format.h"
#include "timing/stream_align.h"

namespace mpfkf::gst {

/// Whole interleaved frames, or the silence of a GAP event.
struct TimedBuffer {
  BufferPtr buffer;  ///< Null for a gap. It keeps the pad's timestamp, offset, flags and metas.
  AudioFormat format;
  std::size_t frames = 0;
  Timing timing;
};

/// What a sink pad knows of its stream.
struct SinkStream {
  /// Nothing for a buffer without a whole frame. Needs a format.
  std::optional<TimedBuffer> take(BufferPtr buffer, GstClockTime discont_wait);
  TimedBuffer take_gap(GstEvent* event);

  /// Samples are missing before the next buffer.
  void mark_discont();

  /// The next buffer's time has nothing to do with the last one's.
  void resync();

  std::optional<AudioFormat> format;
  GstSegment segment{};
  StreamAlign align;
  BufferPtr partial_frame;
};

}  // namespace mpfkf::gst
