#include "element.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "late_pads.h"
#include "log.h"

namespace mpfkf::gst {
namespace {

/// A stream that has sent nothing for this long has stalled.
constexpr std::chrono::seconds kStall{3};
/// A drain waits no longer for the reference, which may have to come from its own thread.
constexpr std::chrono::seconds kDrainWait{1};

/// Returns what `call` returns, which it runs without the lock.
template <class Call>
auto unlocked(std::unique_lock<std::mutex>& lock, const Call& call) {
  const auto relock = [](auto* held) { held->lock(); };
  const std::unique_ptr<std::unique_lock<std::mutex>, decltype(relock)> guard(&lock, relock);
  lock.unlock();
  return call();
}

}  // namespace

void Element::set_property(guint id, const GValue* value) {
  try {
    const Setting& setting = *setting_of(id);
    mailbox_.set(setting, from_gvalue(setting, value));
  } catch (const std::invalid_argument& refusal) {
    GST_ELEMENT_WARNING(element_, LIBRARY, SETTINGS, ("The change is refused: %s", refusal.what()),
                        (nullptr));
  }
  take_requests_if_idle();
}

void Element::get_property(guint id, GValue* value) {
  if (const Setting* setting = setting_of(id)) {
    to_gvalue(setting->field.get(mailbox_.settings()), value);
  } else {
    g_value_take_boxed(value, make_stats(mailbox_.stats()).release());
  }
}

void Element::reset() {
  mailbox_.reset();
  take_requests_if_idle();
}

SamplePtr Element::echo_path(guint near_channel, guint far_channel) {
  const Lock lock(mutex_);
  take_requests();
  const Processor* processor = state_ ? state_->processor() : nullptr;
  return processor != nullptr ? get_echo_path(*processor, near_channel, far_channel) : nullptr;
}

bool Element::set_echo_path(guint near_channel, guint far_channel, GstSample* sample) {
  try {
    mailbox_.set_echo_path({near_channel, far_channel},
                           parse_echo_path(near_channel, far_channel, sample));
  } catch (const std::invalid_argument& refusal) {
    GST_ELEMENT_WARNING(element_, LIBRARY, SETTINGS,
                        ("The echo path is refused: %s", refusal.what()), (nullptr));
    return false;
  }
  take_requests_if_idle();
  return true;
}

/// A busy stream takes them itself, before its next block.
void Element::take_requests_if_idle() {
  if (const Lock lock(mutex_, std::try_to_lock); lock) {
    take_requests();
  }
}

void Element::take_requests() {
  std::optional<Mailbox::Requests> requests = mailbox_.take();
  if (!requests) {
    return;
  }
  const Settings before = std::exchange(settings_, requests->settings);
  if (state_) {
    state_->settings_changed(before);
  }
  if (requests->reset) {
    echo_paths_.clear();
    if (state_) {
      state_->reset();
    }
  }
  for (auto& [channels, path] : requests->echo_paths) {
    const auto kept = echo_paths_.insert_or_assign(channels, std::move(path));
    if (state_ && state_->processor() != nullptr) {
      gst::set_echo_path(*state_->processor(), *kept.first);
    }
  }
  publish();
  item_add_.notify_one();
}

void Element::publish() {
  state_ ? mailbox_.publish(state_->stats(), state_->streams()) : mailbox_.publish({}, {});
}

bool Element::start() {
  try {
    const Lock lock(mutex_);
    take_requests();
    validate(settings_.config);
    state_.emplace(element_, settings_, echo_paths_);
    streaming_ = {};
    publish();
    return true;
  } catch (const std::invalid_argument& refusal) {
    GST_ELEMENT_ERROR(element_, LIBRARY, SETTINGS, ("%s", refusal.what()), (nullptr));
    return false;
  }
}

void Element::stop() {
  // The microphone's thread may have started it after the source pad was shut.
  gst_pad_stop_task(src_pad_);
  const Lock lock(mutex_);
  state_.reset();
  publish();
  streaming_ = {};
  outputs_.clear();
  overtaken_.clear();
}

void Element::set_playing(bool playing) {
  const Lock lock(mutex_);
  streaming_.near_seen_at = playing ? std::optional(Clock::now()) : std::nullopt;
  item_del_.notify_all();
}

void Element::activate(GstPad* pad, bool active) {
  set_flushing(pad == far_pad_ ? far_ : near_, !active);
  if (pad == src_pad_ && !active) {
    gst_pad_stop_task(src_pad_);
  }
}

void Element::set_flushing(Sink& sink, bool flushing) {
  const Lock lock(mutex_);
  sink.flushing = flushing || !state_;
  item_add_.notify_one();
  item_del_.notify_all();
}

GstFlowReturn Element::near_chain(BufferPtr buffer) {
  const bool controlled = gst_object_has_active_control_bindings(GST_OBJECT(element_));
  Lock lock(mutex_);
  if (!wait_for_near_space(lock)) {
    return GST_FLOW_FLUSHING;
  }
  if (!negotiated(lock, near_pad_, near_)) {
    return GST_FLOW_NOT_NEGOTIATED;
  }
  streaming_.controlled = controlled;
  if (streaming_.task_running && streaming_.flow != GST_FLOW_OK) {
    near_.mark_discont();
  } else if (auto audio = near_.take(std::move(buffer), state_->near_discont_wait())) {
    const GstClockTimeDiff now = running_time(lock);
    state_->push_near(std::move(*audio), now);
    near_.had_data = true;
    if (streaming_.near_seen_at) {
      streaming_.near_seen_at = Clock::now();
    }
    run(lock);
  }
  // As with a queue, the task's failure lasts. Without a task, each buffer has its own result.
  const GstFlowReturn flow =
      streaming_.task_running ? streaming_.flow : std::exchange(streaming_.flow, GST_FLOW_OK);
  return near_.flushing ? GST_FLOW_FLUSHING : flow;
}

bool Element::near_event(EventPtr event) {
  const GstEventType type = GST_EVENT_TYPE(event.get());
  if (type == GST_EVENT_FLUSH_START || type == GST_EVENT_FLUSH_STOP) {
    return flush_near(std::move(event));
  }
  if (!GST_EVENT_IS_SERIALIZED(event.get())) {
    return gst_pad_push_event(src_pad_, event.release());
  }
  Lock lock(mutex_);
  if (type == GST_EVENT_GAP ? !wait_for_near_space(lock) : near_.flushing) {
    return false;
  }
  if (type == GST_EVENT_STREAM_START || type == GST_EVENT_SEGMENT) {
    if (streaming_.flow == GST_FLOW_EOS) {
      // Downstream may want the new segment, once the rest of the old one has been dropped.
      drain(lock);
      streaming_.flow = GST_FLOW_OK;
    }
    streaming_.needs_liveness |= type == GST_EVENT_STREAM_START;
    streaming_.pushed_eos = false;
  }
  track_event(lock, near_, event.get());
  if (type == GST_EVENT_SEGMENT && streaming_.rebasing) {
    state_->drop_far_after(streaming_.near_base.emplace(near_.segment.base) * near_.segment.rate);
    item_del_.notify_all();
  } else if (type == GST_EVENT_GAP) {
    const GstClockTimeDiff now = running_time(lock);
    state_->push_near(near_.take_gap(event.get()), now);
  }
  state_->near().push(std::move(event));
  run(lock);
  return true;
}

bool Element::flush_near(EventPtr event) {
  set_flushing(near_, true);
  if (GST_EVENT_TYPE(event.get()) == GST_EVENT_FLUSH_START) {
    return gst_pad_push_event(src_pad_, event.release());
  }
  gst_pad_pause_task(src_pad_);
  if (const Lock lock(mutex_); state_) {
    state_->flush_near();
    state_->live() ? near_.mark_discont() : near_.resync();
    near_.eos = near_.flushing = false;
    streaming_.pushed_eos = streaming_.task_running = false;
    streaming_.needs_liveness = streaming_.idle = true;
    streaming_.flow = GST_FLOW_OK;
  }
  const bool passed = gst_pad_push_event(src_pad_, event.release());
  for (const EventPtr& sticky : std::exchange(overtaken_, {})) {
    gst_pad_store_sticky_event(src_pad_, sticky.get());
  }
  return passed;
}

bool Element::query_drain(GstQuery* query) {
  if (Lock lock(mutex_); near_.flushing || !drain(lock)) {
    return false;
  }
  gst_pad_peer_query(src_pad_, query);
  return true;
}

/// Returns false when flushing.
bool Element::drain(Lock& lock) {
  state_->near().close_run();
  run(lock);
  const auto drained = [this] { return near_.flushing || streaming_.idle; };
  streaming_.draining = !item_del_.wait_for(lock, kDrainWait, drained);
  item_add_.notify_one();
  item_del_.wait(lock, drained);
  streaming_.draining = false;
  return !near_.flushing;
}

/// What both sink pads note of a serialized event.
void Element::track_event(Lock& lock, Sink& sink, GstEvent* event) {
  const GstEventType type = GST_EVENT_TYPE(event);
  if (type == GST_EVENT_EOS || type == GST_EVENT_SEGMENT_DONE) {
    sink.eos = true;
  } else if (guint group = 0; type == GST_EVENT_STREAM_START) {
    sink.eos = false;
    sink.group_id = gst_event_parse_group_id(event, &group) ? std::optional(group) : std::nullopt;
  } else if (type == GST_EVENT_SEGMENT) {
    sink.eos = false;
    gst_event_copy_segment(event, &sink.segment);
    if (sink.segment.rate < 0.0 || (sink.segment.rate != 1.0 && state_->live())) {
      warn_once(lock, "Echo cannot be cancelled in reverse, or live at another rate than 1.");
    }
  }
}

bool Element::accept_caps(GstPad* pad, GstCaps* caps) {
  try {
    parse_format(caps);
  } catch (const std::invalid_argument& refusal) {
    // The user would otherwise get a bare "not-negotiated" from some other element.
    Lock lock(mutex_);
    warn_once(lock, GST_PAD_NAME(pad) + std::string(": ") + refusal.what());
    return false;
  }
  return pad == far_pad_ ||
         gst_pad_peer_query_accept_caps(src_pad_, gives_mono() ? as_mono(caps).get() : caps);
}

bool Element::set_caps(GstPad* pad, GstCaps* caps) {
  Lock lock(mutex_);
  Sink& sink = pad == far_pad_ ? far_ : near_;
  sink.partial_frame.reset();
  try {
    sink.format = parse_format(caps);
    sink.refused = false;
  } catch (const std::invalid_argument& refusal) {
    refuse(lock, pad, sink, refusal.what());
  }
  return !sink.refused;
}

bool Element::negotiated(Lock& lock, GstPad* pad, Sink& sink) {
  if (!sink.format && !sink.refused) {
    refuse(lock, pad, sink, "data came without caps. Put decodebin in front of the pad.");
  }
  return !sink.refused;
}

void Element::refuse(Lock& lock, GstPad* pad, Sink& sink, const char* reason) {
  unlocked(lock, [&] {
    GST_ELEMENT_ERROR(element_, STREAM, FORMAT, ("%s: %s", GST_PAD_NAME(pad), reason), (nullptr));
  });
  sink.refused = true;
  item_add_.notify_one();
}

/// Returns false when flushing.
bool Element::wait_for_near_space(Lock& lock) {
  if (!near_.flushing && std::exchange(streaming_.needs_liveness, false)) {
    state_->set_live(query_live(lock).value_or(state_->live()));
    if (!state_->live() && std::exchange(streaming_.dropped_far, false)) {
      warn_once(lock, "near_sink was linked too late, and the start of the reference is lost.");
    }
  }
  item_del_.wait(lock,
                 [this] { return near_.flushing || streaming_.idle || !state_->near_full(); });
  return !near_.flushing;
}

/// Returns false if the audio is of no use.
bool Element::wait_for_far_space(Lock& lock) {
  auto& seen_at = streaming_.near_seen_at;
  while (!far_.flushing && !streaming_.pushed_eos && state_->far_full()) {
    if (!seen_at) {
      item_del_.wait(lock);
    } else if (const Clock::time_point stall = *seen_at + kStall; Clock::now() < stall) {
      item_del_.wait_until(lock, stall);
    } else if (state_->live() || query_live(lock).value_or(!near_.had_data)) {
      streaming_.dropped_far = true;
      break;
    } else if (seen_at) {
      seen_at = Clock::now();
    }
  }
  if (streaming_.pushed_eos) {
    far_.mark_discont();
  }
  return !far_.flushing && !streaming_.pushed_eos;
}

std::optional<bool> Element::query_live(Lock& lock) {
  const QueryPtr query(gst_query_new_latency());
  if (!unlocked(lock, [&] { return gst_pad_peer_query(near_pad_, query.get()); })) {
    return std::nullopt;
  }
  gboolean live = FALSE;
  gst_query_parse_latency(query.get(), &live, nullptr, nullptr);
  return live;
}

/// What comes before the clock starts comes at 0.
GstClockTimeDiff Element::running_time(Lock& lock) {
  const GstClockTime now =
      unlocked(lock, [this] { return gst_element_get_current_running_time(element_); });
  return now <= kMaxTime ? now : 0;
}

// Any result but OK would make a tee stop the loudspeaker too.
GstFlowReturn Element::far_chain(BufferPtr buffer) {
  Lock lock(mutex_);
  if (wait_for_far_space(lock) && negotiated(lock, far_pad_, far_)) {
    const GstClockTimeDiff now = running_time(lock);
    const GstClockTime wait = state_->far_discont_wait(far_.align.next_running_time(), now);
    if (auto audio = far_.take(std::move(buffer), wait)) {
      state_->push_far(std::move(*audio), now);
      far_.had_data = true;
      item_add_.notify_one();
    }
  }
  return far_.flushing ? GST_FLOW_FLUSHING : GST_FLOW_OK;
}

bool Element::far_event(EventPtr event) {
  const GstEventType type = GST_EVENT_TYPE(event.get());
  if (type == GST_EVENT_FLUSH_START) {
    set_flushing(far_, true);
  }
  Lock lock(mutex_);
  if (!state_ || !GST_EVENT_IS_SERIALIZED(event.get())) {
    return true;
  }
  track_event(lock, far_, event.get());
  streaming_.far_absent = false;
  if (type == GST_EVENT_FLUSH_STOP) {
    state_->flush_far();
    far_.resync();
    far_.eos = far_.flushing = streaming_.rebasing = false;
    ++far_.flushes;
  } else if (type == GST_EVENT_SEGMENT && streaming_.rebasing) {
    // Each source starts its new segment where its own old one ended, and the two must agree.
    item_del_.wait_for(lock, kStall, [this] { return far_.flushing || streaming_.near_base; });
    far_.segment.base = streaming_.near_base.value_or(far_.segment.base);
    far_.resync();
    state_->drop_far_after(far_.segment.base * far_.segment.rate);
    streaming_.rebasing = false;
  } else if (type == GST_EVENT_GAP && wait_for_far_space(lock)) {
    const GstClockTimeDiff now = running_time(lock);
    state_->push_far(far_.take_gap(event.get()), now);
    far_.had_data = true;
  }
  item_add_.notify_one();
  return true;
}

bool Element::src_event(EventPtr event) {
  const GstEventType type = GST_EVENT_TYPE(event.get());
  if (type == GST_EVENT_SEEK) {
    return seek(std::move(event));
  }
  if (const Lock lock(mutex_); type == GST_EVENT_LATENCY && state_) {
    GstClockTime latency = 0;
    gst_event_parse_latency(event.get(), &latency);
    state_->set_pipeline_latency(latency <= kMaxTime ? latency : 0);
  } else if (type == GST_EVENT_RECONFIGURE && streaming_.flow == GST_FLOW_NOT_LINKED) {
    streaming_.flow = GST_FLOW_OK;
  }
  return gst_pad_push_event(near_pad_, event.release());
}

/// Files are sought together, or not at all. The task rests during a flush, or it would pair the
/// microphone from after the seek with the reference from before it.
bool Element::seek(EventPtr event) {
  Lock lock(mutex_);
  const auto send = [&](GstPad* pad) {
    return unlocked(lock, [&] { return gst_pad_push_event(pad, gst_event_ref(event.get())); });
  };
  if (!state_ || state_->live()) {
    return send(near_pad_);
  }
  gdouble rate = 1.0;
  GstFormat format{};
  GstSeekFlags flags{};
  gst_event_parse_seek(event.get(), &rate, &format, &flags, nullptr, nullptr, nullptr, nullptr);
  const QueryPtr query(gst_query_new_seeking(format));
  gboolean seekable = TRUE;
  if (unlocked(lock, [&] { return gst_pad_peer_query(far_pad_, query.get()); })) {
    gst_query_parse_seeking(query.get(), nullptr, &seekable, nullptr, nullptr);
  }
  if (!seekable || rate < 0.0 || (flags & GST_SEEK_FLAG_INSTANT_RATE_CHANGE) != 0) {
    warn_once(lock, seekable ? "The seek is refused: it plays in reverse, or only changes the rate."
                             : "The seek is refused: the source of far_sink cannot seek.");
    return false;
  }

  // One source may feed both pads, and must get the seek only once.
  const int flushes = (flags & GST_SEEK_FLAG_FLUSH) != 0 ? 1 : 0;
  const guint64 far_flushes = far_.flushes;
  const bool separate = flushes > 0 || !near_.group_id || near_.group_id != far_.group_id;
  streaming_.flushing_seeks += flushes;
  streaming_.rebasing = flushes == 0 && separate;
  streaming_.near_base.reset();
  const bool done = send(near_pad_);
  const bool followed = done && (!separate || far_.flushes != far_flushes || send(far_pad_));
  streaming_.rebasing &= followed;
  streaming_.flushing_seeks = std::max(0, streaming_.flushing_seeks - flushes);
  item_add_.notify_one();
  if (done && !followed && far_.had_data) {
    warn_once(lock, "The source of far_sink did not follow a seek, so echo will pass.");
  }
  return done;
}

bool Element::query_latency(GstQuery* query) {
  if (!gst_pad_peer_query(near_pad_, query)) {
    return false;
  }
  gboolean live = FALSE;
  GstClockTime min = 0;
  GstClockTime max = 0;
  gst_query_parse_latency(query, &live, &min, &max);
  const Lock lock(mutex_);
  if (!state_) {
    return false;
  }
  take_requests();
  state_->set_live(live);
  item_add_.notify_one();
  const GstClockTime own = state_->report_latency();
  gst_query_set_latency(query, live, min + own, GST_CLOCK_TIME_IS_VALID(max) ? max + own : max);
  return true;
}

/// Catches up with the microphone, in this thread unless that might have to wait.
void Element::run(Lock& lock) {
  if (!streaming_.task_running && (state_->live() || state_->near().run() == nullptr)) {
    while (!near_.flushing && advance(lock) == State::Progress::kMore) {
    }
    return;
  }
  streaming_.idle = false;
  item_add_.notify_one();
  if (!std::exchange(streaming_.task_running, true)) {
    const GstTaskFunction task = [](gpointer self) { static_cast<Element*>(self)->loop(); };
    unlocked(lock, [&] { gst_pad_start_task(src_pad_, task, this, nullptr); });
  }
}

void Element::loop() {
  try {
    Lock lock(mutex_);
    auto& since = streaming_.starved_since;
    while (!near_.flushing) {
      if (streaming_.flushing_seeks > 0) {
        item_add_.wait(lock);
        continue;
      }
      const State::Progress progress = advance(lock);
      streaming_.idle = progress == State::Progress::kIdle;
      item_del_.notify_all();
      if (progress == State::Progress::kMore) {
        since.reset();
      } else if (progress == State::Progress::kIdle || state_->live()) {
        item_add_.wait(lock);
      } else if (since = since.value_or(Clock::now());
                 item_add_.wait_until(lock, *since + kStall) == std::cv_status::timeout) {
        since.reset();
        note_far_stall(lock);
      }
    }
  } catch (const std::exception& failure) {
    set_flushing(near_, true);
    GST_ELEMENT_ERROR(element_, STREAM, FAILED, ("%s", failure.what()), (nullptr));
  }
  gst_pad_pause_task(src_pad_);
}

void Element::note_far_stall(Lock& lock) {
  if (unlocked(lock, [this] { return awaits_a_pad(element_); }) || gst_pad_is_linked(far_pad_)) {
    warn_once(lock,
              "Still waiting for audio or EOS on far_sink. The microphone is not live, so it "
              "waits for the reference: end that stream, or set is-live=true on the microphone.");
    return;
  }
  streaming_.far_absent = true;
  if (const Controls& on = settings_.controls;
      !on.noise_suppression && !on.gain_control && !on.high_pass_filter && !on.voice_detection) {
    warn_once(lock, "far_sink is not linked, so no echo is removed.");
  }
}

/// The task gets kMore whenever the lock was let go, since it may have missed a wake-up.
State::Progress Element::advance(Lock& lock) {
  outputs_.clear();
  take_requests();
  const bool far_eos = (far_.eos && !streaming_.rebasing) || far_.refused || streaming_.draining ||
                       streaming_.far_absent;
  const State::Progress progress = state_->advance(far_eos, streaming_.controlled, outputs_);
  publish();
  item_del_.notify_all();
  for (Output& output : outputs_) {
    if (auto* event = std::get_if<EventPtr>(&output)) {
      push_event(lock, std::move(*event));
    } else if (auto* call = std::get_if<std::function<void()>>(&output)) {
      unlocked(lock, *call);
    } else if (streaming_.flow == GST_FLOW_OK) {
      GstBuffer* buffer = std::get<BufferPtr>(output).release();
      streaming_.flow = unlocked(lock, [&] { return gst_pad_push(src_pad_, buffer); });
    }
  }
  return streaming_.task_running && !outputs_.empty() ? State::Progress::kMore : progress;
}

void Element::push_event(Lock& lock, EventPtr event) {
  const GstEventType type = GST_EVENT_TYPE(event.get());
  GstFlowReturn flow = GST_FLOW_OK;
  if ((type == GST_EVENT_EOS || type == GST_EVENT_SEGMENT_DONE) && near_.eos) {
    flow = streaming_.flow;
    streaming_.pushed_eos = true;
    state_->flush_far();
    item_del_.notify_all();
    if (!state_->live() && near_.had_data && far_.eos && !far_.had_data && !far_.refused) {
      warn_once(lock, "far_sink ended without any audio, so no echo was removed.");
    }
  }
  unlocked(lock, [&] {
    // Upstream has ended, and will not hear of the failure.
    if (flow == GST_FLOW_NOT_LINKED || flow < GST_FLOW_EOS) {
      GST_ELEMENT_FLOW_ERROR(element_, flow);
    }
    // A flushing pad drops even the caps, which upstream will not send again.
    if (!gst_pad_push_event(src_pad_, gst_event_ref(event.get())) && survives_flush(event.get()) &&
        GST_PAD_IS_FLUSHING(src_pad_)) {
      overtaken_.push_back(std::move(event));
    }
  });
}

void Element::warn_once(Lock& lock, const std::string& text) {
  if (std::ranges::count(streaming_.warned_of, text) == 0) {
    streaming_.warned_of.push_back(text);
    unlocked(lock, [&] {
      GST_ELEMENT_WARNING(element_, STREAM, FAILED, ("%s", text.c_str()), (nullptr));
    });
  }
}

}  // namespace mpfkf::gst
