#include "timing/sink_stream.h"

#include <algorithm>
#include <utility>

namespace mpfkf::gst {
namespace {

/// Scaled by the segment's rate, so that it still counts samples.
std::optional<GstClockTimeDiff> running_time(const GstSegment& segment, GstClockTime timestamp) {
  if (!GST_CLOCK_TIME_IS_VALID(timestamp) || segment.format != GST_FORMAT_TIME ||
      segment.rate < 0.0) {
    return std::nullopt;
  }
  guint64 time = 0;
  const int sign = gst_segment_to_running_time_full(&segment, GST_FORMAT_TIME, timestamp, &time);
  if (sign == 0 || time * segment.rate > kMaxTime) {
    return std::nullopt;
  }
  return sign * static_cast<GstClockTimeDiff>(segment.rate == 1.0 ? time : time * segment.rate);
}

}  // namespace

std::optional<TimedBuffer> SinkStream::take(BufferPtr buffer, GstClockTime discont_wait) {
  if (GST_BUFFER_IS_DISCONT(buffer.get()) ||
      GST_BUFFER_FLAG_IS_SET(buffer.get(), GST_BUFFER_FLAG_RESYNC)) {
    mark_discont();
  }
  if (format->planar) {
    buffer = interleave(buffer.get(), *format);
  } else if (buffer->pool != nullptr) {
    // Holding on to a pool's buffers would stall its source.
    buffer.reset(gst_buffer_copy_deep(buffer.get()));
  }
  // A stream of plain bytes is cut anywhere, while a timestamp marks the start of a frame.
  if (BufferPtr head = std::move(partial_frame); head && !GST_BUFFER_PTS_IS_VALID(buffer.get())) {
    buffer.reset(gst_buffer_append(head.release(), buffer.release()));
  }
  const gsize size = gst_buffer_get_size(buffer.get());
  if (const gsize rest = size % format->bpf(); rest != 0) {
    partial_frame.reset(
        gst_buffer_copy_region(buffer.get(), GST_BUFFER_COPY_MEMORY, size - rest, rest));
    buffer.reset(gst_buffer_make_writable(buffer.release()));
    gst_buffer_set_size(buffer.get(), size - rest);
  }
  const std::size_t frames = size / format->bpf();
  if (frames == 0) {
    return std::nullopt;
  }
  const Timing timing =
      align.process(running_time(segment, buffer->pts), frames, format->rate_hz, discont_wait);
  return TimedBuffer{std::move(buffer), *format, frames, timing};
}

TimedBuffer SinkStream::take_gap(GstEvent* event) {
  GstClockTime timestamp = 0;
  GstClockTime duration = 0;
  gst_event_parse_gap(event, &timestamp, &duration);
  duration = GST_CLOCK_TIME_IS_VALID(duration) ? std::min<GstClockTime>(duration, kMaxTime) : 0;
  partial_frame.reset();
  return {nullptr, {}, 0, align.process_gap(running_time(segment, timestamp), duration)};
}

void SinkStream::mark_discont() {
  partial_frame.reset();
  align.mark_discont();
}

void SinkStream::resync() {
  partial_frame.reset();
  align = {};
}

}  // namespace mpfkf::gst
