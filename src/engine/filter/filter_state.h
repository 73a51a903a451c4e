#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/fft.h"
#include "filter/active_partitions.h"
#include "filter/filter_config.h"

namespace mpfkf {

/// What the Kalman filter knows of the paths into one microphone channel. What the rows that
/// are not in use hold has no meaning.
struct FilterState {
  explicit FilterState(const FilterConfig& config);

  std::size_t row_of(std::size_t far_channel, std::size_t b) const {
    return far_channel * slots + active.slot(b);
  }

  /// Calls `visit(row, partition, far channel)` for each row in use.
  template <typename Visit>
  void for_each_row(const Visit& visit) const {
    for (std::size_t f = 0; f < far_channels; ++f) {
      for (std::size_t b = 0; b < active.end(); b = active.next(b)) {
        visit(row_of(f, b), b, f);
      }
    }
  }

  bool finite() const;
  void clear();

  /// The first taps of one far channel, a whole number of partitions.
  void read_taps(std::size_t far_channel, Fft& fft, std::span<float> taps) const;
  std::vector<float> taps(std::size_t far_channel, Fft& fft) const;  ///< All of them.
  void write_taps(std::size_t far_channel, Fft& fft, std::span<const float> taps);

  /// Moves the taps, and their covariance with them, towards the first one by `frames`, or away
  /// from it if that is negative, and begins the second run at `second`. What comes in is zero.
  void shift(std::ptrdiff_t frames, std::size_t second, Fft& fft);

  std::size_t far_channels;
  std::size_t slots;
  ActivePartitions active;
  Spectra weights;    ///< W_b
  Planes covariance;  ///< The diagonal of P_b
};

}  // namespace mpfkf
