#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "cancel/align/sketch.h"

namespace mpfkf::cancel {

/// A block of the microphone that holds the far end's sound. Positions count a sketch's samples.
struct Match {
  /// Half a second. Clocks at the engine's limit of 1500 ppm slip by kMostSlip in it.
  static constexpr std::int64_t kLength = 2048;
  static constexpr std::int64_t kMostSlip = 3;

  std::int64_t block;
  std::int64_t offset;  ///< The microphone's position less the far end's.
  float score;          ///< The correlation's peak, over its RMS at all lags.
  float gain;           ///< From the far end's sketch to the microphone's. It may be negative.

  std::int64_t begin() const { return block * kLength; }
  std::int64_t end() const { return begin() + kLength; }
};

/// Matches in order of time, whose offset changes only as far as clocks drift and rooms reflect.
using Trail = std::vector<Match>;

float energy_of(std::span<const float> samples);

/// Adds a conj(b) to `sum`.
void add_correlation(ConstSpectrum a, ConstSpectrum b, Spectrum sum, std::size_t bins);

/// Compares the waveforms of two sketches, a block at a time. They must outlive it.
class Correlator {
 public:
  static constexpr std::int64_t kWidestReach = Match::kLength / 2;

  Correlator(const Sketch& far, const Sketch& microphone);

  std::int64_t blocks() const;

  /// The highest peak within `reach` of `offset`, unless chance could have made it.
  std::optional<Match> match(std::int64_t block, std::int64_t offset, std::int64_t reach);

  /// The last block's correlation within `reach` of the offset that was asked for, from the larger
  /// offsets to the smaller.
  std::span<const float> response(std::int64_t reach) const {
    return std::span(lags_).subspan(kWidestReach - reach, 2 * reach + 1);
  }

 private:
  const Sketch& far_;
  const Sketch& microphone_;
  Fft fft_;
  Floats played_;
  Floats heard_;
  Floats lags_;
  Spectra spectra_;
};

}  // namespace mpfkf::cancel
