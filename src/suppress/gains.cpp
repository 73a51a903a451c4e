#include "suppress/gains.h"

#include "dsp/loops.h"

namespace mpfkf {
namespace {

// The outputs are scaled so that all of them have about the same effect on a gain.
constexpr float kOffsetScale = 2.0F;
constexpr float kCauseScale = 4.0F;
constexpr float kSlopeScale = 0.25F;
constexpr float kFirstSlope = 0.5F;

// Straight lines between knots. Each group of cells lies between a few neighbouring knots, so it is
// a short sum of products, where looking up each cell's knots would not vectorise.
template <std::size_t kKnots, std::size_t kSpan>
void draw_curve(const float* knots, float scale, Cells& cells) {
  struct Group {
    std::size_t first;
    std::array<std::array<float, kLanes>, kSpan> weights;
  };
  static constexpr auto kGroups = [] {
    std::array<Group, kCells / kLanes> groups{};
    for (std::size_t cell = 0; cell < kCells; ++cell) {
      Group& group = groups[cell / kLanes];
      const float position = knot_position(cell, kKnots);
      const std::size_t knot = std::min(static_cast<std::size_t>(position), kKnots - 2);
      group.first = cell % kLanes == 0 ? std::min(knot, kKnots - kSpan) : group.first;
      group.weights.at(knot - group.first)[cell % kLanes] = static_cast<float>(knot + 1) - position;
      group.weights.at(knot + 1 - group.first)[cell % kLanes] = position - static_cast<float>(knot);
    }
    return groups;
  }();
  float* out = cells.data();
  for (const Group& group : kGroups) {
#pragma omp simd
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      float sum = 0.0F;
#pragma GCC unroll 8
      for (std::size_t knot = 0; knot < kSpan; ++knot) {
        sum += group.weights[knot][lane] * knots[group.first + knot];
      }
      out[lane] = scale * sum;
    }
    out += kLanes;
  }
}

}  // namespace

void choose_gains(Simd simd, const Network::Outputs& outputs, const Features& features,
                  Contrast contrast, Cells& gains) {
  Cells offset;
  std::array<Cells, kCauses> amounts;
  std::array<Cells, kSlopes> slopes;
  vectorised(simd, [&] {
    draw_curve<kBands, 7>(outputs.data(), kOffsetScale, offset);
    for (std::size_t cause = 0; cause < kCauses; ++cause) {
      draw_curve<kCauseKnots, 4>(&outputs[kFirstCauseOutput + cause * kCauseKnots], kCauseScale,
                                 amounts[cause]);
    }
    for (std::size_t slope = 0; slope < kSlopes; ++slope) {
      draw_curve<kSlopeKnots, 3>(&outputs[kFirstSlopeOutput + slope * kSlopeKnots], kSlopeScale,
                                 slopes[slope]);
    }
  });
  // In one loop, each step would wait for the one before it.
  for_each_index(simd, kCells, [&](std::size_t k) {
    float echo = 0.0F;
#pragma GCC unroll 8
    for (std::size_t cause = 0; cause < kCauses; ++cause) {
      echo += fast_exp2(amounts[cause][k] + features.cues[cause][k]);
    }
    gains[k] = echo;
  });
  contrast.bias += sigmoid(-outputs[kWantedOutput]) * contrast.bias_in_pauses;
  for_each_index(simd, kCells, [&, contrast](std::size_t k) {
    float logit = offset[k] - (kFirstSlope + slopes[0][k]) * fast_log2(gains[k]);
#pragma GCC unroll 8
    for (std::size_t cue = kCauses; cue < kCellCues; ++cue) {
      logit += slopes[1 + cue - kCauses][k] * features.cues[cue][k];
    }
    gains[k] = contrast.slope * logit + contrast.bias;
  });
  for_each_index(simd, kCells, [&](std::size_t k) { gains[k] = sigmoid(gains[k]); });
}

}  // namespace mpfkf
