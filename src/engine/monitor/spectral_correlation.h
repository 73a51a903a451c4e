#pragma once

#include <cstddef>

#include "analysis/channel_analysis.h"

namespace mpfkf {

/// How much the filter's error looks like the reference: the correlation of their spectrograms, in
/// decibels and without each bin's and each frame's mean.
///
/// Echo has the reference's harmonics and formants whatever its path, and scores 0.6 to 0.9.
/// Another voice scores about 0. This needs neither phase nor level, so it tells a changed path
/// from double talk where the filter's own statistics cannot.
class SpectralCorrelation {
 public:
  struct Reading {
    float instant = 0.0F;  ///< In the last tick.
    float now = 0.0F;      ///< Over about the last syllable.
    float lately = 0.0F;   ///< Over the last seconds, while the error was loud.
  };

  explicit SpectralCorrelation(const Grid& grid);

  /// Takes a tick in which the reference sounds.
  void update(const StftFrame& frame);

  const Reading& reading() const { return reading_; }

  void reset();

 private:
  // Up to 4 kHz, where voices have their detail.
  static constexpr std::size_t kBins = 120;
  using Row = FixedFloats<kBins>;
  struct Spectrogram {
    Row power{};
    Row mean{};  // Of the power's logarithm.
    float smoothing = 0.0F;
    float variance = 0.0F;
  };

  float take_power(const Cells& cells, Spectrogram& spectrogram) const;
  Row details_of(Spectrogram& spectrogram, float floor) const;

  Spectrogram error_;
  Spectrogram reference_;
  float mean_smoothing_;
  float now_smoothing_;
  float lately_smoothing_;
  float reference_level_ = 0.0F;
  float filled_ = 0.0F;
  float covariance_ = 0.0F;
  float loudness_ = 0.0F;  // The sum of the weights in Reading::lately.
  Reading reading_;
};

}  // namespace mpfkf
