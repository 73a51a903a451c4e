#pragma once

#include <gst/gst.h>

#include <condition_variable>
#include <mutex>
#include <optional>
#include <vector>

#include "element/pcm.h"

namespace mpfkf::test {

/// What has passed a pad.
struct Recording {
  struct Buffer {
    std::size_t first_frame;
    std::size_t frames;
    GstClockTime timestamp;
    GstClockTime duration;
    guint64 offset;
    bool discont;
    bool gap;
    GstClockTime reference_timestamp;
    std::optional<int> level;  ///< Of the audio level meta, as is `voice`.
    bool voice;
  };

  struct Event {
    GstEventType type;
    std::size_t frame;  ///< How many had passed.

    bool operator==(const Event&) const = default;
  };

  /// The frames at which events of a type passed.
  std::vector<std::size_t> frames_of(GstEventType type) const;

  Bytes bytes;  ///< Interleaved.
  Signal samples;
  std::size_t frames = 0;
  std::vector<Buffer> buffers;
  std::vector<Event> events;
};

/// Records an element's `src` pad, which must have stopped before this is destroyed.
class Recorder {
 public:
  explicit Recorder(GstElement* element);
  ~Recorder();

  Recording recording() const;
  std::size_t frames() const;

  /// Returns the recording so far, and begins another.
  Recording take();

  /// These throw after a long wait in vain.
  void wait_for_frames(std::size_t count);
  void wait_for_eos() { wait_for(GST_EVENT_EOS); }
  void wait_for(GstEventType last_event);

 private:
  void record(GstPadProbeInfo* info);

  gst::ObjectPtr<GstPad> pad_;
  gulong probe_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  Pcm pcm_;
  Recording recording_;
};

}  // namespace mpfkf::test
