#pragma once

#include <gst/base/gstadapter.h>

#include <cstddef>
#include <deque>
#include <functional>
#include <span>
#include <variant>
#include <vector>

#include "timing/sink_stream.h"

namespace mpfkf::gst {

/// Something to push, or to do, once no lock is held.
using Output = std::variant<BufferPtr, EventPtr, std::function<void()>>;
using Outputs = std::vector<Output>;

/// The microphone from `near_sink` to `src`. Its bytes leave with the timestamps, flags and metas
/// that they came with, and between the same events.
///
/// A frame is pushed, read, finished and released. Bytes that nobody overwrites when they are
/// finished come out as they went in.
class MicrophoneQueue {
 public:
  /// Contiguous frames of one format.
  struct Run {
    AudioFormat format;
    GstClockTimeDiff start = 0;
    std::size_t unread = 0;
    bool closed = false;  ///< No frame will be added.
  };

  /// With `mono`, only the first channel leaves, and the caps say so.
  explicit MicrophoneQueue(bool mono) : mono_(mono) {}

  void push(TimedBuffer audio);
  void push(EventPtr event);
  void close_run();

  /// The oldest run, or null. All of it must have been released before it is popped.
  const Run* run() const { return runs_.empty() ? nullptr : &runs_.front(); }
  void pop_run() { runs_.pop_front(); }

  /// The duration of the unread frames, and a little for each event.
  GstClockTimeDiff level() const;
  std::size_t unfinished_frames() const { return read_ - finished_; }
  std::size_t finished_frames() const { return finished_ - released_; }

  std::span<const std::byte> read(std::size_t frames);
  std::span<std::byte> finish(std::size_t frames);
  void release(Outputs& outputs);

  /// Of the next frame to be released.
  const GstSegment& segment() const { return segment_; }
  GstClockTime timestamp() const { return current_.time_at(released_); }

  /// Drops all but the events that survive a flush.
  void flush();

 private:
  /// What holds from `frame` on, until the next one.
  struct Metadata {
    guint64 frame = 0;
    AudioFormat format{};
    GstClockTime timestamp = GST_CLOCK_TIME_NONE;
    guint64 offset = GST_BUFFER_OFFSET_NONE;
    guint flags = 0;
    std::shared_ptr<GstBuffer> with_metas{};

    GstClockTime time_at(guint64 later_frame) const;
  };

  struct Mark {
    guint64 frame;
    std::variant<Metadata, EventPtr> what;
  };

  BufferPtr make_output(std::span<std::byte> bytes, std::size_t frames) const;

  bool mono_;
  ObjectPtr<GstAdapter, g_object_unref> unread_{gst_adapter_new()};
  std::vector<std::byte> held_;  ///< From released_ to read_.
  std::deque<Run> runs_;
  std::deque<Mark> marks_;
  Metadata newest_;
  Metadata current_;
  GstSegment segment_{};
  guint64 pushed_ = 0;
  guint64 read_ = 0;
  guint64 finished_ = 0;
  guint64 released_ = 0;
};

/// Whether downstream still needs an event that a flush has overtaken.
bool survives_flush(GstEvent* event);

}  // namespace mpfkf::gst
