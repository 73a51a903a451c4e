#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "dsp/loops.h"
#include "dsp/planes.h"
#include "dsp/ranges.h"

namespace mpfkf {

// A frame lasts about 32 ms at every rate, so a bin is about 31 Hz wide. Powers and gains are kept
// by cell: one bin up to 4 kHz, where harmonics can be told apart, and several above. Cells past
// the Nyquist frequency hold silence.
inline constexpr std::size_t kFineCells = 128;
inline constexpr std::size_t kMiddleCells = 28;  // Up to 8 kHz.
inline constexpr std::size_t kCells = 160;
inline constexpr std::size_t kBands = 32;
/// Below this bin there is hum and rumble, and little echo or speech.
inline constexpr std::size_t kFirstBin = 4;

/// The first bin of a cell. The last four begin at 8, 10, 13 and 17 kHz.
constexpr std::size_t first_bin_of(std::size_t cell) {
  constexpr std::array<std::size_t, 5> kTreble{256, 320, 416, 544, 1U << 16U};
  static_assert(kFineCells + kMiddleCells + kTreble.size() - 1 == kCells);
  if (cell <= kFineCells + kMiddleCells) {
    return cell <= kFineCells ? cell : kFineCells + (cell - kFineCells) * kFineCells / kMiddleCells;
  }
  return kTreble[cell - kFineCells - kMiddleCells];
}

/// The first bin of each middle cell, and the end of the last.
inline constexpr auto kMiddleEdges = [] {
  std::array<std::size_t, kMiddleCells + 1> bins{};
  for (std::size_t cell = 0; cell <= kMiddleCells; ++cell) {
    bins[cell] = first_bin_of(kFineCells + cell);
  }
  return bins;
}();

/// The first cell of each band, and the end of the last.
inline constexpr std::array<std::size_t, kBands + 1> kBandEdges{
    0,  3,  6,   9,   12,  15,  18,  22,  26,  30,  35,  40,  46,  52,  59,  66, 74,
    83, 93, 104, 116, 128, 132, 136, 140, 144, 148, 152, 156, 157, 158, 159, 160};

using Cells = FixedFloats<kCells>;
using Bands = FixedFloats<kBands>;

inline Bands band_means(const Cells& cells) {
  Bands bands;
  vectorised([&] { range_means<kBandEdges>(cells.data(), bands.data()); });
  return bands;
}

/// Each cell's mean with so many neighbours to either side.
template <std::size_t kSide>
Cells local_means(const Cells& cells) {
  FixedFloats<kCells + 2 * kSide> padded;
  std::fill_n(padded.begin(), kSide, cells.front());
  std::fill_n(std::ranges::copy(cells, &padded[kSide]).out, kSide, cells.back());
  Cells means;
  for_each_index(kCells, [&](std::size_t k) {
    float sum = 0.0F;
#pragma GCC unroll 16
    for (std::size_t other = 0; other <= 2 * kSide; ++other) {
      sum += padded[k + other];
    }
    means[k] = sum * (1.0F / (2 * kSide + 1));
  });
  return means;
}

/// The mean over the cells in which speech has its energy, and rumble has not.
inline float speech_power(const Cells& cells) {
  return mean(std::span(cells).subspan(kFirstBin, kFineCells));
}

}  // namespace mpfkf
