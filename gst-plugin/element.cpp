#include "element.h"

#include <algorithm>
#include <stdexcept>
#include <string>
#include <utility>

#include "log.h"

namespace mpfkf::gst {
namespace {

/// A live microphone that has sent nothing for this long no longer holds back the far end.
constexpr std::chrono::milliseconds kStall{500};
/// Longer than decodebin takes to link a pad.
constexpr std::chrono::seconds kPatience{3};

/// Lets go of a lock for as long as it lives.
class Unlocked {
 public:
  explicit Unlocked(std::unique_lock<std::mutex>& lock) : lock_(lock) { lock_.unlock(); }
  ~Unlocked() { lock_.lock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;

 private:
  std::unique_lock<std::mutex>& lock_;
};

bool is_fatal(GstFlowReturn flow) {
  return flow == GST_FLOW_NOT_LINKED || flow < GST_FLOW_EOS;
}

}  // namespace

Element::Element(GstElement* element, GstPad* near, GstPad* far, GstPad* source)
    : element_(element), near_(near), far_(far), source_(source) {}

void Element::set_property(Property property, const GValue* value) {
  Lock lock(mutex_);
  Settings wanted = settings_;
  write_property(wanted, property, value);
  if (!state_) {
    // There may be no bus yet to carry an error, so start() does the checking.
    settings_ = wanted;
    return;
  }
  try {
    check(wanted);
    state_->call.check_fit(wanted);
  } catch (const std::invalid_argument& refusal) {
    post(lock, make_warning(element_, GST_LIBRARY_ERROR, GST_LIBRARY_ERROR_SETTINGS,
                            std::string("The change is refused: ") + refusal.what()));
    return;
  }
  state_->call.settings_changed(std::exchange(settings_, wanted));
  work_.notify_one();
}

void Element::get_property(Property property, GValue* value) {
  const Lock lock(mutex_);
  if (property == Property::kStats) {
    g_value_take_boxed(value, make_stats(state_ ? state_->call.stats() : Stats{}).release());
  } else {
    read_property(settings_, property, value);
  }
}

void Element::reset() {
  const Lock lock(mutex_);
  if (state_) {
    state_->call.reset();
  }
}

SamplePtr Element::echo_path(guint near_channel, guint far_channel) {
  const Lock lock(mutex_);
  return state_ ? state_->call.echo_path(near_channel, far_channel) : nullptr;
}

bool Element::start() {
  Lock lock(mutex_);
  try {
    check(settings_);
  } catch (const std::invalid_argument& refusal) {
    post(lock, make_error(element_, GST_LIBRARY_ERROR, GST_LIBRARY_ERROR_SETTINGS, refusal.what()));
    return false;
  }
  state_.emplace(element_, settings_);
  return true;
}

void Element::stop() {
  // The microphone's thread may have started it after the source pad was shut.
  gst_pad_stop_task(source_);
  const Lock lock(mutex_);
  state_.reset();
  outputs_.clear();
  overtaken_.clear();
}

void Element::set_playing(bool playing) {
  const Lock lock(mutex_);
  if (state_) {
    state_->near_seen_at = playing ? std::optional(WallClock::now()) : std::nullopt;
    room_.notify_all();
  }
}

bool Element::activate(GstPad* pad, bool active) {
  set_flushing(pad == far_ ? &State::far : &State::near, !active);
  if (pad == source_ && !active) {
    gst_pad_stop_task(source_);
  }
  return true;
}

void Element::set_flushing(Side State::*side, bool flushing) {
  const Lock lock(mutex_);
  if (state_) {
    ((*state_).*side).flushing = flushing;
    work_.notify_one();
    room_.notify_all();
  }
}

GstFlowReturn Element::near_chain(BufferPtr buffer) {
  Lock lock(mutex_);
  if (!admit_near(lock)) {
    return GST_FLOW_FLUSHING;
  }
  if (!require_format(lock, near_, state_->near)) {
    return GST_FLOW_NOT_NEGOTIATED;
  }
  if (auto chunk = state_->near.inlet.take(std::move(buffer), state_->call.live() == true)) {
    const std::optional<Nanoseconds> clock = read_clock(lock);
    state_->call.push_near(std::move(*chunk), clock);
    if (state_->near_seen_at) {
      state_->near_seen_at = WallClock::now();
    }
    run(lock);
  }
  return near_open() ? std::exchange(state_->flow, GST_FLOW_OK) : GST_FLOW_FLUSHING;
}

bool Element::near_event(EventPtr event) {
  const GstEventType type = GST_EVENT_TYPE(event.get());
  if (type == GST_EVENT_FLUSH_START || type == GST_EVENT_FLUSH_STOP) {
    return flush_near(std::move(event));
  }
  if (!GST_EVENT_IS_SERIALIZED(event.get())) {
    return gst_pad_push_event(source_, event.release());
  }
  Lock lock(mutex_);
  if (type == GST_EVENT_GAP ? !admit_near(lock) : !near_open()) {
    return false;
  }
  Side& near = state_->near;
  if (type == GST_EVENT_STREAM_START) {
    state_->liveness_in_doubt = true;
    state_->output_ended = false;
    near.ended = false;
  } else if (type == GST_EVENT_CAPS && !set_caps(lock, near_, near, event.get())) {
    return false;
  } else if (type == GST_EVENT_SEGMENT) {
    near.inlet.set_segment(event.get());
  } else if (type == GST_EVENT_GAP) {
    const Span span = near.inlet.take_gap(event.get()).span;
    const std::optional<Nanoseconds> clock = read_clock(lock);
    state_->call.push_near_gap(std::move(event), span, clock);
  } else if (type == GST_EVENT_EOS) {
    near.ended = true;
  }
  if (event) {
    state_->call.push_near(std::move(event));
  }
  run(lock);
  return true;
}

bool Element::flush_near(EventPtr event) {
  set_flushing(&State::near, true);
  if (GST_EVENT_TYPE(event.get()) == GST_EVENT_FLUSH_START) {
    return gst_pad_push_event(source_, event.release());
  }
  gst_pad_pause_task(source_);
  if (const Lock lock(mutex_); state_) {
    state_->call.flush_near();
    if (state_->call.live() == true) {
      state_->near.inlet.interrupt();
    } else {
      state_->near.inlet.restart();
    }
    state_->near.ended = false;
    state_->output_ended = false;
    state_->task_running = false;
    state_->liveness_in_doubt = true;
    state_->flow = GST_FLOW_OK;
    state_->near.flushing = false;
  }
  const bool passed = gst_pad_push_event(source_, event.release());
  for (const EventPtr& sticky : std::exchange(overtaken_, {})) {
    gst_pad_store_sticky_event(source_, sticky.get());
  }
  return passed;
}

bool Element::set_caps(Lock& lock, GstPad* pad, Side& side, GstEvent* event) {
  GstCaps* caps = nullptr;
  gst_event_parse_caps(event, &caps);
  try {
    side.inlet.set_caps(caps);
    side.refused = false;
  } catch (const std::invalid_argument& refusal) {
    refuse(lock, pad, side, refusal.what());
  }
  return !side.refused;
}

bool Element::require_format(Lock& lock, GstPad* pad, Side& side) {
  if (!side.inlet.has_format() && !side.refused) {
    refuse(lock, pad, side,
           "data came without caps. Put wavparse or a decoder in front of the pad.");
  }
  return !side.refused;
}

void Element::refuse(Lock& lock, GstPad* pad, Side& side, const std::string& reason) {
  side.refused = true;
  post(lock, make_error(element_, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
                        GST_PAD_NAME(pad) + (": " + reason)));
  tell_far_state();
}

/// A far end that was refused is as good as ended: the microphone does not wait for it.
void Element::tell_far_state() {
  state_->call.set_far_ended(state_->far.ended || state_->far.refused);
  work_.notify_one();
}

/// Waits for room in the microphone's queue. Returns false when flushing.
bool Element::admit_near(Lock& lock) {
  if (near_open() && state_->liveness_in_doubt) {
    state_->liveness_in_doubt = false;
    learn_liveness(lock);
  }
  room_.wait(lock,
             [this] { return !near_open() || !state_->task_running || !state_->call.near_full(); });
  return near_open();
}

void Element::learn_liveness(Lock& lock) {
  gboolean live = FALSE;
  bool answered = false;
  {
    const Unlocked unlocked(lock);
    const QueryPtr query(gst_query_new_latency());
    answered = gst_pad_peer_query(near_, query.get());
    gst_query_parse_latency(query.get(), &live, nullptr, nullptr);
  }
  if (answered) {
    state_->call.set_live(live);
    room_.notify_all();
  }
}

std::optional<Nanoseconds> Element::read_clock(Lock& lock) {
  if (state_->call.live() == false) {
    return std::nullopt;
  }
  const Unlocked unlocked(lock);
  const GstClockTime now = gst_element_get_current_running_time(element_);
  return now <= Timeline::kMaxTime ? std::optional<Nanoseconds>(now) : std::nullopt;
}

// Any result but OK would make a tee stop the loudspeaker too.
GstFlowReturn Element::far_chain(BufferPtr buffer) {
  Lock lock(mutex_);
  if (admit_far(lock) && require_format(lock, far_, state_->far)) {
    if (auto chunk = state_->far.inlet.take(std::move(buffer), state_->call.live() == true)) {
      queue_far(lock, std::move(*chunk));
    }
  }
  return far_open() ? GST_FLOW_OK : GST_FLOW_FLUSHING;
}

bool Element::far_event(EventPtr event) {
  const GstEventType type = GST_EVENT_TYPE(event.get());
  if (type == GST_EVENT_FLUSH_START) {
    set_flushing(&State::far, true);
  }
  Lock lock(mutex_);
  if (!state_ || !GST_EVENT_IS_SERIALIZED(event.get())) {
    return true;
  }
  Side& far = state_->far;
  if (type == GST_EVENT_FLUSH_STOP) {
    state_->call.flush_far();
    ++state_->far_flushes;
    far.inlet.restart();
    far.flushing = false;
    far.ended = false;
  } else if (type == GST_EVENT_STREAM_START) {
    far.ended = false;
  } else if (type == GST_EVENT_CAPS) {
    set_caps(lock, far_, far, event.get());
  } else if (type == GST_EVENT_SEGMENT) {
    far.inlet.set_segment(event.get());
  } else if (type == GST_EVENT_GAP && admit_far(lock)) {
    queue_far(lock, far.inlet.take_gap(event.get()));
  } else if (type == GST_EVENT_EOS) {
    far.ended = true;
  }
  tell_far_state();
  return true;
}

/// Waits for room in the reference's queue, or until it is right to overwrite the oldest audio.
/// Returns false if the audio is of no use.
bool Element::admit_far(Lock& lock) {
  const auto wanted = [this] { return far_open() && !state_->output_ended; };
  while (wanted() && state_->call.far_full()) {
    const std::optional<bool> live = state_->call.live();
    if (!state_->near_seen_at || live == false) {
      room_.wait(lock);
    } else if (const auto stalled_at = *state_->near_seen_at + kStall;
               WallClock::now() < stalled_at) {
      room_.wait_until(lock, stalled_at);
    } else if (live == true) {
      break;
    } else if (learn_liveness(lock); !state_->call.live()) {
      room_.wait_for(lock, kStall);
    }
  }
  if (far_open() && !wanted()) {
    state_->far.inlet.interrupt();
  }
  return wanted();
}

void Element::queue_far(Lock& lock, Chunk chunk) {
  const std::optional<Nanoseconds> clock = read_clock(lock);
  state_->call.push_far(std::move(chunk), clock);
  work_.notify_one();
}

bool Element::source_event(EventPtr event) {
  if (GST_EVENT_TYPE(event.get()) == GST_EVENT_SEEK) {
    return seek(std::move(event));
  }
  if (GST_EVENT_TYPE(event.get()) == GST_EVENT_LATENCY) {
    GstClockTime latency = 0;
    gst_event_parse_latency(event.get(), &latency);
    if (const Lock lock(mutex_); state_ && latency <= Timeline::kMaxTime) {
      state_->call.set_pipeline_latency(latency);
    }
  }
  return gst_pad_push_event(near_, event.release());
}

/// Files are sought together. The task rests meanwhile, or it would pair the microphone from after
/// the seek with the reference from before it.
bool Element::seek(EventPtr event) {
  GstSeekFlags flags{};
  gst_event_parse_seek(event.get(), nullptr, nullptr, &flags, nullptr, nullptr, nullptr, nullptr);
  const int rests = (flags & GST_SEEK_FLAG_FLUSH) != 0 ? 1 : 0;
  const auto send = [&event](Lock& lock, GstPad* pad) {
    const Unlocked unlocked(lock);
    return gst_pad_push_event(pad, gst_event_ref(event.get()));
  };

  Lock lock(mutex_);
  if (!state_ || state_->call.live() == true) {
    return send(lock, near_);
  }
  const std::uint64_t far_flushes = state_->far_flushes;
  state_->seeks_under_way += rests;
  const bool done = send(lock, near_);
  // One source may feed both pads, and has then flushed both.
  if (done && state_ && state_->far_flushes == far_flushes) {
    send(lock, far_);
  }
  if (state_) {
    state_->seeks_under_way = std::max(0, state_->seeks_under_way - rests);
    work_.notify_one();
  }
  return done;
}

bool Element::query_latency(GstQuery* query) {
  if (!gst_pad_peer_query(near_, query)) {
    return false;
  }
  gboolean live = FALSE;
  GstClockTime least = 0;
  GstClockTime most = 0;
  gst_query_parse_latency(query, &live, &least, &most);
  const Lock lock(mutex_);
  if (!state_) {
    return false;
  }
  const GstClockTime own = state_->call.announce_latency();
  gst_query_set_latency(query, live, least + own,
                        GST_CLOCK_TIME_IS_VALID(most) ? most + own : most);
  state_->liveness_in_doubt |= state_->call.live() != static_cast<bool>(live);
  return true;
}

/// Has the call catch up with the microphone, in this thread unless it might have to wait.
void Element::run(Lock& lock) {
  if (state_->task_running) {
    work_.notify_one();
  } else if (state_->call.live() == true || !state_->call.has_near_audio()) {
    while (near_open() && advance(lock) == Call::Progress::kMore) {
    }
  } else {
    state_->task_running = true;
    const Unlocked unlocked(lock);
    gst_pad_start_task(
        source_, [](gpointer self) { static_cast<Element*>(self)->run_task(); }, this, nullptr);
  }
}

void Element::run_task() {
  try {
    Lock lock(mutex_);
    while (near_open()) {
      const Call::Progress progress =
          state_->seeks_under_way > 0 ? Call::Progress::kIdle : advance(lock);
      if (progress == Call::Progress::kStarved) {
        wait_for_reference(lock);
      } else if (progress == Call::Progress::kIdle && near_open()) {
        work_.wait(lock);
      }
    }
  } catch (const std::exception& failure) {
    set_flushing(&State::near, true);
    GST_ELEMENT_ERROR(element_, STREAM, FAILED, ("%s", failure.what()), (nullptr));
  }
  gst_pad_pause_task(source_);
}

void Element::wait_for_reference(Lock& lock) {
  if (!state_->starved_since) {
    state_->starved_since = WallClock::now();
  }
  if (state_->warned_of_wait || state_->call.live() == true) {
    work_.wait(lock);
  } else if (work_.wait_until(lock, *state_->starved_since + kPatience) ==
             std::cv_status::timeout) {
    state_->warned_of_wait = true;
    post(lock, make_warning(element_, GST_STREAM_ERROR, GST_STREAM_ERROR_FAILED,
                            "Still waiting for audio or EOS on far_sink. The microphone is not "
                            "live, so it waits for the reference: link far_sink, or set "
                            "is-live=true on the microphone's source."));
  }
}

/// The task gets kMore whenever the lock was let go, since it may have missed a wake-up.
Call::Progress Element::advance(Lock& lock) {
  outputs_.clear();
  const Call::Progress progress = state_->call.advance(outputs_);
  room_.notify_all();
  if (outputs_.empty()) {
    return progress;
  }
  state_->starved_since.reset();
  for (Output& output : outputs_) {
    if (auto* buffer = std::get_if<BufferPtr>(&output)) {
      GstFlowReturn flow = GST_FLOW_OK;
      {
        const Unlocked unlocked(lock);
        flow = gst_pad_push(source_, buffer->release());
      }
      state_->flow = flow != GST_FLOW_OK ? flow : state_->flow;
    } else if (auto* event = std::get_if<EventPtr>(&output)) {
      push_event(lock, std::move(*event));
    } else {
      post(lock, std::move(std::get<MessagePtr>(output)));
    }
  }
  return state_->task_running ? Call::Progress::kMore : progress;
}

void Element::push_event(Lock& lock, EventPtr event) {
  GstFlowReturn unreported = GST_FLOW_OK;
  if (GST_EVENT_TYPE(event.get()) == GST_EVENT_EOS && state_->near.ended) {
    unreported = std::exchange(state_->flow, GST_FLOW_OK);
    state_->output_ended = true;
    state_->call.flush_far();
    room_.notify_all();
  }
  const Unlocked unlocked(lock);
  if (is_fatal(unreported)) {
    GST_ELEMENT_FLOW_ERROR(element_, unreported);
  }
  // A flushing pad drops even the caps, which upstream will not send again.
  if (!gst_pad_push_event(source_, gst_event_ref(event.get())) && outlasts_flush(event.get()) &&
      GST_PAD_IS_FLUSHING(source_)) {
    overtaken_.push_back(std::move(event));
  }
}

void Element::post(Lock& lock, MessagePtr message) {
  const Unlocked unlocked(lock);
  gst_element_post_message(element_, message.release());
}

}  // namespace mpfkf::gst
