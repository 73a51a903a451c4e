#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "analysis/levels.h"
#include "filter/declicker.h"
#include "filter/kalman_filter.h"
#include "filter/known_room.h"
#include "filter/process_noise.h"
#include "filter/reverb_model.h"

namespace mpfkf {

/// What the filter is told of the echo, beyond its signals.
struct AdaptationHints {
  bool settled = false;  ///< The taps cancel, so a microphone that grows louder is no larger echo.
  float correlation = 0.0F;  ///< Of the error's spectrogram with the reference's, up to 1.
};

/// One microphone channel's filter, with P(0) and both noise covariances found from the signals.
class AdaptiveFilter {
 public:
  /// `levels` must outlive it.
  AdaptiveFilter(const FilterConfig& config, const Levels& levels);

  /// The memory that grows with the partitions.
  static std::uint64_t bytes(const FilterConfig& config);

  void set_transition_factor(double a) { process_noise_.set_transition_factor(a); }

  /// Takes the next block of the reference.
  void push(const Planes& far) { far_.push(far); }

  /// See FarSpectra::rewind().
  void rewind(std::size_t blocks, const Planes& before);

  /// The far end is silent over the filter's whole length, and the estimate is zero.
  bool idle() const { return far_.silent(); }

  /// The far end's mean square, weighted over the filter's length as the echo is expected to be.
  float far_power() const;

  /// Estimates the echo of the newest block. Returns false if the arithmetic has failed: the taps
  /// are then cleared, and the known room is kept.
  bool predict(std::span<float> echo);

  /// Learns from the microphone, whose DC is `offset`, and from the estimate of its echo.
  void adapt(std::span<const float> microphone, float offset, std::span<const float> echo,
             const AdaptationHints& hints);

  /// In place of adapt(), for a block from which nothing should be learnt.
  void hold() { filter_.drop_look_ahead(); }

  /// Forgets the taps, and the known room.
  void reset();

  /// See FilterState::shift(). The partitions that come in know nothing yet.
  void shift(std::ptrdiff_t frames, std::size_t second);

  /// An echo has just been found, with its direct path in the first partitions if `sharp`.
  void start_learning(bool keep_taps, bool sharp);

  /// The taps show a direct path, and the next shift() puts it in the first partitions.
  void expect_direct_path() { process_noise_.expect_direct_path(true); }

  /// A second loudspeaker has just been found to arrive in this partition, with about `share` of
  /// the echo's power.
  void expect_arrival(std::size_t partition, float share);

  /// The echo has changed its level.
  void rescale(float factor);

  /// The echo has changed its path, and `factor` of the taps is still of use.
  void doubt(float factor);

  /// Taps that are still being learnt have gone astray, and `factor` of them is of use.
  void shrink(float factor);

  /// Keeps the state as the known room, and returns to it.
  void remember() { known_.remember(filter_.state()); }
  void restore(float factor);

  /// Takes taps from outside: capacity L of them, of which those in use count.
  void set_taps(std::size_t far_channel, std::span<const float> taps);

  /// Of each row's taps.
  std::span<const float> energies() const { return process_noise_.energies(); }

  const FilterState& state() const { return filter_.state(); }
  std::size_t span() const { return far_.span(); }
  const ReverbModel& reverb() const { return reverb_; }
  std::span<const float> uncertainty() const { return filter_.uncertainty(); }

 private:
  void transform_error(std::span<const float> microphone, float offset,
                       std::span<const float> echo);
  void clear();
  float uncertainty_headroom() const;
  float unexplained_echo(float correlation) const;
  void estimate_observation_noise();
  void scale_covariance_to_levels(bool settled);
  void scale_taps(float factor, float covariance_factor);
  void raise_covariance(float gain, float of_own_power);

  FilterConfig config_;
  std::size_t period_;
  float noise_smoothing_;
  Fft fft_;
  const Levels& levels_;
  FarSpectra far_;
  KalmanFilter filter_;
  ProcessNoise process_noise_;
  ReverbModel reverb_;
  KnownRoom known_;
  Spectra error_;
  Floats noise_;
  Floats taper_;
  Declicker declicker_;
  float assumed_gain_ = 0.0F;
};

}  // namespace mpfkf
