#include "delay/drift_tracker.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The standard deviation of the drift before any is measured: that of two cheap crystals.
constexpr double kInitialDrift = 200e-6;
// That of the timing after a jump, which is found to about a sample.
constexpr double kDoubtedTimingS = 50e-6;
// That of the drift's change in a second, as crystals warm up.
constexpr double kDriftWalk = 0.5e-6;
// That of the timing's own change in a second, as the air and the taps move.
constexpr double kTimingWalkS = 3e-6;
// The standard deviation to which a drift that proves wrong opens up.
constexpr double kWidestDrift = 1000e-6;
// Beyond the cheapest clocks; a larger reading is a wrong one.
constexpr double kLargestDrift = 2500e-6;
// New taps fit the echo of about this long ago.
constexpr double kTapAgeS = 0.3;
// Their timing is this uncertain. A tracker that took it as exact would read the lag as drift.
constexpr double kNewTimingS = 20e-6;
// The window of the timing's mean correction.
constexpr double kCorrectionMemoryS = 1.0;
// The taps follow most of a wrong drift themselves, so the corrections understate it this much.
constexpr double kCorrectionWeight = 5.0;
// The error of the drift through a silence, in which nothing corrects it.
constexpr double kCoastingError = 2e-6;
// The least drift that can be told from none.
constexpr double kLeastDrift = 3e-6;
// Neighbouring bins and frames overlap, and the error is not white.
constexpr double kIndependence = 0.3;
// A measurement is as old as the middle of its frame's window.
constexpr double kMeasurementAgeS = 0.012;
// The next is due within this time, unless the far end has paused.
constexpr double kMeasuredS = 0.04;

}  // namespace

DriftTracker::DriftTracker(int sample_rate_hz, std::size_t block_length, std::size_t capacity)
    : rate_hz_(sample_rate_hz),
      block_s_(static_cast<double>(block_length) / sample_rate_hz),
      capacity_(capacity),
      moves_s_(capacity + static_cast<std::size_t>(std::lround(kMeasurementAgeS / block_s_))) {
  reset();
}

void DriftTracker::observe(double score, double information) {
  score_ += score;
  information_ += information;
}

double DriftTracker::advance(std::span<const float> energies) {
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
  const std::size_t age = moves_s_.size() - capacity_;
  double pending_s = std::reduce(moves_s_.data(), moves_s_.data() + age);
  for (std::size_t b = 0; b < energies.size(); ++b) {
    pending_s += moves_s_[age + b];
    weighted += energies[b] * pending_s;
    total += energies[b];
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

  unmeasured_s_ = (information > 0.0 ? 0.0 : unmeasured_s_) + block_s_;
  if (information == 0.0 && unmeasured_s_ > kMeasuredS) {
    return coast();
  }
  // Corrections that keep one sign mean that the drift is not what it was.
  correction_rate_ +=
      (correction_s - block_s_ * correction_rate_) / (kCorrectionMemoryS + block_s_);
  const double walk = kDriftWalk + kCorrectionWeight * std::abs(correction_rate_);
  timing_variance_ +=
      block_s_ * (2.0 * covariance_ + block_s_ * drift_variance_ + kTimingWalkS * kTimingWalkS);
  covariance_ += block_s_ * drift_variance_;
  drift_variance_ = std::min(drift_variance_ + block_s_ * walk * walk, kWidestDrift * kWidestDrift);
  return correction_s + drift_ * block_s_;
}

// Through a long silence a small error in the drift adds up, so one that may well be zero is taken
// as zero.
double DriftTracker::coast() {
  const double doubt_s = std::min(kDoubtedTimingS, kCoastingError * unmeasured_s_);
  timing_variance_ = std::max(timing_variance_, doubt_s * doubt_s);
  return std::abs(drift_) < kLeastDrift ? 0.0 : drift_ * block_s_;
}

void DriftTracker::doubt_timing() {
  timing_variance_ = kDoubtedTimingS * kDoubtedTimingS;
  covariance_ = 0.0;
}

void DriftTracker::reset() {
  drift_ = correction_rate_ = timing_variance_ = covariance_ = 0.0;
  drift_variance_ = kInitialDrift * kInitialDrift;
  std::ranges::fill(moves_s_, 0.0);
  settle();
}

void DriftTracker::settle() {
  covariance_ = kTapAgeS * drift_variance_;
  timing_variance_ = kTapAgeS * covariance_ + kNewTimingS * kNewTimingS;
}

}  // namespace mpfkf
