#pragma once

#include <array>

#include "suppress/layout.h"

namespace mpfkf {

/// The means of a network's features over one fixed call.
struct MeanFeatures {
  std::array<float, kInputs> inputs;
  std::array<std::array<float, kCells>, kCellCues> cues;
};

/// Those of calls that between them pass through every state of the belief. The training stores
/// them beside the weights, and a test tells when the engine no longer gives the same.
using Fingerprint = std::array<MeanFeatures, 5>;

Fingerprint fingerprint_of(bool noise);

}  // namespace mpfkf
