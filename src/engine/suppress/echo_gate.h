#pragma once

#include "suppress/echo_cues.h"

namespace mpfkf {

/// Says whether the echo's network may remove anything. Where an echo is likely it always may, and
/// on a headset only on new evidence.
class EchoGate {
 public:
  /// Takes a frame, with the network's logits of an echo and of a sound that is to be kept.
  bool opens(const EchoCues& cues, float echo, float wanted, float step_s);

 private:
  double waited_s_ = 0.0;  // For the echo of the far end's first word.
  bool heard_ = false;     // Meanwhile, by the network.
};

}  // namespace mpfkf
