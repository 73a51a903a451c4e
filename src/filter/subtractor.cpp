#include "filter/subtractor.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// In double talk the voice and the echo cancel each other now and then, so that a right estimate
// makes a block louder. That is let through while the sum over this time stays quieter,
constexpr double kMemoryS = 0.06;
constexpr float kTolerance = 0.02F;
// and up to this ratio, past which the microphone has been muted or the path has changed.
constexpr float kLoudestBlock = 4.0F;
// The part of a block over which the weight falls when that happens.
constexpr float kQuickFade = 0.125F;

}  // namespace

Subtractor::Subtractor(double block_s, Simd simd)
    : simd_(simd), smoothing_(smoothing(block_s, kMemoryS)) {}

bool Subtractor::subtract(std::span<const float> microphone, std::span<const float> echo,
                          bool echo_found, std::span<float> out) {
  float from = weight_;
  float pace = 1.0F;
  weight_ = 0.0F;
  const float echo_energy = echo_found || from > 0.0F ? energy(simd_, echo) : 0.0F;
  if (echo_energy > 0.0F) {
    const float microphone_energy = energy(simd_, microphone);
    const float weight =
        choose_weight(microphone_energy, dot(simd_, microphone, echo), echo_energy);
    weight_ = echo_found ? weight : 0.0F;
    pace = weight < from ? 1.0F / kQuickFade : 1.0F;
    from = microphone_energy > 0.0F ? from : 0.0F;
  }
  if (echo_energy == 0.0F || (from == 0.0F && weight_ == 0.0F)) {
    weight_ = echo_found && echo_energy == 0.0F ? 1.0F : 0.0F;
    std::ranges::copy(microphone, out.begin());
    return false;
  }
  const float change = weight_ - from;
  const float step = pace / static_cast<float>(out.size());
  for_each_index(simd_, out.size(), [=](std::size_t n) {
    const float progress = smaller(1.0F, step * static_cast<float>(static_cast<int>(n) + 1));
    out[n] = microphone[n] - (from + progress * change) * echo[n];
  });
  return true;
}

float Subtractor::choose_weight(float microphone, float cross, float echo) {
  const float excess = echo - 2.0F * cross;
  follow(microphone_, microphone, smoothing_);
  follow(excess_, excess, smoothing_);
  const bool tolerable =
      excess_ <= kTolerance * microphone_ && microphone + excess <= kLoudestBlock * microphone;
  return excess <= 0.0F || tolerable ? 1.0F : std::clamp(cross / echo, 0.0F, 1.0F);
}

}  // namespace mpfkf
