#pragma once

#include <gst/gst.h>

#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <variant>

#include "inlet.h"
#include "outlet.h"
#include "processor.h"
#include "properties.h"
#include "reference_queue.h"
#include "reporter.h"

namespace mpfkf::gst {

/// Everything that exists only between PAUSED and READY: both streams on their way through the
/// engine. It has no thread and no lock, never waits, and touches no pad.
class Call {
 public:
  enum class Progress {
    kMore,     ///< Call advance() again.
    kIdle,     ///< It needs more of the microphone.
    kStarved,  ///< It needs more of the reference.
  };

  /// `settings` must outlive the call. `element` is the source of its messages.
  Call(GstElement* element, const Settings& settings);

  /// Whether the microphone is live, as far as that is known.
  std::optional<bool> live() const { return live_; }
  void set_live(bool live) { live_ = live; }
  void set_pipeline_latency(Nanoseconds latency) { pipeline_latency_ = latency; }

  void push_near(Chunk chunk, std::optional<Nanoseconds> clock);
  void push_near(EventPtr event);
  void push_near_gap(EventPtr event, const Span& span, std::optional<Nanoseconds> clock);
  bool has_near_audio() const;
  bool near_full() const;
  void flush_near();

  void push_far(Chunk chunk, std::optional<Nanoseconds> clock);
  void set_far_ended(bool ended) { far_ended_ = ended; }
  bool far_full() const { return reference_.full(); }
  void flush_far();

  /// Does a bounded amount of work, and appends what comes of it.
  Progress advance(Outputs& outputs);

  /// Throws std::invalid_argument if the present streams cannot run with other settings.
  void check_fit(const Settings& other) const;
  void settings_changed(const Settings& before);
  void reset();

  /// What the element adds. A later change comes with a LATENCY message.
  Nanoseconds announce_latency();
  Stats stats() const;
  SamplePtr echo_path(std::size_t near_channel, std::size_t far_channel) const;

 private:
  struct Event {
    EventPtr event;
    std::optional<Nanoseconds> gap_end;
  };
  using Input = std::variant<Chunk, Event>;

  void place_reference(const Span& microphone, std::optional<Nanoseconds> clock);
  void skip_reference();

  Progress step(Outputs& outputs);
  bool interrupts(const Input& input) const;
  void take_input(Outputs& outputs);
  void begin_stretch(const Chunk& chunk, Outputs& outputs);
  bool process(std::size_t frames, Outputs& outputs);
  bool reference_is_ready(std::size_t frames, Outputs& outputs);
  void rebuild(Outputs& outputs);

  Config config_for(const Settings& settings) const;
  Controls controls() const;
  Nanoseconds latency() const;
  std::size_t batch_frames() const;

  GstElement* element_;
  const Settings& settings_;
  std::optional<bool> live_;
  Nanoseconds pipeline_latency_ = 0;
  std::optional<Nanoseconds> announced_latency_;

  std::deque<Input> input_;
  std::size_t input_taken_ = 0;  ///< Frames of the first chunk.
  Nanoseconds input_duration_ = 0;
  Outlet outlet_;
  std::optional<Format> format_;
  std::optional<Nanoseconds> origin_;   ///< The counted time of the engine's position 0.
  std::int64_t position_ = 0;           ///< Of the outlet's first unread frame.
  std::optional<Nanoseconds> gap_end_;  ///< Of the gap that the microphone is in.
  bool in_stretch_ = false;             ///< The next frame may follow on without a seek.

  ReferenceQueue reference_;
  std::size_t far_channels_ = 1;
  bool far_ended_ = false;

  /// Null before the first buffer and after a failure, when the microphone passes unchanged.
  std::unique_ptr<Processor> processor_;
  bool needs_rebuild_ = false;
  std::optional<double> inherited_delay_s_;  ///< What an earlier engine had found.
  Nanoseconds inherited_drift_ = 0;          ///< What had added up in earlier engines.
  Reporter reporter_;
};

}  // namespace mpfkf::gst
