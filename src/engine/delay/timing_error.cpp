#include "delay/timing_error.h"

#include <numbers>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The weight of one tick in the noise's power, which must follow a near-end word at once.
constexpr float kNoiseSmoothing = 0.6F;
// No bin's noise is taken to lie further below its estimate.
constexpr float kRange = 1e-3F;

}  // namespace

TimingError::Reading TimingError::measure(const StftFrame& frame) {
  const auto [score, information] = sums_over(
      noise_.size(), [y = speech_band(frame.microphone.spectrum),
                      d = speech_band(frame.echo.spectrum), noise = noise_.data(),
                      bin_width = 2.0F * std::numbers::pi_v<float> * bin_hz_](std::size_t k) {
        noise[k] += kNoiseSmoothing * (norm(y[k] - d[k]) - noise[k]);
        const float omega = bin_width * static_cast<float>(static_cast<int>(kFirstBin + k));
        const float weight = omega / (noise[k] + kRange * norm(d[k]) + kTinyPower);
        return std::array{weight * (y[k] * conj(d[k])).im, weight * norm(d[k]) * omega};
      });
  return {-score, information};
}

}  // namespace mpfkf
