#include "align/drift_tracker.h"

#include <algorithm>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Standard deviations: of the drift before any is measured, of the timing after a jump, and of the
// random walks of drift and timing over one second.
constexpr double kInitialDrift = 200e-6;
constexpr double kDoubtedTimingS = 50e-6;
constexpr double kDriftWalk = 0.5e-6;
constexpr double kTimingWalkS = 3e-6;
// Twice what the worst sound cards have; a larger reading is a wrong one.
constexpr double kLargestDrift = 600e-6;
// New taps move by more than any drift, for about this much of the far end's talk.
constexpr double kSettlingS = 0.3;
// They then fit the echo of about this long ago, give or take this much. A tracker that took their
// timing as exact would read the whole lag as drift.
constexpr double kTapAgeS = 0.3;
constexpr double kNewTimingS = 20e-6;
// The windows of the timing's mean correction, and of the drift that is used through a silence.
constexpr double kCorrectionMemoryS = 1.0;
constexpr double kLastingS = 3.0;
// The error of that drift, and the least one that is told from none.
constexpr double kCoastingError = 2e-6;
constexpr double kLeastDrift = 3e-6;
// Neighbouring bins and frames overlap, and the error is not white.
constexpr double kIndependence = 0.3;
// The weight of one frame in the error's power, which must follow a near-end word at once.
constexpr float kNoiseSmoothing = 0.5F;
// No bin counts as if more than 30 dB of its echo were cancelled.
constexpr float kLeastError = 1e-3F;

}  // namespace

DriftTracker::DriftTracker(int sample_rate_hz, std::size_t block_length,
                           std::size_t partition_count, Simd simd)
    : rate_hz_(sample_rate_hz),
      block_s_(static_cast<double>(block_length) / sample_rate_hz),
      simd_(simd),
      frequency_(padded_bins(block_length)),
      noise_(frequency_.size()),
      moves_s_(partition_count) {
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

double DriftTracker::advance(std::span<const float> energies) {
  if (information_ > 0.0 && settling_s_ > 0.0) {
    settling_s_ -= block_s_;
    score_ = information_ = 0.0;
  }
  if (information_ > 0.0) {
    score_ -= information_ * in_flight_s(energies);
  }
  const double move_s = update(kIndependence * score_, kIndependence * information_);
  score_ = information_ = 0.0;
  std::shift_right(moves_s_.begin(), moves_s_.end(), 1);
  moves_s_.front() = move_s - drift_ * block_s_;
  return rate_hz_ * move_s;
}

// A move of the reference reaches partition b only b blocks later. Correcting the same error again
// meanwhile would make the loop swing, so the moves still on their way count as made.
double DriftTracker::in_flight_s(std::span<const float> energies) const {
  double weighted = 0.0;
  double total = kTinyPower;
  for (std::size_t first = 0; first < energies.size(); first += moves_s_.size()) {
    double pending_s = 0.0;
    for (std::size_t b = 0; b < moves_s_.size(); ++b) {
      pending_s += moves_s_[b];
      weighted += energies[first + b] * pending_s;
      total += energies[first + b];
    }
  }
  return weighted / total;
}

double DriftTracker::update(double score, double information) {
  const double shrink = 1.0 / (1.0 + information * timing_variance_);
  const double correction_s = shrink * timing_variance_ * score;
  drift_ += shrink * covariance_ * score;
  if (std::abs(drift_) > kLargestDrift) {
    reset();
    return 0.0;
  }
  drift_variance_ -= shrink * information * covariance_ * covariance_;
  covariance_ *= shrink;
  timing_variance_ *= shrink;

  if (information == 0.0) {
    return coast();
  }
  unmeasured_s_ = 0.0;
  // Corrections that keep one sign mean that the drift is not what it was.
  correction_rate_ +=
      (correction_s - block_s_ * correction_rate_) / (kCorrectionMemoryS + block_s_);
  lasting_drift_ += (drift_ - lasting_drift_) * block_s_ / (kLastingS + block_s_);
  const double walk = kDriftWalk + std::abs(correction_rate_);
  timing_variance_ +=
      block_s_ * (2.0 * covariance_ + block_s_ * drift_variance_ + kTimingWalkS * kTimingWalkS);
  covariance_ += block_s_ * drift_variance_;
  drift_variance_ =
      std::min(drift_variance_ + block_s_ * walk * walk, kInitialDrift * kInitialDrift);
  return correction_s + drift_ * block_s_;
}

// Through a long silence a small error in the drift adds up, so the steadier value is used where
// both agree, and one that may well be zero is taken as zero.
double DriftTracker::coast() {
  unmeasured_s_ += block_s_;
  const double doubt_s = std::min(kDoubtedTimingS, kCoastingError * unmeasured_s_);
  timing_variance_ = std::max(timing_variance_, doubt_s * doubt_s);
  const double drift = std::abs(drift_ - lasting_drift_) < kLeastDrift ? lasting_drift_ : drift_;
  return std::abs(drift) < kLeastDrift ? 0.0 : drift * block_s_;
}

void DriftTracker::doubt_timing() {
  timing_variance_ = kDoubtedTimingS * kDoubtedTimingS;
  covariance_ = 0.0;
}

void DriftTracker::reset() {
  drift_ = lasting_drift_ = correction_rate_ = timing_variance_ = covariance_ = 0.0;
  drift_variance_ = kInitialDrift * kInitialDrift;
  std::ranges::fill(moves_s_, 0.0);
  settle();
}

void DriftTracker::settle() {
  settling_s_ = kSettlingS;
  covariance_ = kTapAgeS * drift_variance_;
  timing_variance_ = kTapAgeS * covariance_ + kNewTimingS * kNewTimingS;
}

}  // namespace mpfkf
