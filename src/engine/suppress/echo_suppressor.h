#pragma once

#include "suppress/echo_features.h"
#include "suppress/echo_gate.h"
#include "suppress/gains.h"
#include "suppress/network.h"
#include "suppress/suppression.h"

namespace mpfkf {

/// Chooses the gains that remove the echo which the filter leaves, and the comfort noise that fills
/// their holes.
class EchoSuppressor {
 public:
  EchoSuppressor(const Stft& stft, std::size_t block_length);

  EchoFeatures& features() { return features_; }
  const EchoFeatures& features() const { return features_; }

  /// Returns the probability of a near-end voice. With `level` off it only listens.
  float step(const Features& features, const EchoCues& cues, Suppression level);

  /// The gains and the size of the comfort noise count only while it is engaged.
  bool engaged() const { return engaged_; }
  const Cells& gains() const { return gains_; }
  const Cells& fill() const { return fill_; }

 private:
  void add_comfort_noise(const Cells& power);

  Cells gains_{};
  Cells fill_{};
  EchoFeatures features_;
  EchoNetwork network_;
  EchoGate gate_;
  Gains maker_;
  bool engaged_ = false;
};

}  // namespace mpfkf
