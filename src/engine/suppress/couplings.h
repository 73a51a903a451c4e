#pragma once

#include <cmath>
#include <cstddef>

#include "dsp/loops.h"
#include "dsp/smoothing.h"
#include "suppress/layout.h"

namespace mpfkf {

/// How the error's level follows the reference's, in each band. It needs no phase, so it also
/// describes a device whose echo the filter cannot learn. Levels are binary logarithms of powers.
class Couplings {
 public:
  struct Reading {
    float expected;     ///< The error's level, if it is all echo.
    float correlation;  ///< Of the two levels, over the last seconds.
  };

  /// `talk_s` is `step_s` while the far end talks, and otherwise 0.
  Reading update(std::size_t band, float reference, float error, float step_s, float talk_s) {
    const float weight = step_s / (kMemoryS + step_s);
    peak_[band] = larger(reference, peak_[band] - kPeakFallPerS * talk_s);
    // Only the reference's loud moments tell. A voice can only raise the ratio, so a low quantile
    // of it is followed, which settles quickly at first.
    const float informative = reference > peak_[band] - kInformativeRange ? talk_s : 0.0F;
    informed_s_[band] = smaller(kMemoryS, informed_s_[band] + informative);
    const float most = informative * (kRatioPerS + kFirstSteps / (informed_s_[band] + step_s));
    ratio_[band] += most * (error - reference > ratio_[band] ? kQuantile : kQuantile - 1.0F);

    const float x = limited(reference - reference_[band], kLargestChange);
    const float e = limited(error - error_[band], kLargestChange);
    smooth(reference_[band], reference, step_s / (kMeanS + step_s));
    smooth(error_[band], error, step_s / (kMeanS + step_s));
    smooth(cross_[band], x * e, weight);
    smooth(reference_variance_[band], x * x, weight);
    smooth(error_variance_[band], e * e, weight);
    return {reference + ratio_[band],
            cross_[band] / std::sqrt(reference_variance_[band] * error_variance_[band] + 1.0F)};
  }

  void reset() { *this = {}; }

 private:
  // The correlation covers a phrase.
  static constexpr float kMemoryS = 1.5F;
  // A level's own mean over a syllable is taken out of it.
  static constexpr float kMeanS = 0.15F;
  // The reference is loud within 15 dB of its peak.
  static constexpr float kInformativeRange = 5.0F;
  // The peak falls by 3 dB in a second of talk, and so follows a quieter talker.
  static constexpr float kPeakFallPerS = 1.0F;
  // The ratio moves by up to this in a second, enough for a turn of the volume knob.
  static constexpr float kRatioPerS = 8.0F;
  // At first it also moves by this over the count of its steps, as a mean does.
  static constexpr float kFirstSteps = 6.0F;
  // Under half, since a near-end voice can only raise the ratio.
  static constexpr float kQuantile = 0.35F;
  // A jump out of digital silence counts as no more than this.
  static constexpr float kLargestChange = 6.0F;
  // Below any level that has been heard.
  static constexpr float kSilence = -60.0F;

  static constexpr Bands silence() {
    Bands bands;
    bands.fill(kSilence);
    return bands;
  }

  Bands peak_ = silence();
  Bands informed_s_{};
  Bands ratio_{};
  Bands reference_{};
  Bands error_{};
  Bands cross_{};
  Bands reference_variance_{};
  Bands error_variance_{};
};

}  // namespace mpfkf
