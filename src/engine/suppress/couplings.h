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
    const float telling = reference > peak_[band] - kTellingRange ? talk_s : 0.0F;
    told_s_[band] = smaller(kMemoryS, told_s_[band] + telling);
    const float most = telling * (kRatioPerS + kFirstSteps / (told_s_[band] + step_s));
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
  // The correlation's memory, and the time over which a level's own mean is taken out of it.
  static constexpr float kMemoryS = 1.5F;
  static constexpr float kMeanS = 0.15F;
  // The reference is loud within this of its peak, which falls by that much in a second.
  static constexpr float kTellingRange = 5.0F;
  static constexpr float kPeakFallPerS = 1.0F;
  // The ratio moves by up to this in a second, and by that over the count of its steps.
  static constexpr float kRatioPerS = 8.0F;
  static constexpr float kFirstSteps = 6.0F;
  static constexpr float kQuantile = 0.35F;
  // A jump out of digital silence counts as no more than this.
  static constexpr float kLargestChange = 6.0F;
  static constexpr float kSilence = -60.0F;

  static constexpr Bands silence() {
    Bands bands;
    bands.fill(kSilence);
    return bands;
  }

  Bands peak_ = silence();
  Bands told_s_{};
  Bands ratio_{};
  Bands reference_{};
  Bands error_{};
  Bands cross_{};
  Bands reference_variance_{};
  Bands error_variance_{};
};

}  // namespace mpfkf
