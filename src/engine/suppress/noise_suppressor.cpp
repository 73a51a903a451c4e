#include "suppress/noise_suppressor.h"

#include <array>

#include "dsp/loops.h"

namespace mpfkf {
namespace {

// For each NoiseSuppression, what is done to the gains' logits. The training chooses these.
constexpr std::array kContrasts{
#include "suppress/noise-weights-contrasts.inc"
};
// The least gain of each: 12, 50, 60 and 70 dB down, as the manual says.
constexpr std::array<float, kContrasts.size()> kFloors{0.25F, 0.003F, 0.001F, 0.0003F};

}  // namespace

float NoiseSuppressor::step(Cells power, float step_s, NoiseSuppression level, Features& features) {
  const Cells levelled = drones_.update(power, step_s);
  features_.make(power, step_s, features);
  NoiseNetwork::Outputs outputs;
  network_.step(features.inputs, outputs);
  const auto index = static_cast<std::size_t>(level);
  gains_ = maker_.update(network_.weigh(outputs, features.cues), outputs.logit(Sound::kWanted),
                         kContrasts[index], power, step_s);
  const float voice = sigmoid(outputs.logit(Sound::kVoice));
  features_.hold(gains_, voice);
  for_each_index(kCells, [&levelled, gain = gains_.data(), floor = kFloors[index]](std::size_t k) {
    gain[k] = larger(levelled[k] * gain[k], floor);
  });
  return voice;
}

void NoiseSuppressor::restart() {
  drones_ = {};
  features_.restart();
  network_.reset();
  maker_.restart();
}

}  // namespace mpfkf
