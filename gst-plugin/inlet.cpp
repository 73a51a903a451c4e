#include "inlet.h"

#include <algorithm>
#include <utility>

namespace mpfkf::gst {
namespace {

constexpr auto kTimesAndFlags =
    static_cast<GstBufferCopyFlags>(GST_BUFFER_COPY_FLAGS | GST_BUFFER_COPY_TIMESTAMPS);

}  // namespace

void Inlet::set_caps(const GstCaps* caps) {
  format_.reset();
  partial_frame_.reset();
  format_ = parse_format(caps);
}

void Inlet::set_segment(GstEvent* event) {
  gst_event_copy_segment(event, &segment_.emplace());
}

std::optional<Chunk> Inlet::take(BufferPtr buffer, bool live) {
  if (GST_BUFFER_IS_DISCONT(buffer.get()) ||
      GST_BUFFER_FLAG_IS_SET(buffer.get(), GST_BUFFER_FLAG_RESYNC)) {
    interrupt();
  }
  buffer = whole_frames(std::move(buffer));
  const std::size_t frames = gst_buffer_get_size(buffer.get()) / format_->frame_bytes();
  if (frames == 0) {
    return std::nullopt;
  }
  const Span span =
      timeline_.advance(running_time(GST_BUFFER_PTS(buffer.get())), frames, format_->rate_hz, live);
  return Chunk{std::move(buffer), *format_, frames, span};
}

Chunk Inlet::take_gap(GstEvent* event) {
  GstClockTime timestamp = GST_CLOCK_TIME_NONE;
  GstClockTime duration = GST_CLOCK_TIME_NONE;
  gst_event_parse_gap(event, &timestamp, &duration);
  const Nanoseconds length =
      GST_CLOCK_TIME_IS_VALID(duration) ? std::min<GstClockTime>(duration, Timeline::kMaxTime) : 0;
  interrupt();
  // A gap may come before any caps, so it is counted in frames of a nanosecond.
  const Span span = timeline_.advance(running_time(timestamp), length, kSecond, false);
  interrupt();
  return {nullptr, {}, 0, span};
}

void Inlet::interrupt() {
  partial_frame_.reset();
  timeline_.mark_discontinuity();
}

void Inlet::restart() {
  partial_frame_.reset();
  timeline_ = {};
}

std::optional<Nanoseconds> Inlet::running_time(GstClockTime timestamp) const {
  // At another playback rate, running time no longer counts samples.
  if (!GST_CLOCK_TIME_IS_VALID(timestamp) || !segment_ || segment_->format != GST_FORMAT_TIME ||
      segment_->rate != 1.0) {
    return std::nullopt;
  }
  guint64 magnitude = 0;
  const int sign =
      gst_segment_to_running_time_full(&*segment_, GST_FORMAT_TIME, timestamp, &magnitude);
  if (sign == 0 || magnitude > Timeline::kMaxTime) {
    return std::nullopt;
  }
  return sign * static_cast<Nanoseconds>(magnitude);
}

BufferPtr Inlet::whole_frames(BufferPtr buffer) {
  if (format_->planar) {
    BufferPtr interleaved = interleave(buffer.get(), *format_);
    gst_buffer_copy_into(interleaved.get(), buffer.get(), kTimesAndFlags, 0, -1);
    return interleaved;
  }
  // A stream of plain bytes is cut anywhere, while a timestamp marks the start of a frame.
  BufferPtr head = std::move(partial_frame_);
  if (head && !GST_BUFFER_PTS_IS_VALID(buffer.get())) {
    buffer.reset(gst_buffer_append(head.release(), buffer.release()));
  }
  const std::size_t size = gst_buffer_get_size(buffer.get());
  if (const std::size_t rest = size % format_->frame_bytes(); rest != 0) {
    partial_frame_.reset(gst_buffer_new_allocate(nullptr, rest, nullptr));
    const Mapping to(partial_frame_.get(), GST_MAP_WRITE);
    gst_buffer_extract(buffer.get(), size - rest, to.bytes().data(), rest);
  }
  // Holding on to a pool's buffers would stall its source.
  if (buffer->pool != nullptr) {
    buffer.reset(gst_buffer_copy_deep(buffer.get()));
  }
  return buffer;
}

}  // namespace mpfkf::gst
