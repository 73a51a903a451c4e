#include "outlet.h"

#include <algorithm>
#include <utility>

namespace mpfkf::gst {
namespace {

/// A timestamp this close to the count of samples differs only by rounding.
constexpr GstClockTime kRounding = GST_USECOND;
constexpr guint kKeptFlags =
    GST_BUFFER_FLAG_DISCONT | GST_BUFFER_FLAG_RESYNC | GST_BUFFER_FLAG_MARKER;

}  // namespace

bool outlasts_flush(GstEvent* event) {
  const GstEventType type = GST_EVENT_TYPE(event);
  return GST_EVENT_IS_STICKY(event) && type != GST_EVENT_SEGMENT && type != GST_EVENT_EOS &&
         type != GST_EVENT_STREAM_GROUP_DONE;
}

GstClockTime Outlet::Stamp::time_at(std::uint64_t other_frame, int rate_hz) const {
  return GST_CLOCK_TIME_IS_VALID(timestamp) ? timestamp + duration_of(other_frame - frame, rate_hz)
                                            : GST_CLOCK_TIME_NONE;
}

void Outlet::append(const Chunk& chunk, std::size_t first_frame, std::size_t frames) {
  if (first_frame == 0) {
    stamp(chunk);
  }
  const std::size_t size = bytes_.size();
  bytes_.resize(size + frames * frame_bytes_);
  gst_buffer_extract(chunk.buffer.get(), first_frame * frame_bytes_, &bytes_[size],
                     frames * frame_bytes_);
  appended_ += frames;
}

void Outlet::append(EventPtr event) {
  if (GST_EVENT_TYPE(event.get()) == GST_EVENT_SEGMENT) {
    newest_stamp_ = {.frame = appended_};
    marks_.push_back({appended_, newest_stamp_});
  }
  marks_.push_back({appended_, std::move(event)});
}

void Outlet::stamp(const Chunk& chunk) {
  GstBuffer* buffer = chunk.buffer.get();
  const GstClockTime counted = newest_stamp_.time_at(appended_, format_.rate_hz);
  const GstClockTime timestamp = GST_BUFFER_PTS_IS_VALID(buffer) ? GST_BUFFER_PTS(buffer) : counted;
  const guint flags = GST_BUFFER_FLAGS(buffer) & kKeptFlags;
  if (chunk.format == format_ && flags == 0 &&
      std::max(timestamp, counted) - std::min(timestamp, counted) <= kRounding) {
    return;
  }
  format_ = chunk.format;
  frame_bytes_ = format_.frame_bytes();
  const bool offsets_count_frames =
      GST_BUFFER_OFFSET_END(buffer) - GST_BUFFER_OFFSET(buffer) == chunk.frames;
  newest_stamp_ = {appended_, timestamp,
                   offsets_count_frames ? GST_BUFFER_OFFSET(buffer) : GST_BUFFER_OFFSET_NONE,
                   flags};
  marks_.push_back({appended_, newest_stamp_});
}

std::span<const std::byte> Outlet::read(std::size_t frames) {
  return bytes(std::exchange(read_, read_ + frames), frames);
}

std::span<std::byte> Outlet::finish(std::size_t frames) {
  return bytes(std::exchange(finished_, finished_ + frames), frames);
}

void Outlet::release(Outputs& outputs) {
  std::uint64_t frame = released_;
  while (true) {
    for (; !marks_.empty() && marks_.front().frame == frame; marks_.pop_front()) {
      if (auto* event = std::get_if<EventPtr>(&marks_.front().what)) {
        outputs.emplace_back(std::move(*event));
      } else {
        current_stamp_ = std::get<Stamp>(marks_.front().what);
      }
    }
    if (frame == finished_) {
      break;
    }
    const std::uint64_t end = std::min(finished_, marks_.empty() ? finished_ : marks_[0].frame);
    outputs.emplace_back(make_output(frame, end - frame));
    frame = end;
  }
  bytes_.erase(bytes_.begin(), bytes_.begin() + finished_frames() * frame_bytes_);
  released_ = finished_;
}

void Outlet::flush() {
  std::deque<Mark> marks = std::move(marks_);
  *this = {};
  for (Mark& mark : marks) {
    if (auto* event = std::get_if<EventPtr>(&mark.what); event && outlasts_flush(event->get())) {
      append(std::move(*event));
    }
  }
}

std::span<std::byte> Outlet::bytes(std::uint64_t frame, std::size_t frames) {
  return std::span(bytes_).subspan((frame - released_) * frame_bytes_, frames * frame_bytes_);
}

BufferPtr Outlet::make_output(std::uint64_t frame, std::size_t frames) {
  BufferPtr buffer = make_buffer(bytes(frame, frames), format_);
  const Stamp& from = current_stamp_;
  const std::uint64_t since = frame - from.frame;
  GST_BUFFER_PTS(buffer.get()) = from.time_at(frame, format_.rate_hz);
  GST_BUFFER_DURATION(buffer.get()) =
      duration_of(since + frames, format_.rate_hz) - duration_of(since, format_.rate_hz);
  if (from.offset != GST_BUFFER_OFFSET_NONE) {
    GST_BUFFER_OFFSET(buffer.get()) = from.offset + since;
    GST_BUFFER_OFFSET_END(buffer.get()) = from.offset + since + frames;
  }
  if (since == 0) {
    GST_BUFFER_FLAG_SET(buffer.get(), from.flags);
  }
  return buffer;
}

}  // namespace mpfkf::gst
