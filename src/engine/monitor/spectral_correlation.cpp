#include "monitor/spectral_correlation.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The error is smoothed over a frame, against its scatter.
constexpr double kErrorS = 0.012;
// The reference is smoothed for longer, as the room smooths it.
constexpr double kReferenceS = 0.026;
// Each bin's mean over a word is taken out, so that a like colour of two voices does not count.
constexpr double kMeanS = 0.4;
// The quick reading covers a syllable.
constexpr double kNowS = 0.15;
// The slow one covers a sentence.
constexpr double kLatelyS = 2.0;
// Detail this far below the reference's usual level is lost in the microphone's noise.
constexpr float kRange = 1e-4F;

// The 1 keeps signals without any detail at 0.
float correlation(float covariance, float variance, float other_variance) {
  return covariance / std::sqrt(std::max(0.0F, variance * other_variance) + 1.0F);
}

}  // namespace

SpectralCorrelation::SpectralCorrelation(const Grid& grid)
    : error_{.smoothing = smoothing(grid.tick_s, kErrorS)},
      reference_{.smoothing = smoothing(grid.tick_s, kReferenceS)},
      mean_smoothing_(smoothing(grid.tick_s, kMeanS)),
      now_smoothing_(smoothing(grid.tick_s, kNowS)),
      lately_smoothing_(smoothing(grid.tick_s, kLatelyS)) {}

void SpectralCorrelation::update(const StftFrame& frame) {
  const float loudness = std::sqrt(take_power(frame.error.power, error_));
  smooth(reference_level_, take_power(frame.reference, reference_), lately_smoothing_);
  smooth(filled_, 1.0F, mean_smoothing_);
  const Row e = details_of(error_, kTinyPower);
  const Row x = details_of(reference_, kRange * reference_level_ + kTinyPower);
  const auto [ex, ee, xx] = sums_over(kBins, [&](std::size_t k) {
    return std::array{e[k] * x[k], e[k] * e[k], x[k] * x[k]};
  });
  smooth(covariance_, ex, now_smoothing_);
  smooth(error_.variance, ee, now_smoothing_);
  smooth(reference_.variance, xx, now_smoothing_);
  reading_.instant = correlation(ex, ee, xx);
  reading_.now = correlation(covariance_, error_.variance, reference_.variance);
  smooth(loudness_, loudness, lately_smoothing_);
  smooth(reading_.lately, reading_.now, lately_smoothing_ * loudness / (loudness_ + kTinyPower));
}

// Returns the smoothed power's mean.
float SpectralCorrelation::take_power(const Cells& cells, Spectrogram& spectrogram) const {
  return sum_over(kBins, [from = &cells[kFirstBin], power = spectrogram.power.data(),
                          weight = spectrogram.smoothing](
                             std::size_t k) { return power[k] += weight * (from[k] - power[k]); }) /
         kBins;
}

SpectralCorrelation::Row SpectralCorrelation::details_of(Spectrogram& spectrogram,
                                                         float floor) const {
  Row details;
  const float sum = sum_over(
      kBins, [&details, floor, power = spectrogram.power.data(), mean = spectrogram.mean.data(),
              weight = mean_smoothing_ / filled_](std::size_t k) {
        const float level = fast_log2(power[k] + floor);
        mean[k] += weight * (level - mean[k]);
        return details[k] = level - mean[k];
      });
  for_each_index(kBins, [&details, sum](std::size_t k) { details[k] -= sum / kBins; });
  return details;
}

void SpectralCorrelation::reset() {
  filled_ = covariance_ = error_.variance = reference_.variance = loudness_ = 0.0F;
  reading_ = {};
}

}  // namespace mpfkf
