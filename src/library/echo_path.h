#pragma once

#include <vector>

#include "echo_canceller.h"

namespace mpfkf::library {

/// From one channel of the reference to one of the microphone.
struct EchoPath {
  std::vector<float> taps;
  double start_s;  ///< The delay of the first tap.
};

/// The same path at another rate. What is no number stays so, and so is still refused.
EchoPath resampled(EchoPath path, int from_hz, int to_hz);

/// Gives a new engine the room that another has learnt, at other rates or with other channels.
void carry_echo_paths(const EchoCanceller& from, const Config& from_config, EchoCanceller& to,
                      const Config& to_config);

}  // namespace mpfkf::library
