#include "suppress/near_end_detector.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Where a voice has its energy.
constexpr double kLowestHz = 120.0;
constexpr double kWidthHz = 3880.0;
// The noise floor is a minimum, and lies this far below the mean.
constexpr float kNoiseBias = 2.0F;
// A bin holds a voice at this many times its expected power. Outside a conversation it takes this
// much more.
constexpr float kThreshold = 3.0F;
constexpr float kIdleFactor = 3.0F;
// Such bins count in full once the whole frame reaches this part of the threshold. A frame above
// the threshold adds this much for each factor of e, so that a few strong harmonics are enough.
constexpr float kFrameThreshold = 0.5F;
constexpr float kExcessEvidence = 0.15F;
constexpr float kLargestExcess = 20.0F;
// Between these amounts of evidence, presence goes from 0 to 1.
constexpr float kPresenceFrom = 0.1F;
constexpr float kPresenceSpan = 0.2F;
constexpr float kEvidenceS = 0.016F;
// The end of a word is weak, and is kept by holding on.
constexpr float kHangoverS = 0.2F;
// A conversation begins with a syllable, not with a click, and outlasts a pause for breath.
constexpr float kConversationOnsetS = 0.1F;
constexpr float kConversationHoldS = 2.5F;
// Between these likenesses to the reference, a frame comes to hold some echo, and to be all echo.
constexpr float kSomewhatFrom = 0.1F;
constexpr float kSomewhatSpan = 0.25F;
constexpr float kLikeFrom = 0.5F;
constexpr float kLikeSpan = 0.25F;
// A mean over seconds scatters less, and counts from here.
constexpr float kLastingFrom = 0.05F;
// Some devices change their path all the time. The filter then removes less than this, and its
// error stays somewhat like the reference for seconds, which counts towards each frame's likeness.
constexpr float kErraticDb = 8.0F;
constexpr float kErraticFrom = 0.3F;
constexpr float kErraticSpan = 0.12F;
constexpr float kErraticLikeness = 0.6F;

float ramp(float value, float from, float span) {
  return std::clamp((value - from) / span, 0.0F, 1.0F);
}

float all_echo_in(const EchoCues& cues) {
  if (cues.unsettled) {
    return 1.0F;
  }
  const float erratic =
      cues.erle_db < kErraticDb ? ramp(cues.lasting_likeness, kErraticFrom, kErraticSpan) : 0.0F;
  return ramp(cues.likeness + kErraticLikeness * erratic, kLikeFrom, kLikeSpan);
}

}  // namespace

NearEndDetector::NearEndDetector(double block_s, std::size_t block_length, Simd simd)
    : simd_(simd),
      block_s_(static_cast<float>(block_s)),
      first_bin_(steps_in(kLowestHz, 0.5 / block_s)),
      bins_(std::min(block_length - first_bin_, padded(steps_in(kWidthHz, 0.5 / block_s)))) {}

void NearEndDetector::update(const EchoCues& cues, std::span<const float> power,
                             std::span<const float> residual, std::span<const float> noise) {
  some_echo_ = ramp(cues.likeness, kSomewhatFrom, kSomewhatSpan);
  lasting_echo_ = ramp(cues.lasting_likeness, kLastingFrom, kSomewhatSpan);
  all_echo_ = all_echo_in(cues);
  follow(evidence_, weigh(&power[first_bin_], &residual[first_bin_], &noise[first_bin_]),
         std::min(1.0F, block_s_ / kEvidenceS));
  presence_ = (1.0F - all_echo_) * std::max(ramp(evidence_, kPresenceFrom, kPresenceSpan),
                                            presence_ - block_s_ / kHangoverS);
  const float growth_per_s =
      std::max(-1.0F / kConversationHoldS, (presence_ - 0.5F) / kConversationOnsetS);
  conversation_ = std::clamp(conversation_ + block_s_ * growth_per_s, 0.0F, 1.0F);
}

// Mostly the share of the bins that are above the threshold, with a soft edge.
float NearEndDetector::weigh(const float* power, const float* residual, const float* noise) const {
  const float threshold = kThreshold * std::pow(kIdleFactor, 1.0F - conversation_);
  const auto limit = [=, bias = kNoiseBias](std::size_t k) {
    return threshold * (residual[k] + bias * noise[k]) + kTinyPower;
  };
  const float above = sum_over(simd_, bins_, [=](std::size_t k) {
    const float ratio = smaller(power[k] / limit(k), 100.0F);
    return ratio * ratio / (1.0F + ratio * ratio);
  });
  const float frame = sum_over(simd_, bins_, [=](std::size_t k) { return power[k]; }) /
                      sum_over(simd_, bins_, limit);
  const float excess = frame > 1.0F ? std::log(std::min(frame, kLargestExcess)) : 0.0F;
  return std::min(1.0F, frame / kFrameThreshold) * above / static_cast<float>(bins_) +
         kExcessEvidence * excess;
}

}  // namespace mpfkf
