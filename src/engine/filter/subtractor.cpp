#include "filter/subtractor.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A block may always be this much louder, which is 0.13 dB.
constexpr float kTolerance = 1.03F;
// A trusted estimate may leave this many times the energy that it lately left, as at a word's
// onset.
constexpr float kSteepestRise = 3.0F;
// Even so it may not make a block more than 3 dB louder.
constexpr float kLoudestBlock = 2.0F;
// "Lately" is a few blocks.
constexpr double kOutputLevelS = 0.03;
// The shortest change of the weight that is no click.
constexpr double kQuickFadeS = 0.0015;
// Where even that leaves the block this many times louder, the microphone itself has jumped, and
// the weight jumps with it.
constexpr float kLoudestFade = 2.0F;

}  // namespace

Subtractor::Subtractor(double block_s)
    : quick_fade_(static_cast<float>(std::min(1.0, kQuickFadeS / block_s))),
      output_decay_(1.0F - smoothing(block_s, kOutputLevelS)),
      gain_(block_s) {}

bool Subtractor::subtract(std::span<const float> microphone, float offset,
                          std::span<const float> echo, Trust trust, std::span<float> out) {
  const bool echo_found = trust != Trust::kNone;
  const bool muting = microphone.back() == 0.0F;
  const float echo_energy = echo_found || weight_ > 0.0F ? energy(echo) : 0.0F;
  const float before = echo_energy > 0.0F ? energy_about(microphone, offset) : 0.0F;
  if (before == 0.0F) {
    weight_ = echo_found && echo_energy == 0.0F ? 1.0F : 0.0F;
    std::ranges::copy(microphone, out.begin());
    return false;
  }
  // Over `part` of the block, the weight of the estimate moves from one value to the other.
  const auto ramp = [&](float from, float to, float part) {
    const float step = 1.0F / (part * static_cast<float>(out.size()));
    return sum_over(out.size(), [=](std::size_t n) {
      const float progress = smaller(1.0F, step * static_cast<float>(static_cast<int>(n) + 1));
      out[n] = microphone[n] - (from + ease(progress) * (to - from)) * echo[n];
      return (out[n] - offset) * (out[n] - offset);
    });
  };
  const float cross =
      sum_over(echo.size(), [=](std::size_t n) { return (microphone[n] - offset) * echo[n]; });
  float weight = echo_found ? gain_.update(before, cross, echo_energy) : 0.0F;
  float after = ramp(weight_, weight, 2.0F * weight_ < weight ? quick_fade_ : 1.0F);
  const float most = std::max(kTolerance * before,
                              trust == Trust::kFull && !muting
                                  ? std::min(kSteepestRise * output_level_, kLoudestBlock * before)
                                  : 0.0F);
  if (after > most) {
    weight = std::clamp(cross / echo_energy, 0.0F, weight);
    after = ramp(weight_, weight, quick_fade_);
    if (after > (muting ? 1.0F : kLoudestFade) * most) {
      after = ramp(weight, weight, 1.0F);
    }
  }
  weight_ = weight;
  output_level_ = std::max(output_decay_ * output_level_, std::min(after, kLoudestFade * before));
  return true;
}

}  // namespace mpfkf
