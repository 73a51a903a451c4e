#include "timing/microphone_queue.h"

#include <algorithm>
#include <utility>

namespace mpfkf::gst {
namespace {

/// A timestamp this close to the count of samples differs only by rounding.
constexpr GstClockTime kRounding = GST_USECOND;
/// Events take no time, but a stream of nothing but gaps needs a bound too.
constexpr GstClockTimeDiff kMarkLevel = GST_MSECOND / 10;
/// These belong to a buffer's first frame, and the GAP flag to all of them.
constexpr guint kStartFlags =
    GST_BUFFER_FLAG_DISCONT | GST_BUFFER_FLAG_RESYNC | GST_BUFFER_FLAG_MARKER;

}  // namespace

bool survives_flush(GstEvent* event) {
  const GstEventType type = GST_EVENT_TYPE(event);
  return GST_EVENT_IS_STICKY(event) && type != GST_EVENT_SEGMENT && type != GST_EVENT_EOS &&
         type != GST_EVENT_STREAM_GROUP_DONE;
}

GstClockTime MicrophoneQueue::Metadata::time_at(guint64 later_frame) const {
  return GST_CLOCK_TIME_IS_VALID(timestamp)
             ? timestamp + duration_of(later_frame - frame, format.rate_hz)
             : GST_CLOCK_TIME_NONE;
}

void MicrophoneQueue::push(TimedBuffer audio) {
  if (runs_.empty() || runs_.back().closed || runs_.back().format != audio.format ||
      !audio.timing.contiguous) {
    close_run();
    runs_.push_back({audio.format, audio.timing.start});
  }
  runs_.back().unread += audio.frames;

  GstBuffer* buffer = audio.buffer.get();
  const GstClockTime counted = newest_.time_at(pushed_);
  const GstClockTime timestamp = GST_BUFFER_PTS_IS_VALID(buffer) ? buffer->pts : counted;
  const guint flags = GST_BUFFER_FLAGS(buffer) & (kStartFlags | GST_BUFFER_FLAG_GAP);
  gpointer iterator = nullptr;
  const bool has_metas = gst_buffer_iterate_meta(buffer, &iterator) != nullptr;
  if (audio.format != newest_.format || flags != (newest_.flags & GST_BUFFER_FLAG_GAP) ||
      has_metas || newest_.with_metas ||
      std::max(timestamp, counted) - std::min(timestamp, counted) > kRounding) {
    const bool counts_frames = buffer->offset_end - buffer->offset == audio.frames;
    newest_ = {pushed_, audio.format, timestamp,
               counts_frames ? buffer->offset : GST_BUFFER_OFFSET_NONE, flags};
    newest_.with_metas = BufferPtr(has_metas ? gst_buffer_ref(buffer) : nullptr);
    marks_.push_back({pushed_, newest_});
  }
  pushed_ += audio.frames;
  gst_adapter_push(unread_.get(), audio.buffer.release());
}

void MicrophoneQueue::push(EventPtr event) {
  const GstEventType type = GST_EVENT_TYPE(event.get());
  if (type == GST_EVENT_SEGMENT) {
    newest_ = {};
  } else if (GstCaps* caps = nullptr; type == GST_EVENT_CAPS && mono_) {
    gst_event_parse_caps(event.get(), &caps);
    event.reset(gst_event_new_caps(as_mono(caps).get()));
  } else if (type == GST_EVENT_EOS || type == GST_EVENT_GAP || type == GST_EVENT_SEGMENT_DONE ||
             type == GST_EVENT_STREAM_GROUP_DONE) {
    // No audio need follow these, so what is held has to go out first.
    close_run();
  }
  marks_.push_back({pushed_, std::move(event)});
}

void MicrophoneQueue::close_run() {
  if (!runs_.empty()) {
    runs_.back().closed = true;
  }
}

GstClockTimeDiff MicrophoneQueue::level() const {
  GstClockTimeDiff level = std::ssize(marks_) * kMarkLevel;
  for (const Run& run : runs_) {
    level += duration_of(run.unread, run.format.rate_hz);
  }
  return level;
}

std::span<const std::byte> MicrophoneQueue::read(std::size_t frames) {
  const std::size_t size = frames * run()->format.bpf();
  held_.resize(held_.size() + size);
  const auto bytes = std::span(held_).last(size);
  gst_adapter_copy(unread_.get(), bytes.data(), 0, size);
  gst_adapter_flush(unread_.get(), size);
  runs_.front().unread -= frames;
  read_ += frames;
  return bytes;
}

std::span<std::byte> MicrophoneQueue::finish(std::size_t frames) {
  const std::size_t bpf = run()->format.bpf();
  finished_ += frames;
  return std::span(held_).subspan((finished_frames() - frames) * bpf, frames * bpf);
}

void MicrophoneQueue::release(Outputs& outputs) {
  while (true) {
    for (; !marks_.empty() && marks_.front().frame == released_; marks_.pop_front()) {
      if (auto* event = std::get_if<EventPtr>(&marks_.front().what)) {
        if (GST_EVENT_TYPE(event->get()) == GST_EVENT_SEGMENT) {
          gst_event_copy_segment(event->get(), &segment_);
        }
        outputs.emplace_back(std::move(*event));
      } else {
        current_ = std::get<Metadata>(marks_.front().what);
      }
    }
    if (released_ == finished_) {
      return;
    }
    const std::size_t frames =
        std::min(finished_, marks_.empty() ? finished_ : marks_.front().frame) - released_;
    const std::size_t size = frames * current_.format.bpf();
    outputs.emplace_back(make_output(std::span(held_).first(size), frames));
    held_.erase(held_.begin(), held_.begin() + size);
    released_ += frames;
  }
}

void MicrophoneQueue::flush() {
  std::deque<Mark> marks = std::move(marks_);
  *this = MicrophoneQueue(mono_);
  for (Mark& mark : marks) {
    if (auto* event = std::get_if<EventPtr>(&mark.what); event && survives_flush(event->get())) {
      push(std::move(*event));
    }
  }
}

BufferPtr MicrophoneQueue::make_output(std::span<std::byte> bytes, std::size_t frames) const {
  AudioFormat format = current_.format;
  if (mono_) {
    bytes = first_channel(bytes, format);
    format.channels = 1;
  }
  if ((current_.flags & GST_BUFFER_FLAG_GAP) != 0) {
    gst_audio_format_info_fill_silence(gst_audio_format_get_info(format.sample), bytes.data(),
                                       bytes.size());
  }
  BufferPtr buffer = make_buffer(bytes, format);
  const guint64 since = released_ - current_.frame;
  const GstClockTime elapsed = duration_of(since, format.rate_hz);
  buffer->pts = timestamp();
  buffer->duration = duration_of(since + frames, format.rate_hz) - elapsed;
  if (current_.offset != GST_BUFFER_OFFSET_NONE) {
    buffer->offset = current_.offset + since;
    buffer->offset_end = buffer->offset + frames;
  }
  GST_BUFFER_FLAG_SET(buffer.get(), since == 0 ? current_.flags : current_.flags & ~kStartFlags);
  if (current_.with_metas) {
    copy_metas(current_.with_metas.get(), buffer.get(), elapsed);
  }
  return buffer;
}

}  // namespace mpfkf::gst
