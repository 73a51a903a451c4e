#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "delay/aligner.h"
#include "delay/copy_detector.h"
#include "delay/drift_tracker.h"
#include "filter/filter_bank.h"
#include "filter/subtractor.h"
#include "input/microphone_block.h"
#include "observe/observer.h"
#include "search_feed.h"
#include "settings.h"
#include "state/echo_state.h"

namespace mpfkf {

/// Estimates the echo in each block. The aligner and the filter make the estimate, the observer
/// says how it fits, EchoState decides what follows, and this class carries that out.
class EchoModel {
 public:
  EchoModel(const FilterConfig& config, const Controls& controls);

  void set_controls(const Controls& controls);

  /// Writes the estimate for the block at the aligner's position, learns from it, and moves on.
  void estimate(const MicrophoneBlock& microphone, Planes& echo);

  /// Forgets the room, the delay and the drift.
  void reset();

  /// As EchoCanceller has them.
  void clear_reference();
  void set_path(std::size_t near_channel, std::size_t far_channel, std::span<const float> taps,
                double start_s);

  Aligner& aligner() { return aligner_; }
  const Aligner& aligner() const { return aligner_; }
  const FilterBank& filter() const { return filter_; }
  const Observer& observer() const { return observer_; }
  const EchoState& state() const { return state_; }
  /// The last block of the reference, as the filter read it.
  const Planes& reference() const { return far_; }
  Trust trust() const;
  double drift() const { return controls_.drift_compensation ? drift_.drift() : 0.0; }

 private:
  void read_reference();
  void learn(const MicrophoneBlock& microphone, const Planes& echo);
  EchoState::Observation observe(const MicrophoneBlock& microphone, const Planes& echo);
  EchoState::Place place_of(const Arrival& arrival) const;

  void carry_out(const EchoState::Action& action);
  void start_learning(double delay, bool sharp, bool keep_taps);
  void cover(double delay);
  std::span<const float> mixed_taps(std::size_t far_channel, std::size_t wanted);
  void tidy_taps();
  bool worth_remembering();
  void remember();
  void restore(double first_tap, float factor);
  void assume_delay();
  void shift(double frames, std::size_t second);
  std::size_t second_after(double frames) const;

  FilterConfig config_;
  Controls controls_;
  Aligner aligner_;
  DriftTracker drift_;
  CopyDetector copy_;
  FilterBank filter_;
  Observer observer_;
  SearchFeed feed_;
  EchoState state_;

  Fft fft_;
  Planes far_;
  Planes taps_;
  double known_peak_ = 0.0;  // From the known room's first tap.
  float known_erle_db_ = 0.0F;
  bool same_taps_as_known_ = false;  // The taps have grown from the known room's, in their places.
};

}  // namespace mpfkf
