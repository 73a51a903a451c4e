#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "dsp/planes.h"

namespace mpfkf {

// The shapes that the network was trained for. training/examples.py reads them off the engine.
//
// A frame lasts about 32 ms at every rate, so a bin is about 31 Hz wide. A cell has one gain: it is
// one bin up to 4 kHz, where harmonics can be told apart, and several above. Cells past the Nyquist
// frequency hold silence.
inline constexpr std::size_t kFineCells = 128;
inline constexpr std::size_t kCells = 160;
inline constexpr std::size_t kBands = 32;

/// The first bin of a cell. The last four begin at 8, 10, 13 and 17 kHz.
constexpr std::size_t first_bin_of(std::size_t cell) {
  constexpr std::array<std::size_t, 5> kTreble{256, 320, 416, 544, 1U << 16U};
  constexpr std::size_t kMiddleCells = kCells - kFineCells - (kTreble.size() - 1);
  if (cell <= kFineCells + kMiddleCells) {
    return cell <= kFineCells ? cell : kFineCells + (cell - kFineCells) * kFineCells / kMiddleCells;
  }
  return kTreble[cell - kFineCells - kMiddleCells];
}

inline constexpr auto kFirstBins = [] {
  std::array<std::uint32_t, kCells + 1> bins{};
  for (std::size_t cell = 0; cell <= kCells; ++cell) {
    bins[cell] = static_cast<std::uint32_t>(first_bin_of(cell));
  }
  return bins;
}();

/// The first cell of each band, and the end of the last.
inline constexpr std::array<std::size_t, kBands + 1> kBandEdges{
    0,  3,  6,   9,   12,  15,  18,  22,  26,  30,  35,  40,  46,  52,  59,  66, 74,
    83, 93, 104, 116, 128, 132, 136, 140, 144, 148, 152, 156, 157, 158, 159, 160};

/// What is known of each cell, as the binary logarithm of a ratio of powers.
enum CellCue : std::size_t {
  // What residual echo may be proportional to, each over the error.
  kEstimate,       ///< The echo estimate, dying away slowly.
  kUncertainty,    ///< What the Kalman filter expects to miss, and the room past its end.
  kReverberation,  ///< The reference, dying away as in a room.
  kSurroundings,   ///< The error's own mean over the band.
  // The error over something.
  kOverPast,
  kOverBackground,
  kOverMicrophone,
  kCellCues,
};
inline constexpr std::size_t kCauses = kOverPast;

inline constexpr std::size_t kBandInputs = 14;
inline constexpr std::size_t kScalarInputs = 32;
inline constexpr std::size_t kInputs = kBandInputs * kBands + kScalarInputs;
/// Inputs lie within this of 0, and cell cues within this.
inline constexpr float kLargestInput = 4.0F;
inline constexpr float kLargestCue = 20.0F;

inline constexpr std::size_t kHidden = 128;

// The outputs: curves over the cells, each given at a few knots, and then two logits.
inline constexpr std::size_t kCauseKnots = 16;
inline constexpr std::size_t kSlopeKnots = 6;
inline constexpr std::size_t kSlopes = 1 + kCellCues - kCauses;
inline constexpr std::size_t kFirstCauseOutput = kBands;
inline constexpr std::size_t kFirstSlopeOutput = kFirstCauseOutput + kCauses * kCauseKnots;
inline constexpr std::size_t kVoiceOutput = kFirstSlopeOutput + kSlopes * kSlopeKnots;
inline constexpr std::size_t kEchoOutput = kVoiceOutput + 1;
inline constexpr std::size_t kOutputs = 128;  // The rest is padding.
static_assert(kEchoOutput < kOutputs);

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

using Cells = FixedFloats<kCells>;
using Bands = FixedFloats<kBands>;

/// All that the network and the gains are given of one frame.
struct Features {
  std::array<float, kInputs> inputs;
  std::array<Cells, kCellCues> cues;
  Cells power;  ///< The error's, for one bin.
};

}  // namespace mpfkf
