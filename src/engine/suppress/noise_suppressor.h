#pragma once

#include "suppress/drone_remover.h"
#include "suppress/gains.h"
#include "suppress/network.h"
#include "suppress/noise_features.h"
#include "suppress/suppression.h"

namespace mpfkf {

/// Chooses the gains that remove the near end's noise, from the power that is left of each cell
/// once the echo is gone.
class NoiseSuppressor {
 public:
  NoiseSuppressor() : network_(noise_weights()), maker_(kNoiseFall) {}

  NoiseFeatures& features() { return features_; }

  /// Returns the probability of a voice. `features` is only room to work in.
  float step(Cells power, float step_s, NoiseSuppression level, Features& features);

  const Cells& gains() const { return gains_; }

  /// The next frame does not follow on from the last.
  void restart();

 private:
  Cells gains_{};
  DroneRemover drones_;
  NoiseFeatures features_;
  NoiseNetwork network_;
  Gains maker_;
};

}  // namespace mpfkf
