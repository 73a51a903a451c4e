#pragma once

#include <array>
#include <cstddef>

#include "training/example.h"
#include "training/learner/matrix.h"

namespace mpfkf::learner {

/// The frames through which the gradient flows.
inline constexpr std::size_t kChunk = 96;
/// Frames overlap, so the network is judged on one in this many.
inline constexpr std::size_t kStride = 3;
inline constexpr std::size_t kJudged = kChunk / kStride;

/// The loss, by term. They add up.
struct Terms {
  float detail;
  float chunk;
  float erased;
  float labels;
};

/// A stretch of one call. network.py has the same record.
struct Chunk {
  std::size_t judged(std::size_t index) const { return first_judged + kStride * index; }

  const Example* frames;
  const Label* labels;
  const Row<kInputs>* factors;        ///< Of each frame's inputs.
  const Row<kInputs>* offsets;        ///< One row, for all frames.
  Row<kHidden>* state;                ///< The recurrent unit's, before and after.
  Row<kCells + kPresences>* answers;  ///< If not null, takes the judged frames' logits by frame.
  std::size_t first_judged;
  Terms terms;
};

}  // namespace mpfkf::learner
