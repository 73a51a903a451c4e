#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>

#include "training/learner/chunk.h"

namespace mpfkf::learner {

/// The engine's layer over the cells, for one frame, and its gradient.
template <Shape kShape>
class CellLayer {
 public:
  static constexpr std::size_t kUnits = kShape.units;
  using Weights = Matrix<kShape.cell_inputs(), kUnits>;
  using Outputs = Row<kShape.outputs()>;

  void forward(const Weights& weights, const Example& frame, const Outputs& outputs,
               Row<kCells>& logits) {
    std::ranges::fill(units_, Row<kUnits>{});
    add_transposed_product(inputs_of(frame), weights, units_);
    add_transposed_product(curves().biases, knots<kBiasKnots>(&outputs[0]), units_);
    const auto votes = votes_of(outputs);
    for (std::size_t cell = 0; cell < kCells; ++cell) {
      float sum = 0.0F;
#pragma omp simd reduction(+ : sum)
      for (std::size_t unit = 0; unit < kUnits; ++unit) {
        units_[cell][unit] = larger(units_[cell][unit], 0.0F);
        sum += votes[cell][unit] * units_[cell][unit];
      }
      logits[cell] = sum;
    }
    for (std::size_t band = 0; band < kBands; ++band) {
      across<kCells>([&, knot = outputs[kShape.first_offset() + band],
                      curve = curves().offsets[band].data()](std::size_t cell) {
        logits[cell] += knot * curve[cell];
      });
    }
  }

  /// Given the gradient of the logits, adds to the weights', and writes that of the outputs over
  /// them, up to the presences.
  void backward(const Example& frame, const Row<kCells>& logits, Outputs& outputs,
                Weights& gradient) {
    auto sums = votes_of(outputs);
    for (std::size_t cell = 0; cell < kCells; ++cell) {
      across<kUnits>([logit = logits[cell], sum = sums[cell].data(),
                      value = units_[cell].data()](std::size_t unit) {
        sum[unit] = value[unit] > 0.0F ? logit * sum[unit] : 0.0F;
        value[unit] *= logit;
      });
    }
    add_product(inputs_of(frame), sums, gradient);
    Matrix<kBiasKnots, kUnits> biases{};
    Matrix<kVoteKnots, kUnits> votes{};
    Matrix<1, kBands> offsets{};
    add_product(curves().biases, sums, biases);
    add_product(curves().votes, units_, votes);
    add_product(std::span(&logits, 1), curves().to_offsets, offsets);
    std::memcpy(&outputs[0], &biases, sizeof biases);
    std::memcpy(&outputs[kShape.first_vote()], &votes, sizeof votes);
    std::ranges::copy(offsets[0], &outputs[kShape.first_offset()]);
  }

 private:
  // What each knot adds to each cell.
  struct alignas(kCacheLine) Curves {
    Matrix<kBiasKnots, kCells> biases = curves_of<kBiasKnots>(1.0F);
    Matrix<kVoteKnots, kCells> votes = curves_of<kVoteKnots>(kVoteScale);
    Matrix<kBands, kCells> offsets = curves_of<kBands>(kOffsetScale);
    Rows<kBands> to_offsets = Dense<kBands, kCells>{offsets, {}}.transposed();
  };

  template <std::size_t kKnots>
  static Matrix<kKnots, kCells> curves_of(float scale) {
    Matrix<kKnots, kCells> result{};
    for (std::size_t knot = 0; knot < kKnots; ++knot) {
      for (std::size_t cell = 0; cell < kCells; ++cell) {
        result[knot][cell] = scale * knot_share(knot, kKnots, cell);
      }
    }
    return result;
  }

  static const Curves& curves() {
    static const Curves shared;
    return shared;
  }

  template <std::size_t kKnots>
  static Matrix<kKnots, kUnits> knots(const float* outputs) {
    alignas(kCacheLine) Matrix<kKnots, kUnits> result;
    std::memcpy(&result, outputs, sizeof result);
    return result;
  }

  template <std::size_t kHeight, std::size_t kWidth>
  struct alignas(kCacheLine) Aligned : Matrix<kHeight, kWidth> {};

  static Aligned<kCells, kUnits> votes_of(const Outputs& outputs) {
    Aligned<kCells, kUnits> votes{};
    add_transposed_product(curves().votes, knots<kVoteKnots>(&outputs[kShape.first_vote()]), votes);
    return votes;
  }

  // By cue and tap, with zeros past either end.
  static Aligned<kShape.cell_inputs(), kCells> inputs_of(const Example& frame) {
    Aligned<kShape.cell_inputs(), kCells> inputs;
    Row<kCells + kShape.taps - 1> padded{};
    for (std::size_t cue = 0; cue < kCellCues; ++cue) {
      across<kCells>([to = &padded[kShape.taps / 2], from = frame.cues[cue].data()](std::size_t k) {
        to[k] = Example::kCueStep / kCueUnit * static_cast<float>(from[k]);
      });
      for (std::size_t tap = 0; tap < kShape.taps; ++tap) {
        across<kCells>([to = inputs[cue * kShape.taps + tap].data(),
                        from = &padded[tap]](std::size_t k) { to[k] = from[k]; });
      }
    }
    return inputs;
  }

  Aligned<kCells, kUnits> units_;
};

}  // namespace mpfkf::learner
