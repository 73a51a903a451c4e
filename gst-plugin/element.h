#pragma once

#include <gst/gst.h>

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "call.h"

namespace mpfkf::gst {

/// The element's pads and threads, around a Call.
///
/// A live microphone's thread runs the call itself and never waits. Any other microphone is
/// queued, and a task on the source pad runs the call whenever the reference allows it, so that it
/// does not matter which thread feeds which pad. The far pad's thread only ever queues.
///
/// Lock order: a pad's stream lock, then mutex_, which guards the members that follow it.
/// Nothing is pushed, posted or queried, and no clock is read, while mutex_ is held.
class Element {
 public:
  Element(GstElement* element, GstPad* near, GstPad* far, GstPad* source);

  void set_property(Property property, const GValue* value);
  void get_property(Property property, GValue* value);
  void reset();
  SamplePtr echo_path(guint near_channel, guint far_channel);

  /// Fails, with an error on the bus, for a setting past its limit.
  bool start();
  void stop();
  void set_playing(bool playing);
  bool activate(GstPad* pad, bool active);

  GstFlowReturn near_chain(BufferPtr buffer);
  bool near_event(EventPtr event);
  GstFlowReturn far_chain(BufferPtr buffer);
  bool far_event(EventPtr event);
  bool source_event(EventPtr event);
  bool query_latency(GstQuery* query);

 private:
  using Lock = std::unique_lock<std::mutex>;
  using WallClock = std::chrono::steady_clock;

  struct Side {
    Inlet inlet;
    bool flushing = true;
    bool ended = false;
    bool refused = false;  ///< Its caps are missing or past the limits.
  };

  /// What start() makes and stop() drops.
  struct State {
    State(GstElement* element, const Settings& settings) : call(element, settings) {}

    Call call;
    Side near;
    Side far;
    GstFlowReturn flow = GST_FLOW_OK;  ///< A failure downstream that upstream has yet to hear of.
    bool liveness_in_doubt = true;
    bool task_running = false;
    bool output_ended = false;
    bool warned_of_wait = false;
    int seeks_under_way = 0;
    std::uint64_t far_flushes = 0;
    std::optional<WallClock::time_point> near_seen_at;  ///< Absent unless PLAYING.
    std::optional<WallClock::time_point> starved_since;
  };

  bool near_open() const { return state_ && !state_->near.flushing; }
  bool far_open() const { return state_ && !state_->far.flushing; }

  void set_flushing(Side State::*side, bool flushing);
  bool flush_near(EventPtr event);
  bool set_caps(Lock& lock, GstPad* pad, Side& side, GstEvent* event);
  bool require_format(Lock& lock, GstPad* pad, Side& side);
  void refuse(Lock& lock, GstPad* pad, Side& side, const std::string& reason);
  void tell_far_state();
  bool admit_near(Lock& lock);
  bool admit_far(Lock& lock);
  void queue_far(Lock& lock, Chunk chunk);
  void learn_liveness(Lock& lock);
  std::optional<Nanoseconds> read_clock(Lock& lock);
  bool seek(EventPtr event);

  void run(Lock& lock);
  void run_task();
  void wait_for_reference(Lock& lock);
  Call::Progress advance(Lock& lock);
  void push_event(Lock& lock, EventPtr event);
  void post(Lock& lock, MessagePtr message);

  GstElement* element_;
  GstPad* near_;
  GstPad* far_;
  GstPad* source_;

  // These belong to whichever thread runs the call.
  Outputs outputs_;
  std::vector<EventPtr> overtaken_;  ///< Sticky events that ran into a flush.

  std::mutex mutex_;
  std::condition_variable work_;  ///< For the task.
  std::condition_variable room_;  ///< For the sink pads.
  Settings settings_;
  std::optional<State> state_;
};

}  // namespace mpfkf::gst
