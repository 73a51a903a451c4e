#include "library/resampler.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/samples.h"

namespace mpfkf::library {
namespace {

// The kernel's length, in frames at the lower rate. It is flat up to 0.9 of that rate's Nyquist
// frequency, and its images lie 70 dB down.
constexpr double kLength = 64.0;
constexpr std::size_t kPhases = 128;

double kernel(double frames) {
  const double angle = std::numbers::pi * frames;
  const double turn = 2.0 * angle / kLength;
  const double blackman = 0.42 + 0.5 * std::cos(turn) + 0.08 * std::cos(2.0 * turn);
  return std::abs(frames) >= kLength / 2
             ? 0.0
             : blackman * (angle == 0.0 ? 1.0 : std::sin(angle) / angle);
}

}  // namespace

Resampler::Resampler(int from_hz, int to_hz, std::size_t channels)
    : from_hz_(from_hz),
      to_hz_(to_hz),
      taps_(padded(static_cast<std::size_t>(kLength * std::max(from_hz, to_hz) / to_hz) + 1)),
      kernels_(kPhases + 1, taps_),
      history_(channels, 2 * taps_),
      frame_(channels),
      phase_(static_cast<std::int64_t>(taps_ / 2 + 1) * to_hz) {
  const double scale = std::min(1.0, static_cast<double>(to_hz) / from_hz);
  const std::size_t middle = taps_ / 2 - 1;
  for (std::size_t phase = 0; phase <= kPhases; ++phase) {
    const double place = static_cast<double>(middle) + static_cast<double>(phase) / kPhases;
    for (std::size_t tap = 0; tap < taps_; ++tap) {
      kernels_[phase][tap] =
          static_cast<float>(scale * kernel(scale * (static_cast<double>(tap) - place)));
    }
  }
}

void Resampler::remember(std::span<const float> frame) {
  for (std::size_t channel = 0; channel < frame.size(); ++channel) {
    history_[channel][oldest_] = history_[channel][oldest_ + taps_] = plausible(frame[channel]);
  }
  oldest_ = oldest_ + 1 == taps_ ? 0 : oldest_ + 1;
}

std::span<const float> Resampler::interpolate() {
  const std::int64_t steps = phase_ * static_cast<std::int64_t>(kPhases);
  const auto phase = static_cast<std::size_t>(steps / to_hz_);
  const float between = static_cast<float>(steps % to_hz_) / static_cast<float>(to_hz_);
  for (std::size_t channel = 0; channel < history_.rows(); ++channel) {
    frame_[channel] =
        sum_over(taps_, [between, x = &history_[channel][oldest_], a = kernels_[phase].data(),
                         b = kernels_[phase + 1].data()](std::size_t n) {
          return x[n] * (a[n] + between * (b[n] - a[n]));
        });
  }
  return frame_;
}

}  // namespace mpfkf::library
