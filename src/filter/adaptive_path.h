#pragma once

#include <cstddef>
#include <span>

#include "filter/bass.h"
#include "filter/convergence.h"
#include "filter/late_echo.h"
#include "filter/likeness.h"
#include "filter/path_filter.h"
#include "filter/process_noise.h"

namespace mpfkf {

/// One microphone channel's filter, with all that the paper takes as given found from the signals:
/// P(0), both noise covariances, and when to start again.
class AdaptivePath {
 public:
  explicit AdaptivePath(const FilterConfig& config);

  void set_transition_factor(double a) { process_noise_.set_transition_factor(a); }

  /// Estimates the echo of the newest block.
  void predict(const FarSpectra& far, std::span<float> echo);

  /// Learns from the microphone and the estimate of its echo.
  void adapt(const FarSpectra& far, std::span<const float> microphone, std::span<const float> echo);

  /// Shows it the windowed spectrum of what is left, for which the caller has other uses too.
  void review(ConstSpectrum error, std::span<const float> reference) {
    likeness_.update(error, reference);
  }

  /// In place of adapt(), for a block from which nothing should be learnt.
  void hold();

  /// Forgets the room.
  void reset();

  /// The reference now comes later by `frames`; the taps move so that the estimate stays.
  void shift(std::ptrdiff_t frames, std::span<float> scratch);

  /// The echo has just been found to begin in the first partitions, and the taps are not to be
  /// trusted.
  void doubt();

  /// Returns to the taps that last cancelled well, if there are any.
  void restore();

  /// The last block showed that taps which had cancelled well no longer fit.
  bool just_lost() const { return just_lost_; }

  /// No tap before this one matters.
  std::size_t onset() const;

  /// Of each row's taps.
  std::span<const float> energies() const { return process_noise_.energies(); }

  const PathState& state() const { return filter_.state(); }
  const Convergence& convergence() const { return convergence_; }
  const Likeness& likeness() const { return likeness_; }
  const LateEcho& late_echo() const { return late_echo_; }
  std::span<const float> uncertainty() const { return filter_.uncertainty(); }

 private:
  Convergence::Powers remove_bass(std::span<const float> microphone, std::span<const float> echo);
  float unexplained_echo() const;
  void estimate_observation_noise();
  void supervise();
  void follow_gain_bound();
  void scale_taps(float factor);
  void raise_covariance(float gain, float of_own_power);

  FilterConfig config_;
  std::size_t period_;
  float noise_smoothing_;
  Fft fft_;
  PathFilter filter_;
  ProcessNoise process_noise_;
  Convergence convergence_;
  LateEcho late_echo_;
  Likeness likeness_;
  PathState checkpoint_;
  Spectra error_;
  Floats noise_;
  Floats passed_;
  Bass microphone_bass_;
  Bass echo_bass_;
  float assumed_gain_ = 0.0F;
  double since_checkpoint_s_ = 0.0;
  bool has_checkpoint_ = false;
  bool aligned_ = false;
  bool lost_ = true;
  bool just_lost_ = false;
};

}  // namespace mpfkf
