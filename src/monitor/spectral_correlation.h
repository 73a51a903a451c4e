#pragma once

#include <cstddef>

#include "analysis/grid.h"
#include "dsp/simd.h"
#include "dsp/spectra.h"

namespace mpfkf {

/// How much the filter's error looks like the reference: the correlation of their spectrograms, in
/// decibels and without each bin's and each frame's mean.
///
/// Echo has the reference's harmonics and formants whatever its path, and scores 0.6 to 0.9.
/// Another voice scores about 0. This needs neither phase nor level, so it tells a changed path
/// from double talk where the filter's own statistics cannot.
class SpectralCorrelation {
 public:
  SpectralCorrelation(const Grid& grid, Simd simd);

  /// Takes a frame: the error, and the reference as the filter reads it.
  void update(ConstSpectrum error, ConstSpectrum reference);

  void reset();

  /// In the last frame.
  float instant() const { return instant_; }

  /// Over about the last syllable.
  float now() const { return now_; }

  /// Over the last seconds, while the error was loud.
  float lately() const { return weighted_ / (weight_ + kTinyWeight); }

 private:
  static constexpr float kTinyWeight = 1e-20F;
  enum Row : std::size_t { kError, kReference, kRows };

  Simd simd_;
  float error_smoothing_;
  float reference_smoothing_;
  float mean_smoothing_;
  float now_smoothing_;
  float lately_smoothing_;
  Planes powers_;
  Planes means_;
  Planes details_;
  float reference_level_ = 0.0F;
  float filled_ = 0.0F;
  float covariance_ = 0.0F;
  float error_variance_ = 0.0F;
  float reference_variance_ = 0.0F;
  float instant_ = 0.0F;
  float now_ = 0.0F;
  float weighted_ = 0.0F;
  float weight_ = 0.0F;
};

}  // namespace mpfkf
