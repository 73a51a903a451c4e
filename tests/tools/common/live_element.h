#pragma once

#include <gst/gst.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>

#include "handles.h"
#include "support/signals.h"

namespace mpfkf::test {

/// Starts GStreamer with no plugin, unless that is done, and loads the one at `path`.
void load_plugin(const std::filesystem::path& path);

/// mpfkfaec between live sources, driven as fast as it will go. It stands between bare pads, since
/// the queue and the system calls of a GstHarness would be timed along with it.
class LiveElement {
 public:
  struct Format {
    int rate_hz;
    std::size_t far_channels = 1;
    std::size_t near_channels = 1;
    bool s16 = false;  ///< The buffers hold 16-bit integers in place of floats.
  };

  /// `description` is the element with its properties, as in a launch line.
  explicit LiveElement(const Format& format, const std::string& description = "mpfkfaec");
  ~LiveElement();
  LiveElement(const LiveElement&) = delete;
  LiveElement& operator=(const LiveElement&) = delete;

  /// Each pad's timestamps count its own frames.
  void push_far(Samples interleaved) { push(far_, interleaved); }
  void push_near(Samples interleaved) { push(near_, interleaved); }

  /// The element appends to this, and the caller takes from it.
  Signal& output() { return output_; }

 private:
  struct Source {
    gst::ObjectPtr<GstPad> pad;
    std::size_t channels;
    std::uint64_t frames = 0;
  };

  void start(const Source& source, const char* element_pad) const;
  void push(Source& source, Samples interleaved) const;
  static GstFlowReturn receive(GstPad* pad, GstObject* parent, GstBuffer* buffer);

  Format format_;
  gst::ObjectPtr<GstElement> element_;
  Source far_;
  Source near_;
  gst::ObjectPtr<GstPad> sink_;
  Signal output_;
};

}  // namespace mpfkf::test
