#include "suppress/gains.h"

#include "dsp/loops.h"

namespace mpfkf {
namespace {

// The outputs are scaled so that all of them have about the same effect on a gain.
constexpr float kOffsetScale = 2.0F;
constexpr float kCauseScale = 4.0F;
constexpr float kSlopeScale = 0.25F;
constexpr float kFirstSlope = 0.5F;

// A line of cells lies between a few neighbouring knots, so a curve is a short sum of products
// there, where looking up each cell's knots would not vectorise.
template <std::size_t kKnots>
struct Interpolation {
  static constexpr std::size_t knot_before(std::size_t cell) {
    return std::min(static_cast<std::size_t>(knot_position(cell, kKnots)), kKnots - 2);
  }

  /// Straight lines between the knots.
  template <std::size_t kFirstCell = 0>
  static void draw(const float* knots, float scale, Cells& cells) {
    constexpr std::size_t kFirst = knot_before(kFirstCell);
    constexpr std::size_t kCount = knot_before(kFirstCell + kLineFloats - 1) + 2 - kFirst;
    static constexpr auto kWeights = [] {
      std::array<FixedFloats<kLineFloats>, kCount> weights{};
      for (std::size_t lane = 0; lane < kLineFloats; ++lane) {
        const float position = knot_position(kFirstCell + lane, kKnots);
        const std::size_t knot = knot_before(kFirstCell + lane);
        weights[knot - kFirst][lane] = static_cast<float>(knot + 1) - position;
        weights[knot + 1 - kFirst][lane] = position - static_cast<float>(knot);
      }
      return weights;
    }();
#pragma omp simd
    for (std::size_t lane = 0; lane < kLineFloats; ++lane) {
      float sum = 0.0F;
#pragma GCC unroll 16
      for (std::size_t knot = 0; knot < kCount; ++knot) {
        sum += kWeights[knot][lane] * knots[kFirst + knot];
      }
      cells[kFirstCell + lane] = scale * sum;
    }
    if constexpr (kFirstCell + kLineFloats < kCells) {
      draw<kFirstCell + kLineFloats>(knots, scale, cells);
    }
  }
};

}  // namespace

void choose_gains(const Network::Outputs& outputs, const Features& features, Contrast contrast,
                  Cells& gains) {
  Cells offset;
  std::array<Cells, kCauses> amounts;
  std::array<Cells, kSlopes> slopes;
  vectorised([&] {
    Interpolation<kBands>::draw(outputs.data(), kOffsetScale, offset);
    for (std::size_t cause = 0; cause < kCauses; ++cause) {
      Interpolation<kCauseKnots>::draw(&outputs[kFirstCauseOutput + cause * kCauseKnots],
                                       kCauseScale, amounts[cause]);
    }
    for (std::size_t slope = 0; slope < kSlopes; ++slope) {
      Interpolation<kSlopeKnots>::draw(&outputs[kFirstSlopeOutput + slope * kSlopeKnots],
                                       kSlopeScale, slopes[slope]);
    }
  });
  // In one loop, each step would wait for the one before it.
  for_each_index(kCells, [&](std::size_t k) {
    float echo = 0.0F;
#pragma GCC unroll 8
    for (std::size_t cause = 0; cause < kCauses; ++cause) {
      echo += fast_exp2(amounts[cause][k] + features.cues[cause][k]);
    }
    gains[k] = echo;
  });
  contrast.bias += sigmoid(-outputs[kWantedOutput]) * contrast.bias_in_pauses;
  for_each_index(kCells, [&, contrast](std::size_t k) {
    float logit = offset[k] - (kFirstSlope + slopes[0][k]) * fast_log2(gains[k]);
#pragma GCC unroll 8
    for (std::size_t cue = kCauses; cue < kCellCues; ++cue) {
      logit += slopes[1 + cue - kCauses][k] * features.cues[cue][k];
    }
    gains[k] = contrast.slope * logit + contrast.bias;
  });
  for_each_index(kCells, [&](std::size_t k) { gains[k] = sigmoid(gains[k]); });
}

}  // namespace mpfkf
