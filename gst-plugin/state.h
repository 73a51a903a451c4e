#pragma once

#include <gst/gst.h>

#include <cstddef>
#include <memory>
#include <optional>

#include "dumper.h"
#include "echo_path.h"
#include "level_metas.h"
#include "properties.h"
#include "reporter.h"
#include "timing/microphone_queue.h"
#include "timing/reference_queue.h"

namespace mpfkf::gst {

/// Everything that exists only between PAUSED and READY: both streams on their way through the
/// engine. It has no thread and no lock, and touches no pad. It waits only for the disk, while
/// audio that is not live is dumped.
class State {
 public:
  enum class Progress {
    kMore,     ///< Call advance() again.
    kIdle,     ///< It needs more of the microphone.
    kStarved,  ///< It needs more of the reference.
  };

  /// `settings` and `echo_paths` must outlive it. `element` is the source of its messages.
  State(GstElement* element, const Settings& settings, const EchoPaths& echo_paths)
      : element_(element),
        settings_(settings),
        echo_paths_(echo_paths),
        near_(settings.config.beamforming),
        dumper_(element),
        reporter_(element) {}

  bool live() const { return live_; }
  void set_live(bool live) { live_ = live; }
  void set_pipeline_latency(GstClockTimeDiff latency) { pipeline_latency_ = latency; }

  /// How long a pad's timestamps have to be off before they are believed. `now` is the clock's
  /// running time, here and below.
  GstClockTime near_discont_wait() const;
  GstClockTime far_discont_wait(GstClockTimeDiff running_time, GstClockTimeDiff now) const;

  void push_near(TimedBuffer audio, GstClockTimeDiff now);
  MicrophoneQueue& near() { return near_; }
  bool near_full() const;
  void flush_near();

  void push_far(TimedBuffer audio, GstClockTimeDiff now);
  bool far_full() const { return far_.full(); }
  void drop_far_after(GstClockTimeDiff time);
  void flush_far();

  /// Does a bounded amount of work, and appends what comes of it. With `far_eos` it waits for no
  /// more of the reference.
  Progress advance(bool far_eos, bool controlled, Outputs& outputs);

  /// Has the rate and the channels of the present streams, or the defaults.
  Config streams() const { return processor_ ? config_for(settings_) : Config{}; }
  void settings_changed(const Settings& before);
  void reset();

  /// What the element adds. A later change comes with a LATENCY message.
  GstClockTimeDiff report_latency() { return reported_latency_.emplace(latency()); }
  Stats stats() const { return processor_ ? processor_->engine().stats() : Stats{}; }
  Processor* processor() { return processor_.get(); }

 private:
  void release(Outputs& outputs);
  void skip_reference();
  Progress step(bool far_eos, Outputs& outputs);
  void begin_run(const MicrophoneQueue::Run& run, Outputs& outputs);
  bool reference_is_ready(std::size_t frames, bool far_eos, Outputs& outputs);
  void rebuild(Outputs& outputs);

  Config config_for(const Settings& settings) const;
  Controls controls() const;
  GstClockTimeDiff latency() const;

  GstElement* element_;
  const Settings& settings_;
  const EchoPaths& echo_paths_;  ///< Every new engine starts from these.
  bool live_ = false;
  GstClockTimeDiff pipeline_latency_ = 0;
  std::optional<GstClockTimeDiff> reported_latency_;

  MicrophoneQueue near_;
  std::optional<AudioFormat> format_;
  std::optional<GstClockTimeDiff> origin_;   ///< The aligned time of the engine's position 0.
  std::optional<gint64> position_;           ///< Of the first unread frame, once its run has begun.
  std::optional<GstClockTimeDiff> gap_end_;  ///< Of the gap that the microphone is in.

  ReferenceQueue far_;
  std::size_t far_channels_ = 1;
  int far_rate_hz_ = 0;  ///< Of the newest audio.

  Dumper dumper_;
  /// Null before the first buffer and after a failure, when the microphone passes unchanged.
  std::unique_ptr<Processor> processor_;
  bool needs_rebuild_ = false;
  std::optional<double> inherited_delay_s_;  ///< What an earlier engine had found.
  GstClockTimeDiff inherited_drift_ = 0;     ///< What had added up in earlier engines.
  LevelMetas levels_;
  Reporter reporter_;
};

}  // namespace mpfkf::gst
