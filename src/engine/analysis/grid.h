#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "analysis/stft.h"
#include "dsp/smoothing.h"
#include "input/reference_buffer.h"

namespace mpfkf {

/// Our output comes back through a second device in the room within this time.
inline constexpr double kLongestRoundTripS = 0.75;

/// Evidence about the echo is gathered in ticks of about 16 ms, a whole number of hops, so that its
/// frames overlap by about half. The range of delays is cut into segments, one for each tick of it.
struct Grid {
  Grid(int sample_rate_hz, const Stft& stft)
      : tick(stft.hop() * steps_in(0.016 * sample_rate_hz, static_cast<double>(stft.hop()))),
        tick_s(static_cast<double>(tick) / sample_rate_hz),
        frame_size(stft.size()),
        bin_hz(sample_rate_hz / static_cast<double>(frame_size)),
        bins(std::min(frame_size / 2, 2 * kFineCells) - kLanes),
        earliest(std::lround(kEarliestDelayS / tick_s)),
        segments(static_cast<std::size_t>(std::lround(kLatestDelayS / tick_s) - earliest + 1)) {}

  /// The delay at a segment's centre.
  std::int64_t ticks_of(std::size_t segment) const {
    return earliest + static_cast<std::int64_t>(segment);
  }

  /// The segment that holds a delay in frames of the audio, or the one nearest to it.
  std::size_t segment_of(double delay) const {
    return static_cast<std::size_t>(
        std::clamp<std::int64_t>(std::llround(delay / static_cast<double>(tick)) - earliest, 0,
                                 static_cast<std::int64_t>(segments) - 1));
  }

  std::size_t tick;  ///< In frames of the audio.
  double tick_s;
  std::size_t frame_size;
  double bin_hz;
  std::size_t bins;       ///< Of the speech band: from kFirstBin up to 8 kHz, in whole vectors.
  std::int64_t earliest;  ///< The first segment's delay, in ticks.
  std::size_t segments;
};

/// The bins from kFirstBin on.
inline ConstSpectrum speech_band(ConstSpectrum spectrum) {
  return {spectrum.re + kFirstBin, spectrum.im + kFirstBin};
}

}  // namespace mpfkf
