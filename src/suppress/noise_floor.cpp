#include "suppress/noise_floor.h"

#include <algorithm>
#include <numeric>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr double kSmoothingS = 0.05;
// The floor falls to a lower power within this time, and rises by a factor of e in no less than
// this one. Under echo it rises more slowly still, or it would climb to the echo's level.
constexpr float kFallS = 0.05F;
constexpr float kRiseS = 2.0F;
constexpr float kRiseUnderEcho = 0.1F;
// At first the floor is the smoothed power.
constexpr float kOpeningS = 0.1F;
// Nor does it lie further below that, so that it leaves digital silence in good time.
constexpr float kDeepest = 1e-7F;
// A first floor more than this far above the quietest opening frame is sound that has set in, not
// background. The doubt falls by a factor of e in this time, as pauses bring the floor down.
constexpr float kSteadyRatio = 10.0F;
constexpr float kLeastTrust = 0.003F;
constexpr float kTrustS = 0.5F;

}  // namespace

NoiseFloor::NoiseFloor(double block_s, std::size_t bins, Simd simd)
    : block_s_(static_cast<float>(block_s)),
      simd_(simd),
      smoothing_(smoothing(block_s, kSmoothingS)),
      smoothed_(bins),
      floor_(bins) {}

void NoiseFloor::update(std::span<const float> power, std::span<const float> echo,
                        std::size_t blocks) {
  if (age_s_ < kOpeningS && energy(simd_, power) == 0.0F) {
    return;
  }
  const float step_s = block_s_ * static_cast<float>(blocks);
  const bool opening = age_s_ < kOpeningS;
  age_s_ = std::min(age_s_ + step_s, kOpeningS);
  const float weight = smoothing_;
  const float fall = std::min(1.0F, block_s_ / kFallS);
  const float rise = step_s / kRiseS;
  const float slow_rise = kRiseUnderEcho * rise;
  float* smoothed = smoothed_.data();
  float* floor = floor_.data();
  for_each_index(simd_, floor_.size(), [=](std::size_t k) {
    smoothed[k] += weight * (power[k] - smoothed[k]);
    const float most = floor[k] * (echo[k] > floor[k] ? slow_rise : rise);
    const float next = floor[k] + smaller(fall * (smoothed[k] - floor[k]), most);
    floor[k] = larger(next, kDeepest * smoothed[k]);
  });
  if (opening) {
    open(power);
  } else {
    trust_ = std::min(1.0F, trust_ * (1.0F + step_s / kTrustS));
  }
}

void NoiseFloor::open(std::span<const float> power) {
  floor_ = smoothed_;
  const float frame = std::reduce(power.begin(), power.end());
  quietest_ = quietest_ > 0.0F ? std::min(quietest_, frame) : frame;
  const float floor = std::reduce(floor_.begin(), floor_.end(), kTinyPower);
  trust_ = std::clamp(kSteadyRatio * quietest_ / floor, kLeastTrust, 1.0F);
}

}  // namespace mpfkf
