#include "call.h"

#include <algorithm>
#include <exception>
#include <utility>

#include "log.h"

namespace mpfkf::gst {
namespace {

/// A monitor's buffer tends to arrive just after the microphone's of the same moment. The wait is
/// counted in microphone audio, so it needs no timer and cannot add up.
constexpr Nanoseconds kMonitorWait = 30 * kMillisecond;
/// How far a file's microphone may be ahead of what the engine's window needs, so that one thread
/// can feed both pads in turn.
constexpr Nanoseconds kNearLead = 2 * kSecond;
/// Bounds the time for which the lock is held, and the size of an output buffer.
constexpr Nanoseconds kBatch = 100 * kMillisecond;
/// The largest `delay`, and the history that the engine keeps before it.
constexpr Nanoseconds kLongestEcho = 7 * kSecond;
/// Events take no time, but a stream of nothing but gaps needs a bound too.
constexpr Nanoseconds kEventWeight = kMillisecond / 10;

/// No audio need follow these, so what is held has to go out first.
bool ends_audio(GstEventType type) {
  return type == GST_EVENT_EOS || type == GST_EVENT_GAP || type == GST_EVENT_SEGMENT_DONE ||
         type == GST_EVENT_STREAM_GROUP_DONE;
}

}  // namespace

Call::Call(GstElement* element, const Settings& settings)
    : element_(element), settings_(settings), reporter_(element) {}

void Call::push_near(Chunk chunk, std::optional<Nanoseconds> clock) {
  place_reference(chunk.span, clock);
  input_duration_ += duration_of(chunk.frames, chunk.format.rate_hz);
  input_.emplace_back(std::move(chunk));
}

void Call::push_near(EventPtr event) {
  input_duration_ += kEventWeight;
  input_.emplace_back(Event{std::move(event), std::nullopt});
}

void Call::push_near_gap(EventPtr event, const Span& span, std::optional<Nanoseconds> clock) {
  // A gap may reach into the future, so only its start tells the present.
  place_reference({span.start, span.start, span.skew}, clock);
  push_near(std::move(event));
  std::get<Event>(input_.back()).gap_end = span.end;
}

void Call::place_reference(const Span& microphone, std::optional<Nanoseconds> clock) {
  if (live_ != true) {
    return;
  }
  // The engine expects the reference earlier by the drift that it has followed.
  const Nanoseconds drift = inherited_drift_ + from_seconds(stats().drifted_s);
  reference_.place({{microphone.start - drift, microphone.end - drift, microphone.skew - drift},
                    clock,
                    settings_.far_source == FarSource::kPlayback ? pipeline_latency_ : 0,
                    settings_.controls.auto_delay});
}

/// No block takes the reference during a gap in the microphone, and it must not back up.
void Call::skip_reference() {
  if (gap_end_) {
    if (live_ != true) {
      reference_.place();
    }
    reference_.drop_before(*gap_end_ - kLongestEcho);
  }
}

bool Call::has_near_audio() const {
  return in_stretch_ || std::any_of(input_.begin(), input_.end(), [](const Input& input) {
           return std::holds_alternative<Chunk>(input);
         });
}

bool Call::near_full() const {
  if (input_duration_ < kNearLead) {
    return false;
  }
  const std::int64_t ahead =
      processor_ ? processor_->engine().reference_window().end - position_ : 0;
  return ahead <= 0 || input_duration_ >= kNearLead + duration_of(ahead, format_->rate_hz);
}

void Call::flush_near() {
  outlet_.flush();
  for (Input& input : input_) {
    if (auto* item = std::get_if<Event>(&input); item && outlasts_flush(item->event.get())) {
      outlet_.append(std::move(item->event));
    }
  }
  input_.clear();
  input_taken_ = 0;
  input_duration_ = 0;
  in_stretch_ = false;
  gap_end_.reset();
  reporter_.flush();
  // A live room goes on through a flush. A file starts anew.
  if (live_ != true) {
    origin_.reset();
    inherited_drift_ = 0;
    if (processor_) {
      processor_->clear_reference();
    }
  }
}

void Call::push_far(Chunk chunk, std::optional<Nanoseconds> clock) {
  reference_.make_room();
  reference_.push(std::move(chunk), clock);
  skip_reference();
}

void Call::flush_far() {
  reference_.clear();
  if (processor_) {
    processor_->feed().retract();
  }
}

Call::Progress Call::advance(Outputs& outputs) {
  Progress progress = Progress::kMore;
  while (progress == Progress::kMore && outputs.empty() &&
         outlet_.finished_frames() < batch_frames()) {
    progress = step(outputs);
  }
  outlet_.release(outputs);
  if (announced_latency_ && *announced_latency_ != latency()) {
    announced_latency_ = latency();
    outputs.emplace(outputs.begin(), MessagePtr(gst_message_new_latency(GST_OBJECT(element_))));
  }
  if (!outputs.empty()) {
    reporter_.report(stats(), settings_, live_ == true, outputs);
  }
  return progress;
}

Call::Progress Call::step(Outputs& outputs) {
  if (needs_rebuild_ && in_stretch_) {
    rebuild(outputs);
  }
  const std::size_t block = processor_ ? processor_->engine().block_length() : 1;
  const std::size_t unread = outlet_.unread_frames();
  if (unread >= block) {
    return process(processor_ ? block : unread, outputs) ? Progress::kMore : Progress::kStarved;
  }
  if (input_.empty()) {
    return Progress::kIdle;
  }
  if (in_stretch_ && interrupts(input_.front())) {
    if (unread > 0 && !process(unread, outputs)) {
      return Progress::kStarved;
    }
    if (processor_) {
      processor_->drain(outlet_);
    }
    outlet_.release(outputs);
    in_stretch_ = false;
  }
  take_input(outputs);
  return Progress::kMore;
}

bool Call::interrupts(const Input& input) const {
  if (const auto* chunk = std::get_if<Chunk>(&input)) {
    return input_taken_ == 0 && (!chunk->span.continues || chunk->format != format_);
  }
  return ends_audio(GST_EVENT_TYPE(std::get<Event>(input).event.get()));
}

void Call::take_input(Outputs& outputs) {
  if (auto* item = std::get_if<Event>(&input_.front())) {
    outlet_.append(std::move(item->event));
    gap_end_ = item->gap_end ? item->gap_end : gap_end_;
    skip_reference();
    input_duration_ -= kEventWeight;
    input_.pop_front();
    return;
  }
  const Chunk& chunk = std::get<Chunk>(input_.front());
  if (!in_stretch_) {
    begin_stretch(chunk, outputs);
  }
  const std::size_t left = chunk.frames - input_taken_;
  const std::size_t frames = std::min(left, batch_frames());
  outlet_.append(chunk, input_taken_, frames);
  input_duration_ -=
      duration_of(left, format_->rate_hz) - duration_of(left - frames, format_->rate_hz);
  input_taken_ += frames;
  if (input_taken_ == chunk.frames) {
    input_.pop_front();
    input_taken_ = 0;
  }
}

void Call::begin_stretch(const Chunk& chunk, Outputs& outputs) {
  const bool format_changed = std::exchange(format_, chunk.format) != chunk.format;
  origin_ = origin_.value_or(chunk.span.start);
  position_ = frames_in(chunk.span.start - *origin_, chunk.format.rate_hz);
  in_stretch_ = true;
  gap_end_.reset();
  GST_DEBUG_OBJECT(element_, "microphone resumes at %.4f s", to_seconds(chunk.span.start));
  if (processor_ && processor_->config() == config_for(settings_)) {
    if (format_changed) {
      processor_->set_microphone_format(chunk.format);
    }
    processor_->engine().seek(position_);
  } else if (format_changed || needs_rebuild_) {
    rebuild(outputs);
  }
}

/// Returns false if the frames have to wait for the reference.
bool Call::process(std::size_t frames, Outputs& outputs) {
  if (processor_ && !reference_is_ready(frames, outputs)) {
    return false;
  }
  if (processor_) {
    processor_->process(outlet_, frames);
  } else {
    outlet_.read(frames);
    outlet_.finish(frames);
    reference_.clear();
  }
  position_ += frames;
  return true;
}

bool Call::reference_is_ready(std::size_t frames, Outputs& outputs) {
  if (live_ != true) {
    reference_.place();
  }
  ReferenceFeed::Result result{};
  while ((result = processor_->feed().feed(reference_, *origin_ - inherited_drift_, far_ended_)) ==
         ReferenceFeed::Result::kOtherChannels) {
    far_channels_ = reference_.front()->chunk.format.channels;
    rebuild(outputs);
    if (!processor_) {
      return true;
    }
  }
  if (result == ReferenceFeed::Result::kCovered || far_ended_) {
    return true;
  }
  if (live_ != true) {
    return false;
  }
  if (settings_.far_source == FarSource::kPlayback) {
    return true;
  }
  const int rate_hz = format_->rate_hz;
  const std::int64_t needed =
      position_ + 2 * static_cast<std::int64_t>(frames) -
      frames_in(from_seconds(processor_->engine().echo_path_start_s()), rate_hz);
  const Nanoseconds waited =
      input_duration_ + duration_of(outlet_.unread_frames() - frames, rate_hz);
  return processor_->feed().reaches(needed) || waited >= kMonitorWait ||
         std::any_of(input_.begin(), input_.end(),
                     [this](const Input& input) { return interrupts(input); });
}

void Call::rebuild(Outputs& outputs) {
  needs_rebuild_ = false;
  const Config config = config_for(settings_);
  if (processor_ && processor_->config() == config) {
    return;
  }
  if (processor_) {
    processor_->drain(outlet_);
    const Stats last = stats();
    if (last.echo_found && settings_.controls.auto_delay) {
      inherited_delay_s_ = last.delay_s - last.drifted_s;
    }
    inherited_drift_ += from_seconds(last.drifted_s);
    processor_.reset();
  }
  try {
    processor_ = std::make_unique<Processor>(config, controls(), *format_);
  } catch (const std::exception& failure) {
    outputs.emplace_back(
        make_error(element_, GST_LIBRARY_ERROR, GST_LIBRARY_ERROR_SETTINGS, failure.what()));
    return;
  }
  processor_->engine().seek(position_);
  GST_INFO_OBJECT(element_, "%s, %d Hz, %zu far into %zu near channels, %zu blocks of %zu frames",
                  live_ == true ? "live" : "not live", config.sample_rate_hz, config.far_channels,
                  config.near_channels, config.partition_count,
                  processor_->engine().block_length());
}

void Call::check_fit(const Settings& other) const {
  if (processor_) {
    validate(config_for(other));
  }
}

void Call::settings_changed(const Settings& before) {
  needs_rebuild_ |= settings_.config != before.config;
  if (settings_.controls.delay_s != before.controls.delay_s || !settings_.controls.auto_delay) {
    inherited_delay_s_.reset();
  }
  if (processor_) {
    processor_->engine().set_controls(controls());
  }
}

void Call::reset() {
  inherited_delay_s_.reset();
  if (processor_) {
    processor_->engine().set_controls(controls());
    processor_->engine().reset();
  }
}

Nanoseconds Call::announce_latency() {
  return announced_latency_.emplace(latency());
}

Stats Call::stats() const {
  return processor_ ? processor_->engine().stats() : Stats{};
}

SamplePtr Call::echo_path(std::size_t near_channel, std::size_t far_channel) const {
  return processor_ ? processor_->echo_path(near_channel, far_channel) : nullptr;
}

Config Call::config_for(const Settings& settings) const {
  Config config = settings.config;
  if (format_) {
    config.sample_rate_hz = format_->rate_hz;
    config.near_channels = format_->channels;
  }
  config.far_channels = far_channels_;
  return config;
}

Controls Call::controls() const {
  Controls result = settings_.controls;
  result.delay_s = inherited_delay_s_.value_or(result.delay_s);
  return result;
}

Nanoseconds Call::latency() const {
  const Nanoseconds wait = settings_.far_source == FarSource::kMonitor ? kMonitorWait : 0;
  if (processor_) {
    return wait +
           duration_of(processor_->engine().latency_frames(), processor_->config().sample_rate_hz);
  }
  // A forecast, since the query tends to come before the first buffer.
  const Config config = config_for(settings_);
  const std::size_t block =
      config.block_length != 0 ? config.block_length : default_block_length(config.sample_rate_hz);
  const std::size_t blocks = settings_.controls.suppression == Suppression::kOff ? 1 : 2;
  return wait + duration_of(blocks * block, config.sample_rate_hz);
}

std::size_t Call::batch_frames() const {
  return frames_in(std::min<Nanoseconds>(kBatch, settings_.interval),
                   format_ ? format_->rate_hz : kMinSampleRateHz);
}

}  // namespace mpfkf::gst
