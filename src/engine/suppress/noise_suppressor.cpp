#include "suppress/noise_suppressor.h"

#include <array>

#include "dsp/loops.h"
#include "suppress/gains.h"

namespace mpfkf {
namespace {

// For each NoiseSuppression, what is done to the gains' logits. The training chooses these.
constexpr std::array kContrasts{
#include "suppress/noise-weights-contrasts.inc"
};
// The least gain of each: 12, 30, 40 and 50 dB down, as the manual says.
constexpr std::array<float, kContrasts.size()> kFloors{0.25F, 0.03F, 0.01F, 0.003F};

}  // namespace

float NoiseSuppressor::step(const Features& features, NoiseSuppression level) {
  Network::Outputs outputs;
  network_.step(features.inputs, outputs);
  const auto index = static_cast<std::size_t>(level);
  choose_gains(outputs, features, kContrasts[index], gains_);
  for_each_index(kCells, [gain = gains_.data(), floor = kFloors[index]](std::size_t k) {
    gain[k] = larger(gain[k], floor);
  });
  return sigmoid(outputs[kVoiceOutput]);
}

void NoiseSuppressor::restart() {
  features_.restart();
  network_.reset();
}

}  // namespace mpfkf
