#pragma once

#include <gst/audio/audio.h>

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "handles.h"

namespace mpfkf::cancel {

/// A pipeline without a clock, which its owner feeds and drains.
class Pipeline {
 public:
  /// `line` is ours, and holds no text of the user's. Its errors are said to be about `subject`.
  Pipeline(const std::string& line, std::string subject);
  ~Pipeline() { gst_element_set_state(pipeline_.get(), GST_STATE_NULL); }
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// It lasts as long as the pipeline.
  GstElement* element(const char* name) const;

  void play();

  /// Empties the bus. Throws for an error on it, and if the command was interrupted.
  void poll();

  /// The next sample of the appsink named "sink", or null at the end. It polls meanwhile.
  gst::SamplePtr pull();

  /// Gets every message that is no error.
  std::function<void(GstMessage*)> on_message;

 private:
  gst::ObjectPtr<GstElement> pipeline_;
  std::string subject_;
};

/// Of an error or a warning.
std::string text_of(GstMessage* message);

/// Pushes audio into an element's pad from the caller's thread, which an appsrc would not.
class Feed {
 public:
  Feed(GstElement* element, const char* pad);
  ~Feed() { gst_pad_set_active(pad_.get(), FALSE); }
  Feed(const Feed&) = delete;
  Feed& operator=(const Feed&) = delete;

  /// Begins a stream whose first frame has the timestamp `start`.
  void begin(const GstAudioInfo& format, GstClockTime start);

  /// Returns whether it was taken.
  bool push(std::span<const std::byte> audio);
  bool has_pushed() const { return frames_ > 0; }

  void send(GstEvent* event) { gst_pad_push_event(pad_.get(), event); }

 private:
  gst::ObjectPtr<GstPad> pad_;
  GstAudioInfo format_{};
  GstClockTime start_ = 0;
  std::uint64_t frames_ = 0;
};

}  // namespace mpfkf::cancel
