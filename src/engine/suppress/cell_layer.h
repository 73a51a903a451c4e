#pragma once

#include <array>
#include <cstring>

#include "dsp/loops.h"
#include "suppress/layout.h"

namespace mpfkf {

/// A network's last layer, which is the same for every cell. Its units read the cues of a cell and
/// of its neighbours, and so resolve single harmonics. The rest of the network sets their biases
/// and their votes on the cell's gain, as curves over the cells.
template <Shape kShape>
class CellLayer {
 public:
  static constexpr std::size_t kBytes = kShape.cell_inputs() * kShape.units * sizeof(float);

  explicit CellLayer(const unsigned char* bytes) {
    std::memcpy(weights_.data(), bytes, kBytes);
    multiply(weights_, 1.0F / kCueUnit);
  }

  /// The logit of each cell's gain.
  void apply(const FixedFloats<kShape.outputs()>& outputs, const std::array<Cells, kCellCues>& cues,
             Cells& logits) const {
    vectorised([&] {
      if constexpr (kShape.taps == 1) {
        apply_to([&](std::size_t cue) { return cues[cue].data(); }, outputs.data(), logits);
      } else {
        // With a line of zeros before each cue, and one after the last.
        constexpr std::size_t kStride = kCells + kLineFloats;
        FixedFloats<kCellCues * kStride + kLineFloats> padded;
        for (std::size_t cue = 0; cue < kCellCues; ++cue) {
          copy(Line{}, &padded[cue * kStride]);
          copy(cues[cue], &padded[cue * kStride + kLineFloats]);
        }
        copy(Line{}, &padded[kCellCues * kStride]);
        apply_to(
            [&](std::size_t input) {
              return &padded[input / kShape.taps * kStride + kLineFloats + input % kShape.taps -
                             kShape.taps / 2];
            },
            outputs.data(), logits);
      }
    });
  }

 private:
  using Line = FixedFloats<kLineFloats>;
  static constexpr std::size_t kLines = kCells / kLineFloats;
  static constexpr std::size_t kCellInputs = kShape.cell_inputs();
  // The sums of so many units fit in the registers.
  static constexpr std::size_t kTogether = 4;

  template <std::size_t kCount>
  static void copy(const FixedFloats<kCount>& from, float* to) {
#pragma omp simd
    for (std::size_t i = 0; i < kCount; ++i) {
      to[i] = from[i];
    }
  }

  template <std::size_t kCount>
  static void add_scaled(const float* values, const float* factors,
                         std::array<Line, kCount>& sums) {
#pragma GCC unroll 4
    for (std::size_t index = 0; index < kCount; ++index) {
#pragma omp simd
      for (std::size_t lane = 0; lane < kLineFloats; ++lane) {
        sums[index][lane] += factors[index] * values[lane];
      }
    }
  }

  // A line of cells lies between a few neighbouring knots, so a curve is a short sum of products
  // there, where looking up each cell's knots would not vectorise.
  template <std::size_t kNear>
  struct Piece {
    // The knots of neighbouring curves lie side by side, and those of one curve `stride` apart.
    template <std::size_t kCount>
    void add(const float* knots, std::size_t stride, std::array<Line, kCount>& sums) const {
#pragma GCC unroll 8
      for (std::size_t knot = 0; knot < kNear; ++knot) {
        add_scaled(shares[knot].data(), knots + (first + knot) * stride, sums);
      }
    }

    std::array<Line, kNear> shares;
    std::size_t first;
  };

  template <std::size_t kKnots>
  static constexpr auto pieces(float scale) {
    constexpr std::size_t kNear = knots_near_a_line(kKnots);
    std::array<Piece<kNear>, kLines> result{};
    for (std::size_t cell = 0; cell < kCells; ++cell) {
      Piece<kNear>& piece = result[cell / kLineFloats];
      piece.first = std::min(knot_before(cell - cell % kLineFloats, kKnots), kKnots - kNear);
      for (std::size_t knot = 0; knot < kNear; ++knot) {
        piece.shares[knot][cell % kLineFloats] =
            scale * knot_share(piece.first + knot, kKnots, cell);
      }
    }
    return result;
  }

  static constexpr std::size_t knot_before(std::size_t cell, std::size_t knots) {
    return std::min(static_cast<std::size_t>(knot_position(cell, knots)), knots - 2);
  }

  static constexpr std::size_t knots_near_a_line(std::size_t knots) {
    std::size_t most = 0;
    for (std::size_t cell = 0; cell < kCells; cell += kLineFloats) {
      most = std::max(most, knot_before(cell + kLineFloats - 1, knots) - knot_before(cell, knots));
    }
    return most + 2;
  }

  // `row(input)` has that input for each cell.
  void apply_to(const auto& row, const float* outputs, Cells& logits) const {
    for (std::size_t line = 0; line < kLines; ++line) {
      std::array<Line, 1> sum{};
      kOffsets[line].add(&outputs[kShape.first_offset()], 1, sum);
      for (std::size_t unit = 0; unit < kShape.units; unit += kTogether) {
        vote(row, line, unit, outputs, sum[0]);
      }
      copy(sum[0], &logits[line * kLineFloats]);
    }
  }

  void vote(const auto& row, std::size_t line, std::size_t unit, const float* outputs,
            Line& sum) const {
    std::array<Line, kTogether> units{};
    kBiases[line].add(&outputs[unit], kShape.units, units);
#pragma GCC unroll 36
    for (std::size_t input = 0; input < kCellInputs; ++input) {
      add_scaled(row(input) + line * kLineFloats, &weights_[input * kShape.units + unit], units);
    }
    std::array<Line, kTogether> votes{};
    kVotes[line].add(&outputs[kShape.first_vote() + unit], kShape.units, votes);
#pragma GCC unroll 4
    for (std::size_t index = 0; index < kTogether; ++index) {
#pragma omp simd
      for (std::size_t lane = 0; lane < kLineFloats; ++lane) {
        sum[lane] += votes[index][lane] * larger(units[index][lane], 0.0F);
      }
    }
  }

  static constexpr auto kBiases = pieces<kBiasKnots>(1.0F);
  static constexpr auto kVotes = pieces<kVoteKnots>(kVoteScale);
  static constexpr auto kOffsets = pieces<kBands>(kOffsetScale);

  FixedFloats<kShape.cell_inputs() * kShape.units> weights_;  // By cue, tap and unit.
};

}  // namespace mpfkf
