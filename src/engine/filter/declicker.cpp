#include "filter/declicker.h"

#include <algorithm>
#include <numeric>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A step that is spread over this time is no click.
constexpr double kFadeS = 0.001;
// The kink is expected to have this part of the power of the last few steps.
constexpr float kKinkShare = 0.08F;
// That power is a mean over about three blocks.
constexpr float kStepSmoothing = 0.3F;
// The samples after the kink from which the estimate's own roughness is taken.
constexpr std::size_t kRoughSamples = 8;

}  // namespace

Declicker::Declicker(int sample_rate_hz, std::size_t block_length)
    : fade_(std::min(block_length, steps_in(kFadeS * sample_rate_hz, 1.0))) {
  for (std::size_t n = 0; n < fade_.size(); ++n) {
    fade_[n] = 1.0F - ease(static_cast<float>(n + 1) / static_cast<float>(fade_.size()));
  }
}

void Declicker::join(float previous, std::span<float> block) {
  const float step = last_.back() - previous;
  smooth(step_power_, step * step, kStepSmoothing);
  for (std::size_t n = 0; n < fade_.size(); ++n) {
    block[n] += step * fade_[n];
  }
  const float kink = kink_of(block);
  for (std::size_t n = 0; n < fade_.size(); ++n) {
    block[n] -= kink * static_cast<float>(n + 1) * fade_[n] * fade_[n];
  }
  std::ranges::copy(block.last(kKept), last_.begin());
}

// A kink of 1 is 6 in the sixth difference. An estimate with treble of its own hides it there, and
// hides the click too, so this is a Wiener estimate.
float Declicker::kink_of(std::span<const float> block) const {
  constexpr std::array<float, 7> kDifference{1, -6, 15, -20, 15, -6, 1};
  const auto reading = [&](const float* from) {
    return std::inner_product(kDifference.begin(), kDifference.end(), from, 0.0F) / 6.0F;
  };
  std::array<float, kDifference.size()> across{};
  std::copy_n(block.begin(), across.size() - kKept, std::ranges::copy(last_, across.begin()).out);
  float roughness = kTinyPower;
  for (std::size_t n = 0; n < kRoughSamples; ++n) {
    const float value = reading(&block[n]);
    roughness += value * value / kRoughSamples;
  }
  const float expected = kKinkShare * step_power_;
  return reading(across.data()) * expected / (expected + roughness);
}

void Declicker::reset() {
  last_ = {};
  step_power_ = 0.0F;
}

void Declicker::scale(float factor) {
  for (float& sample : last_) {
    sample *= factor;
  }
  step_power_ *= factor * factor;
}

}  // namespace mpfkf
