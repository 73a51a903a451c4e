#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "dsp/smoothing.h"

namespace mpfkf {

/// The range of delays that is searched.
inline constexpr double kEarliestDelayS = -0.52;
inline constexpr double kLatestDelayS = 1.52;

/// How the observer cuts up sound, whatever the filter's rate and block length: at about 16 kHz,
/// into frames of about 32 ms that overlap by half. A bin is then about 31 Hz wide. The range of
/// delays is cut into segments, each centred on a whole number of hops.
struct Grid {
  /// Below this bin there is hum and rumble, and little echo.
  static constexpr std::size_t kFirstBin = 4;

  explicit Grid(int sample_rate_hz)
      : decimation(steps_in(sample_rate_hz, 16000.0)),
        hop(32 * steps_in(0.016 * sample_rate_hz, 32.0 * static_cast<double>(decimation))),
        hop_s(static_cast<double>(hop * decimation) / sample_rate_hz),
        earliest(std::lround(kEarliestDelayS / hop_s)),
        segments(static_cast<std::size_t>(std::lround(kLatestDelayS / hop_s) - earliest + 1)) {}

  /// A hop, in frames of the audio.
  double hop_frames() const { return static_cast<double>(hop * decimation); }

  std::int64_t hops_of(std::size_t segment) const {
    return earliest + static_cast<std::int64_t>(segment);
  }

  /// The segment that holds a delay in frames of the audio, or the one nearest to it.
  std::size_t segment_of(double delay) const {
    return static_cast<std::size_t>(std::clamp<std::int64_t>(
        std::llround(delay / hop_frames()) - earliest, 0, static_cast<std::int64_t>(segments) - 1));
  }

  std::size_t decimation;
  std::size_t hop;  ///< In decimated samples.
  double hop_s;
  std::int64_t earliest;  ///< The first segment's delay, in hops.
  std::size_t segments;
};

}  // namespace mpfkf
