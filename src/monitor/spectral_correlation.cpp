#include "monitor/spectral_correlation.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Up to 4 kHz, where voices have their detail.
constexpr std::size_t kBins = 120;
// The reference is smoothed for longer than the error, as the room smooths it.
constexpr double kErrorS = 0.012;
constexpr double kReferenceS = 0.026;
// The windows of each bin's mean, of now() and of lately().
constexpr double kMeanS = 0.4;
constexpr double kNowS = 0.15;
constexpr double kLatelyS = 2.0;
// Detail this far below the reference's usual level is lost in the microphone's noise.
constexpr float kRange = 1e-4F;

}  // namespace

SpectralCorrelation::SpectralCorrelation(const Grid& grid, Simd simd)
    : simd_(simd),
      error_smoothing_(smoothing(grid.hop_s, kErrorS)),
      reference_smoothing_(smoothing(grid.hop_s, kReferenceS)),
      mean_smoothing_(smoothing(grid.hop_s, kMeanS)),
      now_smoothing_(smoothing(grid.hop_s, kNowS)),
      lately_smoothing_(smoothing(grid.hop_s, kLatelyS)),
      powers_(kRows, kBins),
      means_(powers_),
      details_(powers_) {}

void SpectralCorrelation::update(ConstSpectrum error, ConstSpectrum reference) {
  const std::size_t bins = powers_.length();
  const float per_bin = 1.0F / static_cast<float>(bins);
  const float error_power =
      sum_over(simd_, bins, [=, power = powers_[kError], weight = error_smoothing_](std::size_t k) {
        return power[k] += weight * (norm(error[Grid::kFirstBin + k]) - power[k]);
      });
  const float reference_power = sum_over(
      simd_, bins, [=, power = powers_[kReference], weight = reference_smoothing_](std::size_t k) {
        return power[k] += weight * (norm(reference[Grid::kFirstBin + k]) - power[k]);
      });
  smooth(reference_level_, per_bin * reference_power, lately_smoothing_);

  smooth(filled_, 1.0F, mean_smoothing_);
  const auto take_details = [&](Row row, float floor) {
    return sum_over(simd_, bins,
                    [=, power = powers_[row], mean = means_[row], detail = details_[row],
                     weight = mean_smoothing_ / filled_](std::size_t k) {
                      const float level = fast_log2(power[k] + floor);
                      mean[k] += weight * (level - mean[k]);
                      return detail[k] = level - mean[k];
                    });
  };
  const float e = take_details(kError, kTinyPower);
  const float x = take_details(kReference, kRange * reference_level_ + kTinyPower);
  const auto [ex, ee, xx] = sums_over(
      simd_, bins, [a = details_[kError].data(), b = details_[kReference].data()](std::size_t k) {
        return std::array{a[k] * b[k], a[k] * a[k], b[k] * b[k]};
      });
  const float covariance = ex - per_bin * e * x;
  const float error_variance = ee - per_bin * e * e;
  const float reference_variance = xx - per_bin * x * x;
  smooth(covariance_, covariance, now_smoothing_);
  smooth(error_variance_, error_variance, now_smoothing_);
  smooth(reference_variance_, reference_variance, now_smoothing_);
  // The 1 keeps signals without any detail at 0.
  instant_ = covariance / std::sqrt(std::max(0.0F, error_variance * reference_variance) + 1.0F);
  now_ = covariance_ / std::sqrt(std::max(0.0F, error_variance_ * reference_variance_) + 1.0F);

  const float loudness = std::sqrt(error_power);
  smooth(weighted_, loudness * now_, lately_smoothing_);
  smooth(weight_, loudness, lately_smoothing_);
}

void SpectralCorrelation::reset() {
  filled_ = covariance_ = error_variance_ = reference_variance_ = now_ = weighted_ = weight_ = 0.0F;
}

}  // namespace mpfkf
