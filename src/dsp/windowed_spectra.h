#pragma once

#include <cstddef>
#include <span>

#include "dsp/fft.h"

namespace mpfkf {

/// Half a sine period. Used for both analysis and synthesis, it adds up to 1 at half overlap.
Floats sine_window(std::size_t length);

/// For each channel, the spectrum of its last two blocks under a sine window.
class WindowedSpectra {
 public:
  WindowedSpectra(std::size_t channels, std::size_t block_length, Simd simd);

  void analyse(std::size_t channel, std::span<const float> block);

  /// Takes a block without working out its spectrum.
  void skip(std::size_t channel, std::span<const float> block);

  ConstSpectrum operator[](std::size_t channel) const { return spectra_[channel]; }

 private:
  Simd simd_;
  Fft fft_;
  Floats window_;
  Planes previous_;
  Spectra spectra_;
};

}  // namespace mpfkf
