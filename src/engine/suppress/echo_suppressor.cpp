#include "suppress/echo_suppressor.h"

#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The trained gains hedge, which gives the least error and leaves a faint echo. So their logits are
// made steeper and lower, and lower still where there is nothing to lose. The training chooses how
// much.
constexpr Contrast kModerate =
#include "suppress/weights-contrasts.inc"
    ;
// What `low` adds to the logits before they are made steeper, and `high` takes off.
constexpr float kLevelBias = 1.5F;

Contrast contrast_of(Suppression level) {
  Contrast contrast = kModerate;
  const float step = contrast.slope * kLevelBias;
  contrast.bias += level == Suppression::kLow ? step : level == Suppression::kHigh ? -step : 0.0F;
  return contrast;
}

}  // namespace

EchoSuppressor::EchoSuppressor(const Stft& stft, std::size_t block_length)
    : features_(stft, block_length), network_(echo_weights()), maker_(kEchoFall) {}

float EchoSuppressor::step(const Features& features, const EchoCues& cues, Suppression level) {
  EchoNetwork::Outputs outputs;
  network_.step(features.inputs, outputs);
  // The inputs are ratios, and those of digital silence mean nothing.
  const bool sounds = mean(features.power) > kTinyPower;
  const float voice = sounds ? sigmoid(outputs.logit(Sound::kVoice)) : 0.0F;
  const float wanted = outputs.logit(Sound::kWanted);
  engaged_ = gate_.opens(cues, outputs.logit(Sound::kEcho), wanted, features.step_s) &&
             level != Suppression::kOff;
  // What is drawn out of a word's end holds some echo, which `high` does not put up with.
  if (!engaged_ || level == Suppression::kHigh) {
    maker_.restart();
  }
  if (engaged_) {
    gains_ = maker_.update(network_.weigh(outputs, features.cues), wanted, contrast_of(level),
                           features.power, features.step_s);
    add_comfort_noise(features.power);
  }
  return voice;
}

void EchoSuppressor::add_comfort_noise(const Cells& power) {
  const NoiseFloor& background = features_.background();
  for_each_index(kCells,
                 [gain = gains_.data(), fill = fill_.data(), noise = background.power().data(),
                  trust = background.trust(), power = power.data()](std::size_t k) {
                   // A cell that is all background, as a hum's is, is its own best comfort noise.
                   const float steady = smaller(trust * noise[k], power[k]);
                   const float share = steady / (power[k] + kTinyPower);
                   const float wanted = steady + gain[k] * gain[k] * (power[k] - steady);
                   gain[k] = larger(gain[k], share * share);
                   fill[k] = std::sqrt(larger(0.0F, wanted - gain[k] * gain[k] * power[k]));
                 });
}

}  // namespace mpfkf
