#include "state.h"

#include <algorithm>
#include <exception>
#include <string>
#include <utility>

#include "log.h"

namespace mpfkf::gst {
namespace {

/// A live source that is scheduled late stamps a few buffers wrongly, and catches up within this.
constexpr GstClockTime kLiveDiscontWait = 300 * GST_MSECOND;
/// A monitor's buffer tends to arrive just after the microphone's of the same moment. The wait is
/// counted in microphone audio, so it needs no timer and cannot add up.
constexpr GstClockTimeDiff kMonitorWait = 30 * GST_MSECOND;
/// How far a file's microphone may be ahead of what the engine's window needs, so that one thread
/// can feed both pads in turn.
constexpr GstClockTimeDiff kNearLead = 2 * GST_SECOND;
/// Bounds the time for which the lock is held, and the size of an output buffer.
constexpr GstClockTime kBatch = 100 * GST_MSECOND;
/// The largest `delay`, and the history that the engine keeps before it.
constexpr GstClockTimeDiff kLongestEcho = 7 * GST_SECOND;

}  // namespace

GstClockTime State::near_discont_wait() const {
  return live_ ? kLiveDiscontWait : 0;
}

/// The reference moves when the loudspeaker does, and a sink waits only while it has audio left.
GstClockTime State::far_discont_wait(GstClockTimeDiff running_time, GstClockTimeDiff now) const {
  const bool playback = live_ && settings_.far_source == FarSource::kPlayback;
  return playback && running_time + pipeline_latency_ > now ? kSinkDiscontWait
                                                            : near_discont_wait();
}

void State::push_near(TimedBuffer audio, GstClockTimeDiff now) {
  const Timing timing = audio.timing;
  if (live_) {
    // The engine expects the reference earlier by the drift that it has followed. A gap may reach
    // into the future, so only its start tells the present.
    const GstClockTimeDiff drift =
        inherited_drift_ + (processor_ ? from_seconds(processor_->engine().drifted_s()) : 0);
    const GstClockTimeDiff end = audio.buffer ? timing.end : timing.start;
    far_.sync({timing.start - drift, end - drift, timing.skew - drift}, now,
              settings_.far_source == FarSource::kPlayback ? pipeline_latency_ : 0,
              settings_.controls.auto_delay);
  }
  gap_end_ = audio.buffer ? std::nullopt : std::optional(timing.end);
  if (audio.buffer) {
    near_.push(std::move(audio));
  }
}

bool State::near_full() const {
  GstClockTimeDiff ahead = 0;
  if (processor_ && position_) {
    ahead = duration_of(processor_->engine().reference_window().end - *position_,
                        processor_->config().sample_rate_hz);
  }
  return near_.level() >= kNearLead + std::max<gint64>(ahead, 0);
}

void State::flush_near() {
  near_.flush();
  levels_.clear();
  position_.reset();
  gap_end_.reset();
  reporter_.flush();
  // A live room goes on through a flush. A file starts anew.
  if (!live_) {
    origin_.reset();
    inherited_drift_ = 0;
    if (processor_) {
      processor_->clear_reference();
    }
  }
}

void State::push_far(TimedBuffer audio, GstClockTimeDiff now) {
  far_rate_hz_ = audio.buffer ? audio.format.rate_hz : far_rate_hz_;
  far_.push(std::move(audio), now);
  skip_reference();
}

void State::drop_far_after(GstClockTimeDiff time) {
  far_.sync();
  far_.drop_after(time);
}

void State::flush_far() {
  far_ = {};
  if (processor_) {
    processor_->writer().retract();
  }
}

/// No block takes the reference during a gap in the microphone, and it must not back up.
void State::skip_reference() {
  if (gap_end_ && near_.run() == nullptr) {
    if (!live_) {
      far_.sync();
    }
    far_.drop_before(*gap_end_ - kLongestEcho);
  }
}

State::Progress State::advance(bool far_eos, bool controlled, Outputs& outputs) {
  const std::size_t batch = frames_in(std::min(kBatch, settings_.interval),
                                      format_ ? format_->rate_hz : kMinSampleRateHz);
  Progress progress = step(far_eos, outputs);
  while (progress == Progress::kMore && !controlled && outputs.empty() &&
         near_.finished_frames() < batch) {
    progress = step(far_eos, outputs);
  }
  release(outputs);
  if (!outputs.empty()) {
    reporter_.report(stats(), settings_, live_, far_rate_hz_, near_.segment(), outputs);
    dumper_.report(outputs);
  }
  // As soon as it is known, since a pipeline that is already running does not ask.
  if ((reported_latency_ || (live_ && format_)) && reported_latency_ != latency()) {
    reported_latency_ = latency();
    outputs.emplace(outputs.begin(), [element = element_] {
      gst_element_post_message(element, gst_message_new_latency(GST_OBJECT(element)));
    });
  }
  if (controlled && progress == Progress::kMore && near_.segment().format == GST_FORMAT_TIME) {
    const GstClockTime time =
        gst_segment_to_stream_time(&near_.segment(), GST_FORMAT_TIME, near_.timestamp());
    if (GST_CLOCK_TIME_IS_VALID(time)) {
      outputs.emplace_back([=, this] { gst_object_sync_values(GST_OBJECT(element_), time); });
    }
  }
  return progress;
}

void State::release(Outputs& outputs) {
  const std::size_t first = outputs.size();
  near_.release(outputs);
  for (Output& output : std::span(outputs).subspan(first)) {
    if (const auto* buffer = std::get_if<BufferPtr>(&output)) {
      const std::size_t bpf = format_->sample_bytes() * config_for(settings_).out_channels();
      levels_.attach(buffer->get(), gst_buffer_get_size(buffer->get()) / bpf);
    }
  }
}

State::Progress State::step(bool far_eos, Outputs& outputs) {
  const MicrophoneQueue::Run* run = near_.run();
  if (run == nullptr) {
    skip_reference();
    return Progress::kIdle;
  }
  if (!position_) {
    begin_run(*run, outputs);
    return Progress::kMore;
  }
  if (needs_rebuild_) {
    rebuild(outputs);
  }
  const std::size_t block = processor_ ? processor_->engine().block_length() : kMaxBlockLength;
  const std::size_t frames = std::min(block, run->unread);
  if (!run->closed && frames < (processor_ ? block : 1)) {
    return Progress::kIdle;
  }
  if (frames == 0) {
    if (processor_) {
      processor_->drain(near_, levels_);
      dumper_.finish(*processor_, live_);
    }
    release(outputs);
    near_.pop_run();
    position_.reset();
    return Progress::kMore;
  }
  if (processor_ && !reference_is_ready(frames, far_eos, outputs)) {
    return Progress::kStarved;
  }
  if (processor_) {
    dumper_.prepare(settings_.dump_location, *processor_, live_);
    processor_->process(near_, frames, levels_);
  } else {
    near_.read(frames);
    near_.finish(frames);
    levels_.skip(frames);
    far_ = {};
  }
  *position_ += frames;
  return Progress::kMore;
}

void State::begin_run(const MicrophoneQueue::Run& run, Outputs& outputs) {
  const bool format_changed = std::exchange(format_, run.format) != run.format;
  origin_ = origin_.value_or(run.start);
  position_ = frames_in(run.start - *origin_, run.format.rate_hz);
  GST_DEBUG_OBJECT(element_, "microphone resumes at %.4f s", to_seconds(run.start));
  if (processor_ && processor_->config() == config_for(settings_)) {
    if (format_changed) {
      processor_->set_microphone_format(run.format);
    }
    processor_->engine().seek(*position_);
  } else if (format_changed || needs_rebuild_) {
    rebuild(outputs);
  }
}

bool State::reference_is_ready(std::size_t frames, bool far_eos, Outputs& outputs) {
  if (!live_) {
    far_.sync();
  }
  ReferenceWriter::Result result{};
  while ((result = processor_->writer().write(far_, *origin_ - inherited_drift_, far_eos)) ==
         ReferenceWriter::Result::kOtherChannels) {
    far_channels_ = far_.front()->audio.format.channels;
    rebuild(outputs);
    if (!processor_) {
      return true;
    }
  }
  if (result == ReferenceWriter::Result::kCovered || far_eos) {
    return true;
  }
  if (!live_ || settings_.far_source == FarSource::kPlayback) {
    return live_;
  }
  const MicrophoneQueue::Run& run = *near_.run();
  const gint64 needed =
      *position_ + 2 * static_cast<gint64>(frames) -
      frames_in(from_seconds(processor_->engine().echo_path_start_s()), run.format.rate_hz);
  return processor_->writer().reaches(needed) || run.closed ||
         duration_of(run.unread - frames, run.format.rate_hz) >= kMonitorWait;
}

void State::rebuild(Outputs& outputs) {
  needs_rebuild_ = false;
  const Config config = config_for(settings_);
  if (processor_ && processor_->config() == config) {
    return;
  }
  if (processor_) {
    processor_->drain(near_, levels_);
    const Stats last = stats();
    const double drifted_s = processor_->engine().drifted_s();
    if (last.echo_found && settings_.controls.auto_delay) {
      inherited_delay_s_ = last.delay_s - drifted_s;
    }
    inherited_drift_ += from_seconds(drifted_s);
    processor_.reset();
  }
  try {
    processor_ = std::make_unique<Processor>(config, controls(), *format_);
  } catch (const std::exception& failure) {
    outputs.emplace_back([element = element_, text = std::string(failure.what())] {
      GST_ELEMENT_ERROR(element, LIBRARY, SETTINGS, ("%s", text.c_str()), (nullptr));
    });
    return;
  }
  processor_->engine().seek(*position_);
  for (const auto& path : echo_paths_) {
    set_echo_path(*processor_, path);
  }
  GST_INFO_OBJECT(element_, "%s, %d Hz, %zu far into %zu near channels, %zu blocks of %zu frames",
                  live_ ? "live" : "not live", config.sample_rate_hz, config.far_channels,
                  config.near_channels, config.partition_count,
                  processor_->engine().block_length());
}

void State::settings_changed(const Settings& before) {
  needs_rebuild_ |= settings_.config != before.config;
  if (settings_.controls.delay_s != before.controls.delay_s || !settings_.controls.auto_delay) {
    inherited_delay_s_.reset();
  }
  if (processor_) {
    processor_->engine().set_controls(controls());
  }
}

void State::reset() {
  inherited_delay_s_.reset();
  if (processor_) {
    processor_->engine().set_controls(controls());
    processor_->engine().reset();
  }
}

Config State::config_for(const Settings& settings) const {
  Config config = settings.config;
  if (format_) {
    config.sample_rate_hz = format_->rate_hz;
    config.near_channels = format_->channels;
  }
  config.far_channels = far_channels_;
  return config;
}

Controls State::controls() const {
  Controls result = settings_.controls;
  result.delay_s = inherited_delay_s_.value_or(result.delay_s);
  return result;
}

GstClockTimeDiff State::latency() const {
  const Config config = processor_ ? processor_->config() : config_for(settings_);
  // Without an engine this is a forecast, since the query tends to come before the first buffer.
  const std::size_t blocks = settings_.controls.holds_a_block() || config.combines() ? 2 : 1;
  const std::size_t frames =
      processor_ ? processor_->engine().latency_frames() : blocks * block_length_of(config);
  return duration_of(frames, config.sample_rate_hz) +
         (settings_.far_source == FarSource::kMonitor ? kMonitorWait : 0);
}

}  // namespace mpfkf::gst
