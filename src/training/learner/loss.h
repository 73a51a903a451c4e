#pragma once

#include <span>

#include "training/learner/chunk.h"

namespace mpfkf::learner {

/// What is left of the unwanted sound counts this much more than voice that is lost.
struct Excess {
  float alone;  ///< In a frame without a voice.
  float under_voice;
};

/// A network's answers to a chunk's judged frames.
struct Logits {
  Matrix<kJudged, kCells> gains;
  Matrix<kJudged, kPresences> presences;
};

/// What the network is trained to make small. Overwrites the logits with the gradient of the terms'
/// sum.
Terms loss(const Chunk& chunk, Excess excess, Logits& logits);

}  // namespace mpfkf::learner
