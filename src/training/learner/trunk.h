#pragma once

#include <span>

#include "training/learner/chunk.h"

namespace mpfkf::learner {

/// The layers of network.cpp up to the decoder, in floats, and their gradient. It takes so
/// many inputs.
template <std::size_t kUsed>
class Trunk {
 public:
  struct Weights {
    Dense<kUsed, kHidden> encoder;
    Dense<kHidden, 3 * kHidden> from_input;
    Dense<kHidden, 3 * kHidden> from_state;
    Dense<2 * kHidden, kHidden> decoder;
  };

  /// The decoder's outputs, by chunk and judged frame.
  const Rows<kHidden>& forward(const Weights& weights, std::span<const Chunk> chunks);

  /// Adds to `gradient`, given that of the last forward()'s result, which is overwritten.
  void backward(const Weights& weights, std::span<const Chunk> chunks, Rows<kHidden>& decoded,
                Weights& gradient);

 private:
  static constexpr std::size_t kPairs = kChunk / 2;

  const Rows<kUsed>& inputs_of(const Chunk& chunk);
  void recur(const Weights& weights, std::size_t calls);
  void recur_backward(const Weights& weights, std::size_t calls, Weights& gradient);

  // On the way back, most of these are overwritten with their gradients.
  Rows<kUsed> inputs_ = Rows<kUsed>(kChunk);
  Rows<kHidden> encoded_;  // By chunk and frame.
  Rows<kHidden> pairs_;    // This and the next four are by pair of frames, and chunk.
  Rows<3 * kHidden> gates_;
  Rows<3 * kHidden> recalled_;
  Rows<kHidden> states_;
  Rows<kHidden> state_gradients_;
  Rows<2 * kHidden> both_;  // This and the next are by chunk and judged frame.
  Rows<kHidden> decoded_;
};

}  // namespace mpfkf::learner
