#pragma once

#include <cstddef>
#include <span>

#include "dsp/fft.h"
#include "filter/filter_config.h"

namespace mpfkf {

/// What the Kalman filter knows of the paths into one microphone channel. Row f B + b holds
/// partition b of far channel f.
struct PathState {
  explicit PathState(const FilterConfig& config);

  /// Writes the B L taps of one far channel.
  void read_taps(std::size_t far_channel, Fft& fft, std::span<float> taps) const;

  /// Moves the taps, and their covariance with them, towards the first one by `frames`, or away
  /// from it if that is negative. What comes in is zero. `scratch` holds B L values.
  void shift(std::ptrdiff_t frames, Fft& fft, std::span<float> scratch);

  std::size_t partitions;
  Spectra weights;    ///< W_b
  Planes covariance;  ///< The diagonal of P_b
};

}  // namespace mpfkf
