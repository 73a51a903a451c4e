#include "suppress/network.h"

#include <bit>
#include <cstring>
#include <stdexcept>

#include "dsp/loops.h"
#include "dsp/shared_table.h"
#include "suppress/byte_matrix.h"
#include "suppress/cell_layer.h"

namespace mpfkf {
namespace {

// A layer's inputs, from -largest to largest, become the bytes from 1 to 255.
constexpr float kSteps = 127.0F;

template <std::size_t kCount>
void quantise(std::span<const float, kCount> values, float largest, std::uint8_t* bytes) {
#pragma omp simd
  for (std::size_t i = 0; i < kCount; ++i) {
    bytes[i] = static_cast<std::uint8_t>(
        static_cast<int>(values[i] * (kSteps / largest) + (kSteps + 1.5F)));
  }
}

// As training/weights.py writes it. The scales and the biases are for the inputs as bytes.
template <std::size_t kIn, std::size_t kOut>
struct Layer {
  static_assert(kIn % kColumnGroup == 0 && kOut % kRowGroup == 0);
  static constexpr std::size_t kBytes = kOut * (kIn + 2 * sizeof(float));

  explicit Layer(const unsigned char*& bytes)
      : matrix(reinterpret_cast<const std::int8_t*>(bytes)) {
    static_assert(std::endian::native == std::endian::little);
    std::memcpy(scales.data(), bytes + kIn * kOut, sizeof scales);
    std::memcpy(biases.data(), bytes + kIn * kOut + sizeof scales, sizeof biases);
    bytes += kBytes;
  }

  void apply(const std::uint8_t* in, std::array<float, kOut>& out) const {
    alignas(64) std::array<std::int32_t, kOut> sums;
    multiply_bytes(matrix, {in, kIn}, sums);
#pragma omp simd
    for (std::size_t row = 0; row < kOut; ++row) {
      out[row] = scales[row] * static_cast<float>(sums[row]) + biases[row];
    }
  }

  const std::int8_t* matrix;
  FixedFloats<kOut> scales;
  FixedFloats<kOut> biases;
};

void squash(std::array<float, kHidden>& values, std::uint8_t* bytes) {
#pragma omp simd
  for (std::size_t i = 0; i < kHidden; ++i) {
    values[i] = hyperbolic_tangent(values[i]);
  }
  quantise<kHidden>(values, 1.0F, bytes);
}

void advance(const std::array<float, 3 * kHidden>& x, const std::array<float, 3 * kHidden>& h,
             std::array<float, kHidden>& state) {
  // In one loop, each step would wait for the one before it.
  FixedFloats<2 * kHidden> gates;  // Reset, then update.
#pragma omp simd
  for (std::size_t i = 0; i < 2 * kHidden; ++i) {
    gates[i] = sigmoid(x[i] + h[i]);
  }
#pragma omp simd
  for (std::size_t i = 0; i < kHidden; ++i) {
    const float fresh = hyperbolic_tangent(x[2 * kHidden + i] + gates[i] * h[2 * kHidden + i]);
    state[i] = fresh + gates[kHidden + i] * (state[i] - fresh);
  }
}

}  // namespace

template <Shape kShape>
struct Network<kShape>::Weights {
  using Encoder = Layer<kShape.inputs, kHidden>;
  using Gates = Layer<kHidden, 3 * kHidden>;  // Reset, update and new.
  using Decoder = Layer<2 * kHidden, kHidden>;
  using Head = Layer<kHidden, kShape.outputs()>;

  explicit Weights(const unsigned char* bytes)
      : encoder(bytes),
        from_input(bytes),
        from_state(bytes),
        decoder(bytes),
        head(bytes),
        cells(bytes) {}

  Encoder encoder;
  Gates from_input;
  Gates from_state;
  Decoder decoder;
  Head head;
  CellLayer<kShape> cells;
};

template <Shape kShape>
Network<kShape>::Network(std::span<const unsigned char> weights) {
  if (weights.size() != Weights::Encoder::kBytes + 2 * Weights::Gates::kBytes +
                            Weights::Decoder::kBytes + Weights::Head::kBytes +
                            CellLayer<kShape>::kBytes) {
    throw std::runtime_error("the suppressor's weights are for another network");
  }
  weights_ = shared_table<Weights>(weights.data());
}

template <Shape kShape>
void Network<kShape>::reset() {
  state_ = {};
  second_ = false;
}

template <Shape kShape>
void Network<kShape>::step(const std::array<float, kInputs>& inputs, Outputs& outputs) {
  vectorised([&] {
    alignas(64) std::array<std::uint8_t, kInputs> in;
    // The state, and then the encoder's output.
    alignas(64) std::array<std::uint8_t, 2 * kHidden> both;
    FixedFloats<kHidden> dense;
    FixedFloats<3 * kHidden> from_input;
    quantise(std::span(inputs).template first<kShape.inputs>(), kLargestInput, in.data());
    weights_->encoder.apply(in.data(), dense);
    squash(dense, &both[kHidden]);
    quantise<kHidden>(state_, 1.0F, both.data());
    if (second_) {
#pragma omp simd
      for (std::size_t i = 0; i < kHidden; ++i) {
        dense[i] = 0.5F * (dense[i] + first_[i]);
      }
      quantise<kHidden>(dense, 1.0F, in.data());
      weights_->from_input.apply(in.data(), from_input);
      advance(from_input, from_state_, state_);
      quantise<kHidden>(state_, 1.0F, both.data());
    } else {
      first_ = dense;
      weights_->from_state.apply(both.data(), from_state_);
    }
    second_ = !second_;
    weights_->decoder.apply(both.data(), dense);
    squash(dense, in.data());
    weights_->head.apply(in.data(), outputs);
  });
}

template <Shape kShape>
Cells Network<kShape>::weigh(const Outputs& outputs,
                             const std::array<Cells, kCellCues>& cues) const {
  Cells logits;
  weights_->cells.apply(outputs, cues, logits);
  return logits;
}

template class Network<kEchoShape>;
template class Network<kNoiseShape>;

}  // namespace mpfkf
