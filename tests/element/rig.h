#pragma once

#include <gst/check/gstharness.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "element/recorder.h"
#include "support/measures.h"

namespace mpfkf::test {

inline constexpr int kRate = 16000;
/// The length of a live buffer.
inline constexpr GstClockTime kTick = 10 * GST_MSECOND;

/// A far talker, and its echo over a faint background.
struct Scene {
  explicit Scene(double seconds, double delay_s = 0.02, int rate_hz = kRate, unsigned seed = 1);

  Signal far;
  Signal microphone;
};

/// The frames of a mono signal between two times, or as many of them as there are.
Samples between(Samples signal, double from_s, double to_s, int rate_hz = kRate);

/// The 10 ms of a mono signal at a tick.
Samples at_tick(Samples signal, std::size_t tick, int rate_hz = kRate);

/// The source in front of one sink pad.
class Port {
 public:
  explicit Port(GstHarness* harness) : harness_(harness, gst_harness_teardown) {}

  GstHarness* harness() const { return harness_.get(); }

  /// The first also starts the stream. Returns whether the caps were taken.
  bool set_format(const Pcm& pcm);
  const Pcm& format() const { return pcm_; }

  /// Timestamps count frames from here on. GST_CLOCK_TIME_NONE leaves them out.
  void set_time(GstClockTime time);
  GstClockTime time() const;

  /// For the next buffer alone.
  void set_discont() { discont_ = true; }

  GstFlowReturn push(Samples samples) { return push_bytes(pcm_.encode(samples)); }
  GstFlowReturn push_bytes(std::span<const std::byte> bytes);

  /// Sees each buffer before it is pushed.
  std::function<void(GstBuffer*)> decorate;

  /// In buffers of some frames each. Throws unless all are taken.
  void push_all(Samples samples, std::size_t buffer_frames = 1024);

  bool send(GstEvent* event) const;
  bool send_segment(GstClockTime start, GstClockTime base) const;
  bool send_gap(GstClockTime duration);
  bool send_eos() const { return send(gst_event_new_eos()); }

  /// Flushes, and starts a segment in which timestamps are running time.
  void flush() const;

 private:
  std::unique_ptr<GstHarness, decltype(&gst_harness_teardown)> harness_;
  Pcm pcm_;
  bool started_ = false;
  bool discont_ = false;
  GstClockTime origin_ = 0;
  std::uint64_t frames_ = 0;
};

enum class Source { kFile, kLive };

/// The element between harnesses, with a test clock and a bus.
class Rig {
 public:
  /// `properties` are as in a launch line. Without a format, a pad is not negotiated.
  explicit Rig(Source source, const std::string& properties = "",
               const std::optional<Pcm>& near_format = Pcm{},
               const std::optional<Pcm>& far_format = Pcm{});
  ~Rig();

  GstElement* element() const { return element_.get(); }
  void set(const char* property, const char* value) const;

  /// Plays the microphone live. In each tick the clock advances, `each_tick` is called with the
  /// tick's number from 0, and the microphone's buffer is pushed.
  void play(Samples microphone, const std::function<void(std::size_t)>& each_tick);

  /// The same, with the far end's buffer in each tick for as long as it lasts.
  void play(Samples far_end, Samples microphone);

  void advance_clock(GstClockTime time) const;

  /// Pushes two whole files from two threads, and returns all that comes out.
  Recording run(Samples far_end, Samples microphone, std::size_t far_frames = 1024,
                std::size_t near_frames = 1024);

  /// Ends both streams, and returns all that has come out.
  Recording finish();

  /// A field of `stats`, whatever its type.
  double stat(const char* field) const;

  /// The delay of the strongest tap from a far channel to a microphone channel.
  double echo_delay_s(guint near_channel = 0, guint far_channel = 0) const;
  Signal echo_path(guint near_channel = 0, guint far_channel = 0, double* start_s = nullptr) const;

  /// Takes the messages of a type off the bus, or their texts, and drops all others.
  std::vector<gst::MessagePtr> messages(GstMessageType type, GstClockTime wait = 0) const;
  std::vector<std::string> texts(GstMessageType type, GstClockTime wait = 0) const;

 private:
  gst::ObjectPtr<GstElement> element_;
  gst::ObjectPtr<GstBus> bus_;
  gst::ObjectPtr<GstClock> clock_;

 public:
  Recorder output;
  Port near;
  Port far;
};

/// An element or a pipeline from a launch line.
gst::ObjectPtr<GstElement> launch(const std::string& line);

/// The text of an error or a warning.
std::string text_of(GstMessage* message);

}  // namespace mpfkf::test
