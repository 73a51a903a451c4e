#include "align/correlator.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr double kSearchRateHz = 4000.0;
constexpr double kMemoryS = 1.2;
// values() are renewed once in this many hops.
constexpr double kHopsASweep = 3.0;
// Segments are visited this much faster than frames arrive, so that they catch up after a burst.
constexpr double kSparePace = 1.25;
// Frames that are kept beyond those that the range of delays needs.
constexpr std::int64_t kSpareFrames = 4;

}  // namespace

Correlator::Correlator(int sample_rate_hz, std::size_t block_length, std::size_t longest_write,
                       Simd simd)
    : decimation_(steps_in(sample_rate_hz, kSearchRateHz)),
      hop_s_(static_cast<double>(kSegment * decimation_) / sample_rate_hz),
      earliest_(std::lround(kEarliestS / hop_s_)),
      segments_(static_cast<std::size_t>(std::lround(kLatestS / hop_s_) - earliest_ + 1)),
      simd_(simd),
      hops_a_block_(static_cast<double>(block_length) /
                    static_cast<double>(kSegment * decimation_)),
      decay_(1.0F - smoothing(hop_s_, kMemoryS)),
      fft_(kSegment, simd),
      microphone_(decimation_, kSpareFrames + std::lround(hops_a_block_) - 2 * earliest_,
                  longest_write, simd),
      reference_(decimation_, kSpareFrames + std::lround(hops_a_block_) + segments_ + earliest_,
                 longest_write, simd),
      cross_(segments_, kSegment),
      next_frame_(segments_),
      changed_(segments_),
      window_gain_(kSegment),
      values_(segments_ * kSegment),
      peaks_(segments_),
      powers_(segments_) {
  for (std::size_t n = 0; n < kSegment; ++n) {
    // The inverse of the sine window's autocorrelation.
    const double shift = std::abs(static_cast<double>(n) / kSegment - 0.5) / 2.0;
    const double angle = std::numbers::pi * shift;
    window_gain_[n] = static_cast<float>(
        1.0 / ((1.0 - shift) * std::cos(angle) + std::sin(angle) / std::numbers::pi));
  }
}

bool Correlator::advance() {
  const double share = hops_a_block_ * static_cast<double>(segments_);
  for (accumulations_due_ += kSparePace * share; accumulations_due_ >= 1.0; --accumulations_due_) {
    accumulate(accumulating_);
    accumulating_ = accumulating_ + 1 < segments_ ? accumulating_ + 1 : 0;
  }
  bool renewed = false;
  for (transforms_due_ += share / kHopsASweep; transforms_due_ >= 1.0; --transforms_due_) {
    transform(transforming_);
    if (++transforming_ == segments_) {
      transforming_ = 0;
      renewed = std::exchange(fresh_, false) || renewed;
    }
  }
  return renewed;
}

void Correlator::accumulate(std::size_t segment) {
  const std::int64_t delay = earliest_ + static_cast<std::int64_t>(segment);
  const std::int64_t end = std::min(microphone_.count(), reference_.count() + delay);
  std::int64_t& frame = next_frame_[segment];
  while (frame < end && !(microphone_.usable(frame) && reference_.usable(frame - delay))) {
    ++frame;
  }
  if (frame >= end) {
    return;
  }
  const ConstSpectrum y = microphone_[frame];
  const ConstSpectrum x = reference_[frame - delay];
  const Spectrum cross = cross_[segment];
  for_each_index(simd_, kSegment, [=, decay = decay_](std::size_t k) {
    cross.set(k, decay * cross[k] + y[k] * conj(x[k]));
  });
  changed_[segment] = true;
  ++frame;
}

void Correlator::transform(std::size_t segment) {
  if (!changed_[segment]) {
    return;
  }
  changed_[segment] = false;
  fresh_ = true;
  fft_.inverse(cross_[segment]);
  constexpr std::size_t kHalf = kSegment / 2;
  const auto values = std::span(values_).subspan(segment * kSegment, kSegment);
  const float* before = fft_.time().last(kHalf).data();
  const float* after = fft_.time().data();
  const float* gain = window_gain_.data();
  peaks_[segment] = max_over(simd_, kHalf, [=](std::size_t n) {
    values[n] = gain[n] * before[n];
    values[kHalf + n] = gain[kHalf + n] * after[n];
    return larger(std::fabs(values[n]), std::fabs(values[kHalf + n]));
  });
  powers_[segment] = energy(simd_, values) / kSegment;
}

double Correlator::sweep_s() const {
  return kHopsASweep * hop_s_;
}

double Correlator::delay_at(double index) const {
  return spacing() * (index + (static_cast<double>(earliest_) - 0.5) * kSegment);
}

std::ptrdiff_t Correlator::index_at(double delay) const {
  return std::lround((delay - delay_at(0.0)) / spacing());
}

void Correlator::forget() {
  cross_.clear();
  std::ranges::fill(values_, 0.0F);
  std::ranges::fill(peaks_, 0.0F);
  std::ranges::fill(powers_, 0.0F);
}

void Correlator::restart() {
  microphone_.restart();
  reference_.restart();
  std::ranges::fill(next_frame_, 0);
}

}  // namespace mpfkf
