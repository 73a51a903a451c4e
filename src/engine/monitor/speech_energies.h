#pragma once

#include "analysis/channel_analysis.h"
#include "dsp/loops.h"

namespace mpfkf {

/// A tick's sums of |Y|^2, |D|^2 and |Y - D|^2 over the speech band.
struct SpeechEnergies {
  static SpeechEnergies of(const StftFrame& frame, const Grid& grid) {
    const auto [heard, expected, left] =
        sums_over(grid.bins, [y = speech_band(frame.microphone.spectrum),
                              d = speech_band(frame.echo.spectrum)](std::size_t k) {
          return std::array{norm(y[k]), norm(d[k]), norm(y[k] - d[k])};
        });
    return {heard, expected, left};
  }

  float heard = 0.0F;
  float expected = 0.0F;
  float left = 0.0F;
};

}  // namespace mpfkf
