#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "analysis/grid.h"
#include "dsp/coarse_spectra.h"
#include "dsp/simd.h"

namespace mpfkf {

/// Where in the spectrum a frame has grown louder, as a vector of at most unit length.
class Onsets {
 public:
  /// Single bins up to 2 kHz, where harmonics are, and bands of six above.
  static constexpr std::size_t kBands = 96;

  Onsets(const Grid& grid, Simd simd);

  /// Returns the square of the vector's length.
  float take(ConstSpectrum spectrum, std::span<float> onset);
  void take_silence();

  /// Of the last frame that was taken, in each band.
  std::span<const float> power() const { return power_; }

 private:
  std::size_t bins_;
  Simd simd_;
  float level_decay_;
  float level_ = 0.0F;
  Floats power_;
  Floats lately_;
  Floats rise_;  // With zeros on either side.
};

/// Finds the delay from where and when sounds set in. It needs no phase, so it also works for a
/// beep, whose phase fits every delay, and on a device whose own processing scrambles the phase.
class OnsetCorrelator {
 public:
  OnsetCorrelator(const Grid& grid, std::size_t kept, Simd simd);

  /// Both take a null spectrum for silence. Only delays from 0 up are scored.
  void push_played(const ConstSpectrum* spectrum);
  void push_heard(const ConstSpectrum* spectrum);

  /// For each segment, the evidence that it holds the echo: a sum over the last seconds of sound.
  std::span<const float> scores() const { return scores_; }

  /// How many full onsets the reference has lately had. Chance scores grow with its root.
  float mass() const { return mass_; }

  /// The best agreement of the last few frames, at any delay.
  float agreement() const { return agreement_; }

  /// The power that was played before the last frame heard, held and slowly let go, in each bin.
  std::span<const float> recent_power() const { return recent_bins_; }

  /// For how long nothing was played before that frame.
  double quiet_s() const { return quiet_s_; }

  void forget();
  void restart() { played_count_ = heard_count_ = recent_count_ = 0; }

 private:
  void follow_recent_power(std::int64_t frame);

  Grid grid_;
  Simd simd_;
  float forgetting_;
  Onsets played_onsets_;
  Onsets heard_onsets_;
  CoarseSpectra played_;          // Each onset's halves, as real and imaginary parts.
  std::vector<float> strengths_;  // Of the played frames.
  std::vector<float> scores_;
  Planes powers_;
  std::vector<float> brief_scores_;
  Floats recent_;
  Floats recent_bins_;
  float recent_decay_;
  std::int64_t recent_count_ = 0;
  double quiet_s_ = 2.0 * kLatestDelayS;
  float agreement_ = 0.0F;
  float mass_ = 0.0F;
  std::int64_t played_count_ = 0;
  std::int64_t heard_count_ = 0;
};

}  // namespace mpfkf
