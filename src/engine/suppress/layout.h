#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "analysis/cells.h"

namespace mpfkf {

// The shapes that both networks were trained for. training/examples.py reads them off the engine.

/// What is known of each cell. Most cues are binary logarithms of ratios of powers.
inline constexpr std::size_t kCellCues = 12;

/// The most that a network takes.
inline constexpr std::size_t kInputs = 480;
/// Inputs lie within this of 0, and cell cues within this.
inline constexpr float kLargestInput = 4.0F;
inline constexpr float kLargestCue = 20.0F;
/// An input is 1 for a ratio of 2 to this power: 18 dB.
inline constexpr float kInputUnit = 6.0F;
/// The layer over the cells counts a cue in these.
inline constexpr float kCueUnit = 4.0F;
/// Inputs are relative to a level: the peak, over this time, of a mean over a syllable. Nothing is
/// told apart further below that than kInputRange.
inline constexpr float kLevelS = 8.0F;
inline constexpr float kSyllableS = 0.1F;
inline constexpr float kInputRange = 1e-9F;

inline constexpr std::size_t kHidden = 128;

/// What a network says is there.
enum class Sound {
  kVoice,  ///< At the near end.
  kEcho,
  kWanted,  ///< Any near-end sound that is to be kept, such as music or a digit.
};
inline constexpr std::size_t kPresences = 3;

// A curve over the cells is given at so many knots. The scales give all outputs about the same
// effect on a gain.
inline constexpr std::size_t kBiasKnots = 8;
inline constexpr std::size_t kVoteKnots = 4;
inline constexpr float kVoteScale = 0.25F;
inline constexpr float kOffsetScale = 2.0F;

/// A network's size. The layer over the cells is told by those before it each unit's bias
/// and each unit's vote, both by knot and unit, then an offset for each band, and the logit of each
/// Sound. The rest is padding.
struct Shape {
  constexpr std::size_t cell_inputs() const { return kCellCues * taps; }
  constexpr std::size_t first_vote() const { return kBiasKnots * units; }
  constexpr std::size_t first_offset() const { return first_vote() + kVoteKnots * units; }
  constexpr std::size_t first_presence() const { return first_offset() + kBands; }
  constexpr std::size_t outputs() const { return rounded_up(first_presence() + kPresences, 64); }

  std::size_t inputs;
  std::size_t units;  ///< Of the layer over the cells.
  std::size_t taps;   ///< The cells whose cues a unit reads: one, and its neighbours.
};

// The echo's network runs by default, so it is the cheaper one.
inline constexpr Shape kEchoShape{.inputs = kInputs, .units = 16, .taps = 1};
inline constexpr Shape kNoiseShape{.inputs = 256, .units = 32, .taps = 3};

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

/// What a cell has of one knot's value. Straight lines join the knots.
constexpr float knot_share(std::size_t knot, std::size_t knots, std::size_t cell) {
  const float beyond = knot_position(cell, knots) - static_cast<float>(knot);
  return std::max(0.0F, 1.0F - std::max(beyond, -beyond));
}

/// All that the network and the gains are given of one frame.
struct Features {
  std::array<float, kInputs> inputs;
  std::array<Cells, kCellCues> cues;
  Cells power;   ///< That the gains are for, in one bin.
  float step_s;  ///< The time since the last frame.
};

/// This also turns NaN into a number, so that none reaches a network's state.
inline void limit_inputs(Features& features) {
  for_each_index(kInputs, [inputs = features.inputs.data()](std::size_t i) {
    inputs[i] = limited(inputs[i], kLargestInput);
  });
}

}  // namespace mpfkf
