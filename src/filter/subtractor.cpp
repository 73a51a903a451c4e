#include "filter/subtractor.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A block may always be this much louder, which is 0.13 dB.
constexpr float kTolerance = 1.03F;
// In double talk the voice and the echo cancel each other now and then, so that a right estimate
// makes a block louder. That is let through up to this ratio,
constexpr float kLoudestBlock = 2.0F;
// as far as the blocks of the last moments were quieter,
constexpr double kCreditS = 0.1;
constexpr float kLargestCredit = 1.0F;
// on a device whose gain has less than this variance,
constexpr float kSteadySpread = 0.005F;
// and only if a voice is there: the output is within this ratio of the echo's usual level, and has
// not just risen by more than this one, as it does when the microphone is muted.
constexpr float kQuietestVoice = 0.003F;
constexpr float kSteepestRise = 3.0F;
constexpr double kOutputLevelS = 0.03;
constexpr double kEchoLevelS = 10.0;
// A mute within a block shows in its last eighth, which is then this much louder.
constexpr float kMutedRatio = 10.0F;
// The part of a block over which the weight falls when that happens.
constexpr float kQuickFade = 0.125F;

// Over `part` of the block, the weight of the estimate moves from one value to the other.
float subtract_ramp(Simd simd, std::span<const float> microphone, std::span<const float> echo,
                    float from, float to, float part, std::span<float> out) {
  const float step = 1.0F / (part * static_cast<float>(out.size()));
  return sum_over(simd, out.size(), [=](std::size_t n) {
    const float progress = smaller(1.0F, step * static_cast<float>(static_cast<int>(n) + 1));
    out[n] = microphone[n] - (from + progress * (to - from)) * echo[n];
    return out[n] * out[n];
  });
}

}  // namespace

Subtractor::Subtractor(double block_s, Simd simd)
    : simd_(simd),
      credit_decay_(1.0F - smoothing(block_s, kCreditS)),
      output_decay_(1.0F - smoothing(block_s, kOutputLevelS)),
      echo_decay_(1.0F - smoothing(block_s, kEchoLevelS)),
      gain_(block_s) {}

bool Subtractor::subtract(std::span<const float> microphone, std::span<const float> echo,
                          bool echo_found, std::span<float> out) {
  const float echo_energy = echo_found || weight_ > 0.0F ? energy(simd_, echo) : 0.0F;
  const float before = echo_energy > 0.0F ? energy(simd_, microphone) : 0.0F;
  if (before == 0.0F) {
    weight_ = echo_found && echo_energy == 0.0F ? 1.0F : 0.0F;
    std::ranges::copy(microphone, out.begin());
    return false;
  }
  const float cross = dot(simd_, microphone, echo);
  float weight = echo_found ? gain_.update(before, cross, echo_energy) : 0.0F;
  float after = subtract_ramp(simd_, microphone, echo, weight_, weight,
                              2.0F * weight_ < weight ? kQuickFade : 1.0F, out);
  if (muted_within(microphone, out)) {
    weight = 0.0F;
    after = subtract_ramp(simd_, microphone, echo, 0.0F, 0.0F, 1.0F, out);
  } else if (!affordable(before, after)) {
    weight = std::clamp(cross / echo_energy, 0.0F, weight);
    after = subtract_ramp(simd_, microphone, echo, weight_, weight, kQuickFade, out);
    if (!affordable(before, after)) {
      after = subtract_ramp(simd_, microphone, echo, weight, weight, 1.0F, out);
    }
  }
  weight_ = weight;
  credit_ = std::min(credit_decay_ * credit_, kLargestCredit * before) + before - after;
  output_level_ = std::max(output_decay_ * output_level_, after);
  echo_level_ = std::max(echo_decay_ * echo_level_, std::min(before, echo_energy));
  return true;
}

bool Subtractor::affordable(float microphone, float out) const {
  const bool voice =
      output_level_ > kQuietestVoice * echo_level_ && out < kSteepestRise * output_level_;
  return out <= kTolerance * microphone ||
         (voice && gain_.spread() < kSteadySpread && out <= kLoudestBlock * microphone &&
          out <= microphone + credit_);
}

bool Subtractor::muted_within(std::span<const float> microphone, std::span<const float> out) const {
  constexpr std::size_t kParts = 8;
  const float end = energy(simd_, out.last(out.size() / kParts));
  return kParts * end > std::max(kSteepestRise * output_level_, kQuietestVoice * echo_level_) &&
         end > kMutedRatio * energy(simd_, microphone.last(out.size() / kParts));
}

}  // namespace mpfkf
