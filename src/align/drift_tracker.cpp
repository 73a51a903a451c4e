#include "align/drift_tracker.h"

#include <algorithm>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Standard deviations: of the drift before any is measured, of the timing after a jump, and of the
// random walks of drift and timing over one second.
constexpr double kInitialDrift = 100e-6;
constexpr double kDoubtedTimingS = 50e-6;
constexpr double kDriftWalk = 2e-6;
constexpr double kTimingWalkS = 0.3e-6;
constexpr double kLargestDrift = 1000e-6;
// Neighbouring bins and frames overlap, and the error is not white.
constexpr double kIndependence = 0.1;
constexpr float kNoiseSmoothing = 0.5F;
// No bin counts as if more than 30 dB of its echo were cancelled.
constexpr float kLeastError = 1e-3F;

}  // namespace

DriftTracker::DriftTracker(int sample_rate_hz, std::size_t block_length, Simd simd)
    : rate_hz_(sample_rate_hz),
      block_s_(static_cast<double>(block_length) / sample_rate_hz),
      simd_(simd),
      frequency_(padded_bins(block_length)),
      noise_(frequency_.size()) {
  for (std::size_t k = 0; k < block_length; ++k) {
    frequency_[k] = static_cast<float>(std::numbers::pi * static_cast<double>(k) / block_s_);
  }
  reset();
}

void DriftTracker::observe(ConstSpectrum error, ConstSpectrum echo) {
  const float* frequency = frequency_.data();
  float* noise = noise_.data();
  const float smoothing = kNoiseSmoothing;
  const float least = kLeastError;
  const auto weight = [=](std::size_t k) {
    return frequency[k] / (noise[k] + least * norm(echo[k]) + kTinyPower);
  };
  score_ -= sum_over(simd_, noise_.size(), [=](std::size_t k) {
    noise[k] += smoothing * (norm(error[k]) - noise[k]);
    return weight(k) * (error[k] * conj(echo[k])).im;
  });
  information_ += sum_over(simd_, noise_.size(),
                           [=](std::size_t k) { return weight(k) * norm(echo[k]) * frequency[k]; });
}

double DriftTracker::advance() {
  const double score = kIndependence * score_;
  const double information = kIndependence * information_;
  score_ = information_ = 0.0;

  const double shrink = 1.0 / (1.0 + information * timing_variance_);
  const double correction_s = shrink * timing_variance_ * score;
  drift_ = std::clamp(drift_ + shrink * covariance_ * score, -kLargestDrift, kLargestDrift);
  drift_variance_ -= shrink * information * covariance_ * covariance_;
  covariance_ *= shrink;
  timing_variance_ *= shrink;

  // Unmeasured, the timing grows no more doubtful than after a jump.
  if (timing_variance_ < kDoubtedTimingS * kDoubtedTimingS) {
    timing_variance_ +=
        block_s_ * (2.0 * covariance_ + block_s_ * drift_variance_ + kTimingWalkS * kTimingWalkS);
    covariance_ += block_s_ * drift_variance_;
    drift_variance_ += block_s_ * kDriftWalk * kDriftWalk;
  }
  return rate_hz_ * (correction_s + drift_ * block_s_);
}

void DriftTracker::doubt_timing() {
  timing_variance_ = kDoubtedTimingS * kDoubtedTimingS;
  covariance_ = 0.0;
}

void DriftTracker::reset() {
  drift_ = timing_variance_ = covariance_ = 0.0;
  drift_variance_ = kInitialDrift * kInitialDrift;
}

}  // namespace mpfkf
