#pragma once

#include <gst/gst.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "mailbox.h"
#include "state.h"

namespace mpfkf::gst {

/// The element's pads and threads, around a State.
///
/// The microphone is live if its upstream says so in the latency query. A live microphone's thread
/// processes and pushes its own audio, and never waits for the reference. Any other microphone is
/// queued, and a task on the source pad processes it as the reference comes in, so that it does not
/// matter which thread feeds which pad. The far pad's thread only queues. At a full queue it waits,
/// unless the microphone has stalled or is not linked: then the oldest audio is dropped, so that
/// the loudspeaker plays on. A microphone that says that it is not live never counts as stalled.
///
/// Lock order: a pad's stream lock, then mutex_, which guards the members that follow it, then the
/// mailbox's own. Of the application's calls, only get-echo-path waits for mutex_. Nothing is
/// pushed, posted or queried, and no clock is read, while mutex_ is held.
class Element {
 public:
  Element(GstElement* element, GstPad* near, GstPad* far, GstPad* src)
      : element_(element), near_pad_(near), far_pad_(far), src_pad_(src) {}

  void set_property(guint id, const GValue* value);
  void get_property(guint id, GValue* value);
  void reset();
  SamplePtr echo_path(guint near_channel, guint far_channel);
  bool set_echo_path(guint near_channel, guint far_channel, GstSample* sample);

  /// Fails, with an error on the bus, for a setting past its limit.
  bool start();
  void stop();
  void set_playing(bool playing);
  void activate(GstPad* pad, bool active);

  GstFlowReturn near_chain(BufferPtr buffer);
  bool near_event(EventPtr event);
  GstFlowReturn far_chain(BufferPtr buffer);
  bool far_event(EventPtr event);
  bool src_event(EventPtr event);
  bool query_latency(GstQuery* query);
  bool query_drain(GstQuery* query);

  /// For the ACCEPT_CAPS query, a refusal is a warning. For the CAPS event, it is an error.
  bool gives_mono() const { return mailbox_.settings().config.beamforming; }
  bool accept_caps(GstPad* pad, GstCaps* caps);
  bool set_caps(GstPad* pad, GstCaps* caps);

 private:
  using Lock = std::unique_lock<std::mutex>;
  using Clock = std::chrono::steady_clock;

  struct Sink : SinkStream {
    bool flushing = true;
    bool eos = false;  ///< Or SEGMENT_DONE.
    bool refused = false;
    bool had_data = false;
    std::optional<guint> group_id;
    guint64 flushes = 0;
  };

  /// What start() resets.
  struct Streaming {
    Sink near;
    Sink far;
    GstFlowReturn flow = GST_FLOW_OK;
    bool needs_liveness = true;
    bool controlled = false;
    bool task_running = false;
    bool idle = true;  ///< All that can go out has.
    bool draining = false;
    bool pushed_eos = false;
    bool dropped_far = false;
    bool far_absent = false;  ///< far_sink is not linked, and is waited for no more.
    int flushing_seeks = 0;
    bool rebasing = false;  ///< Between a seek without a flush and the far end's new segment.
    std::optional<guint64> near_base;               ///< Of the microphone's new segment.
    std::optional<Clock::time_point> near_seen_at;  ///< Absent unless PLAYING.
    std::optional<Clock::time_point> starved_since;
    std::vector<std::string> warned_of;
  };

  void take_requests();
  void take_requests_if_idle();
  void publish();
  void set_flushing(Sink& sink, bool flushing);
  bool flush_near(EventPtr event);
  bool drain(Lock& lock);
  void track_event(Lock& lock, Sink& sink, GstEvent* event);
  bool negotiated(Lock& lock, GstPad* pad, Sink& sink);
  void refuse(Lock& lock, GstPad* pad, Sink& sink, const char* reason);
  bool wait_for_near_space(Lock& lock);
  bool wait_for_far_space(Lock& lock);
  std::optional<bool> query_live(Lock& lock);
  GstClockTimeDiff running_time(Lock& lock);
  bool seek(EventPtr event);

  void run(Lock& lock);
  void loop();
  void note_far_stall(Lock& lock);
  State::Progress advance(Lock& lock);
  void push_event(Lock& lock, EventPtr event);
  void warn_once(Lock& lock, const std::string& text);

  GstElement* element_;
  GstPad* near_pad_;
  GstPad* far_pad_;
  GstPad* src_pad_;

  // These belong to whichever thread pushes.
  Outputs outputs_;
  std::vector<EventPtr> overtaken_;  ///< Sticky events that ran into a flush.

  Mailbox mailbox_;

  std::mutex mutex_;
  std::condition_variable item_add_;  ///< For the task.
  std::condition_variable item_del_;  ///< For the sink pads.
  Settings settings_;                 ///< As the stream runs with them.
  EchoPaths echo_paths_;
  std::optional<State> state_;  ///< There whenever a pad is not flushing.
  Streaming streaming_;
  Sink& near_ = streaming_.near;
  Sink& far_ = streaming_.far;
};

}  // namespace mpfkf::gst
