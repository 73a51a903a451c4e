#pragma once

#include <array>

#include "suppress/layout.h"

namespace mpfkf {

/// The mean of each input and of each cue over a fixed call. Training stores it beside the weights,
/// and a test holds the engine against it: weights are only good for the features that they saw.
struct Fingerprint {
  std::array<float, kInputs> inputs;
  std::array<std::array<float, kCells>, kCellCues> cues;
};

/// Of the noise's network, or of the echo's.
Fingerprint fingerprint_of(bool noise);

}  // namespace mpfkf
