#include "suppress/noise_floor.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr float kSmoothingS = 0.06F;
constexpr float kHeaviestFrame = 0.25F;
// The floor falls to a lower power within this time, and rises by a factor of e in no less than
// this one. Under echo it rises more slowly still, or it would climb to the echo's level.
constexpr float kFallS = 0.1F;
constexpr float kRiseS = 2.0F;
constexpr float kRiseUnderEcho = 0.1F;
// At first the floor is the smoothed power.
constexpr float kOpeningS = 0.1F;
// Nor does it lie further below that, so that it leaves digital silence in good time.
constexpr float kDeepest = 1e-7F;
// A first floor more than this far above the quietest opening frame is sound that has set in, not
// background. A doubt falls by a factor of e in this time, but that one only where the echo is as
// far below the floor.
constexpr float kSteadyRatio = 10.0F;
constexpr float kLeastTrust = 1e-4F;
constexpr float kTrustS = 0.5F;

}  // namespace

void NoiseFloor::update(const Cells& power, const Cells& echo, float step_s) {
  // Digital silence is a mute or a gate. It says nothing of the room, and may end in mid-word.
  if (energy(power) < kTinyPower * kTinyPower) {
    quietest_ = 0.0F;
    trust_ = kLeastTrust;
    return;
  }
  const bool opening = age_s_ < kOpeningS;
  age_s_ = std::min(age_s_ + step_s, kOpeningS);
  const float weight = std::min(kHeaviestFrame, step_s / kSmoothingS);
  const float fall = std::min(kHeaviestFrame, step_s / kFallS);
  const float rise = step_s / kRiseS;
  const float slow_rise = kRiseUnderEcho * rise;
  float* smoothed = smoothed_.data();
  float* floor = floor_.data();
  for_each_index(floor_.size(), [=, &power, &echo](std::size_t k) {
    smoothed[k] += weight * (power[k] - smoothed[k]);
    const float most = floor[k] * (echo[k] > floor[k] ? slow_rise : rise);
    const float next = floor[k] + smaller(fall * (smoothed[k] - floor[k]), most);
    floor[k] = larger(next, kDeepest * smoothed[k]);
  });
  if (opening) {
    open(power);
    return;
  }
  const float over_floor = sum_over(kFineCells,
                                    [=, &power](std::size_t k) {
                                      return (power[k] + kTinyPower) / (floor[k] + kTinyPower);
                                    }) /
                           kFineCells;
  trust_ = std::clamp(std::min(over_floor, trust_ * (1.0F + step_s / kTrustS)), kLeastTrust, 1.0F);
  const float level = mean(floor_) + kTinyPower;
  // Under an echo that never pauses, the floor is what is left of that, and not the room's.
  if (kSteadyRatio * mean(echo) < level) {
    credible_ = std::clamp(credible_ * (1.0F + step_s / kTrustS), kLeastTrust * level,
                           kSteadyRatio * level);
  }
  trust_ = std::min(trust_, std::max(kLeastTrust, credible_ / level));
}

void NoiseFloor::open(const Cells& power) {
  floor_ = smoothed_;
  quietest_ = std::min(quietest_, mean(power));
  trust_ = std::clamp(kSteadyRatio * quietest_ / (mean(floor_) + kTinyPower), kLeastTrust, 1.0F);
  credible_ = trust_ * mean(floor_);
}

}  // namespace mpfkf
