#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "analysis/onsets.h"
#include "analysis/reference_analysis.h"

namespace mpfkf {

/// Finds the delay from where and when sounds set in. It needs no phase, so it also works for a
/// beep, whose phase fits every delay, and on a device whose own processing scrambles the phase.
class OnsetCorrelator {
 public:
  /// `speed` is how many times faster than its echo the reference is taken to run.
  explicit OnsetCorrelator(const ReferenceAnalysis& reference, double speed = 1.0);

  /// Takes a tick of the microphone, and scores the segments from `begin` on.
  void push(std::int64_t tick, const Cells& power, std::size_t begin);
  void push_silence();

  /// For each segment, the evidence that it holds the echo: a sum over the last seconds of sound.
  std::span<const float> scores() const { return scores_; }

  /// The score that chance does not reach, among the segments from `begin` on.
  float threshold(std::size_t begin) const;

  /// The best agreement of the last few ticks, at any delay.
  float agreement() const { return agreement_; }

  double speed() const { return speed_; }

  void forget();

 private:
  Cells at_reference_pitch(const Cells& power) const;
  void follow_growing_delay(std::int64_t tick);
  void score(std::int64_t tick, const Onsets::Onset& heard, std::size_t begin);
  void compare(const Onsets::Onset& heard, std::int64_t newest, std::span<float> strengths,
               std::span<float> agreements) const;

  Onsets onsets_;
  const ReferenceAnalysis& reference_;
  double speed_;
  float forgetting_;
  Floats scores_;
  Floats brief_scores_;
  std::int64_t growth_ = 0;  // Of the delay at this speed, in ticks, since the axis began.
  float agreement_ = 0.0F;
  float mass_ = 0.0F;  // How many full onsets the reference has lately had.
};

}  // namespace mpfkf
