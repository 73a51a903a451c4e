#pragma once

#include <gst/gst.h>

#include <cstddef>
#include <optional>

#include "format.h"
#include "handles.h"
#include "timeline.h"

namespace mpfkf::gst {

/// Whole interleaved frames, or the silence of a GAP event, with their place in counted time.
struct Chunk {
  BufferPtr buffer;  ///< Null for a gap. It keeps the pad's timestamp, offset and flags.
  Format format;
  std::size_t frames = 0;
  Span span;
};

/// Turns what arrives on one sink pad into chunks.
class Inlet {
 public:
  /// Throws what parse_format() throws, and then has no format.
  void set_caps(const GstCaps* caps);
  bool has_format() const { return format_.has_value(); }

  void set_segment(GstEvent* event);

  /// Nothing for a buffer without a whole frame. Needs a format.
  std::optional<Chunk> take(BufferPtr buffer, bool live);
  Chunk take_gap(GstEvent* event);

  /// Samples are missing before the next buffer.
  void interrupt();

  /// The next buffer starts a new stream in the same format.
  void restart();

 private:
  std::optional<Nanoseconds> running_time(GstClockTime timestamp) const;
  BufferPtr whole_frames(BufferPtr buffer);

  std::optional<Format> format_;
  std::optional<GstSegment> segment_;
  Timeline timeline_;
  BufferPtr partial_frame_;
};

}  // namespace mpfkf::gst
