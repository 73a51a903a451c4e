#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "analysis/cells.h"

namespace mpfkf {

// The shapes that both networks were trained for. training/examples.py reads them off the engine.

// Each cell has cues, as binary logarithms of ratios of powers. The first few are causes: what the
// unwanted sound may be proportional to, each over the cell's own power.
inline constexpr std::size_t kCellCues = 7;
inline constexpr std::size_t kCauses = 4;

inline constexpr std::size_t kInputs = 480;
/// Inputs lie within this of 0, and cell cues within this.
inline constexpr float kLargestInput = 4.0F;
inline constexpr float kLargestCue = 20.0F;
/// An input is 1 for a ratio of 2 to this power: 18 dB.
inline constexpr float kInputUnit = 6.0F;
/// Inputs are relative to a level: the peak, over this time, of a mean over a syllable. Nothing is
/// told apart further below that than kInputRange.
inline constexpr float kLevelS = 8.0F;
inline constexpr float kSyllableS = 0.1F;
inline constexpr float kInputRange = 1e-9F;

inline constexpr std::size_t kHidden = 128;

// The outputs: curves over the cells, each given at a few knots, and then the logits of a near-end
// voice, of an echo, and of any near-end sound that is to be kept, such as music or a digit.
inline constexpr std::size_t kCauseKnots = 16;
inline constexpr std::size_t kSlopeKnots = 6;
inline constexpr std::size_t kSlopes = 1 + kCellCues - kCauses;
inline constexpr std::size_t kFirstCauseOutput = kBands;
inline constexpr std::size_t kFirstSlopeOutput = kFirstCauseOutput + kCauses * kCauseKnots;
inline constexpr std::size_t kVoiceOutput = kFirstSlopeOutput + kSlopes * kSlopeKnots;
inline constexpr std::size_t kEchoOutput = kVoiceOutput + 1;
inline constexpr std::size_t kWantedOutput = kEchoOutput + 1;
inline constexpr std::size_t kOutputs = 128;  // The rest is padding.
static_assert(kWantedOutput < kOutputs);

/// Where a cell lies on a curve of so many knots, which are spread evenly over the bands.
constexpr float knot_position(std::size_t cell, std::size_t knots) {
  std::size_t band = 0;
  while (kBandEdges[band + 1] <= cell) {
    ++band;
  }
  const float within = (static_cast<float>(cell - kBandEdges[band]) + 0.5F) /
                       static_cast<float>(kBandEdges[band + 1] - kBandEdges[band]);
  const float bands = std::clamp(static_cast<float>(band) + within - 0.5F, 0.0F, kBands - 1.0F);
  return bands * static_cast<float>(knots - 1) / (kBands - 1.0F);
}

/// All that the network and the gains are given of one frame.
struct Features {
  std::array<float, kInputs> inputs;
  std::array<Cells, kCellCues> cues;
  Cells power;  ///< That the gains are for, in one bin.
};

/// This also turns NaN into a number, so that none reaches a network's state.
inline void limit_inputs(Features& features) {
  for_each_index(kInputs, [inputs = features.inputs.data()](std::size_t i) {
    inputs[i] = limited(inputs[i], kLargestInput);
  });
}

}  // namespace mpfkf
