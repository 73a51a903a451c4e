#include "output/high_pass.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "dsp/loops.h"

namespace mpfkf {
namespace {

// It takes 17 dB off at 30 Hz, and 0.1 dB at 200 Hz.
constexpr double kCutOffHz = 80.0;
// Switching it takes a few periods of the cut-off, so that there is no thump.
constexpr double kFadeS = 0.04;

}  // namespace

HighPass::HighPass(int sample_rate_hz, bool on)
    : fade_step_(static_cast<float>(1.0 / (kFadeS * sample_rate_hz))), share_(on ? 1.0F : 0.0F) {
  const double k = std::tan(std::numbers::pi * kCutOffHz / sample_rate_hz);
  b0_ = 1.0 / (1.0 + std::numbers::sqrt2 * k + k * k);
  a1_ = 2.0 * (k * k - 1.0) * b0_;
  a2_ = (1.0 - std::numbers::sqrt2 * k + k * k) * b0_;
}

bool HighPass::process(std::span<float> samples, bool on) {
  if (samples.empty() || (!on && share_ == 0.0F)) {
    running_ = false;
    return false;
  }
  if (!std::exchange(running_, true)) {
    // As if the first sample had always been there, so that DC makes no thump.
    second_ = b0_ * samples[0];
    first_ = -second_;
  }
  for (float& sample : samples) {
    const double in = b0_ * sample;
    const double out = in + first_;
    first_ = second_ - 2.0 * in - a1_ * out;
    second_ = in - a2_ * out;
    share_ = std::clamp(share_ + (on ? fade_step_ : -fade_step_), 0.0F, 1.0F);
    sample = share_ == 1.0F ? static_cast<float>(out)
                            : sample + ease(share_) * (static_cast<float>(out) - sample);
  }
  return true;
}

}  // namespace mpfkf
