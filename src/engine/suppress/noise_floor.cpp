#include "suppress/noise_floor.h"

#include <algorithm>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The power is smoothed over two frames, so that the floor is a mean and not a minimum.
constexpr float kSmoothingS = 0.06F;
// No one frame counts for more, however seldom frames come.
constexpr float kHeaviestFrame = 0.25F;
// The floor falls to a lower power within the pause between two words.
constexpr float kFallS = 0.1F;
// It rises by a factor of e in no less than this, so that a sentence hardly lifts it.
constexpr float kRiseS = 2.0F;
// Under echo it rises this much more slowly still, or it would climb to the echo's level.
constexpr float kRiseUnderEcho = 0.1F;
// For this long at the start, the floor is the smoothed power.
constexpr float kOpeningS = 0.1F;
// It never lies further below that power, so that it leaves near silence in good time.
constexpr float kDeepest = 1e-7F;
// The level of a background stays within this ratio. What moves further is a sound that sets in.
constexpr float kSteadyRatio = 10.0F;
// Comfort noise this far down is none.
constexpr float kLeastTrust = 1e-4F;
// A doubt falls by a factor of e in this time, and so outlasts the words that a gate lets through.
constexpr float kTrustS = 0.5F;
// After a mute it falls this fast, which leaves the filter a second to show that a sound was echo.
constexpr float kUnmutedTrustS = 0.1F;
// Digital silence that returns within this time is a gate's, behind which there is no background.
constexpr float kGateS = 4.0F;

}  // namespace

void NoiseFloor::update(const Cells& power, const Cells& echo, float step_s) {
  // Digital silence says nothing of the room, and neither does the frame in which it ends.
  if (energy(power) < kTinyPower * kTinyPower) {
    gated_ = sound_s_ > 0.0F ? sound_s_ < kGateS : gated_;
    sound_s_ = 0.0F;
    trust_ = kLeastTrust;
    return;
  }
  if (std::exchange(sound_s_, sound_s_ + step_s) == 0.0F) {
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
  } else {
    weigh(power, echo, step_s);
  }
}

void NoiseFloor::weigh(const Cells& power, const Cells& echo, float step_s) {
  const float over_floor = sum_over(kFineCells,
                                    [&power, floor = floor_.data()](std::size_t k) {
                                      return (power[k] + kTinyPower) / (floor[k] + kTinyPower);
                                    }) /
                           kFineCells;
  const bool unmuted = !gated_ && sound_s_ < kGateS;
  const float regained = trust_ * (1.0F + step_s / (unmuted ? kUnmutedTrustS : kTrustS));
  trust_ = std::clamp(std::min(over_floor, regained), kLeastTrust, 1.0F);
  const float level = mean(floor_) + kTinyPower;
  // What ended the silence and has since been cancelled was echo.
  if (unmuted && kSteadyRatio * level < quietest_) {
    credible_ = kLeastTrust * level;
    quietest_ = 0.0F;
  }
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
  const float steady =
      std::clamp(kSteadyRatio * quietest_ / (mean(floor_) + kTinyPower), kLeastTrust, 1.0F);
  credible_ = steady * mean(floor_);
  // The end of digital silence may be the start of an echo, with no background at all.
  trust_ = sound_s_ < kGateS ? kLeastTrust : steady;
}

}  // namespace mpfkf
