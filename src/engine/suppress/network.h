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

/// A dense layer, a gated recurrent unit, two more dense layers, and a CellLayer. All instances
/// share the weights; an instance is only the recurrent state.
template <Shape kShape>
class Network {
 public:
  struct Outputs : FixedFloats<kShape.outputs()> {
    float logit(Sound sound) const {
      return (*this)[kShape.first_presence() + static_cast<std::size_t>(sound)];
    }
  };

  /// Throws std::runtime_error if the weights are not for this layout.
  explicit Network(std::span<const unsigned char> weights);

  void step(const std::array<float, kInputs>& inputs, Outputs& outputs);

  /// The logit of each cell's gain, from a step's outputs.
  Cells weigh(const Outputs& outputs, const std::array<Cells, kCellCues>& cues) const;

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

using EchoNetwork = Network<kEchoShape>;
using NoiseNetwork = Network<kNoiseShape>;

}  // namespace mpfkf
