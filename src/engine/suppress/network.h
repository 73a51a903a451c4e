#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "suppress/layout.h"

namespace mpfkf {

/// The bytes of weights.bin and of noise-weights.bin, which the build compiles in.
std::span<const unsigned char> echo_weights();
std::span<const unsigned char> noise_weights();

/// A dense layer, a gated recurrent unit, and two more dense layers. All instances share the
/// weights, which are bytes; an instance is only the recurrent state.
class Network {
 public:
  using Outputs = FixedFloats<kOutputs>;

  /// Throws std::runtime_error if the weights are not for this layout.
  explicit Network(std::span<const unsigned char> weights);

  void step(const std::array<float, kInputs>& inputs, Outputs& outputs);

  /// Forgets all frames so far.
  void reset();

 private:
  struct Weights;

  FixedFloats<kHidden> state_{};
  // The recurrent unit takes frames in pairs, and half of its work is done with the first.
  FixedFloats<kHidden> first_{};
  FixedFloats<3 * kHidden> from_state_{};
  std::shared_ptr<const Weights> weights_;
  bool second_ = false;
};

}  // namespace mpfkf
