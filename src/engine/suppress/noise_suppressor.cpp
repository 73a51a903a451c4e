#include "suppress/noise_suppressor.h"

#include <array>

#include "dsp/loops.h"
#include "suppress/gains.h"

namespace mpfkf {
namespace {

// For each NoiseSuppression: what is done to the gains' logits, and the least gain. The contrasts
// are the rows of the training's table that cost the voice nothing, 0.5, 1 and 2 dB.
struct Strength {
  Contrast contrast;
  float floor;
};
constexpr std::array<Strength, 4> kStrengths{{{{}, 0.25F},
                                              {{1.2F, -0.5F, -2.5F}, 0.03F},
                                              {{1.45F, -1.0F, -6.0F}, 0.01F},
                                              {{1.2F, -2.0F, -4.0F}, 0.003F}}};

}  // namespace

float NoiseSuppressor::step(const Features& features, NoiseSuppression level) {
  Network::Outputs outputs;
  network_.step(features.inputs, outputs);
  const Strength& strength = kStrengths[static_cast<std::size_t>(level)];
  choose_gains(outputs, features, strength.contrast, gains_);
  for_each_index(kCells, [gain = gains_.data(), floor = strength.floor](std::size_t k) {
    gain[k] = larger(gain[k], floor);
  });
  return sigmoid(outputs[kVoiceOutput]);
}

void NoiseSuppressor::restart() {
  features_.restart();
  network_.reset();
}

}  // namespace mpfkf
