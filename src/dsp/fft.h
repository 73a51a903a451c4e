#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "dsp/complex_fft.h"
#include "dsp/simd.h"
#include "dsp/spectra.h"

namespace mpfkf {

/// FFTW's fastest lengths; a multiple of 8 fills whole vectors.
bool is_fft_friendly(std::size_t length);

/// The transform F between 2 L real samples and the bins 0 to L. It runs as a complex transform of
/// half the size, which Debian's FFTW does twice as fast as the real one.
class Fft {
 public:
  Fft(std::size_t block_length, Simd simd);

  /// The samples that forward() reads and inverse() writes.
  std::span<float> time() { return time_; }
  std::span<float> first_half() { return time().first(length_); }
  std::span<float> second_half() { return time().last(length_); }

  /// Unscaled. It leaves time() as it was.
  void forward(Spectrum spectrum);

  /// Undoes forward(), scale included.
  void inverse(ConstSpectrum spectrum);

  /// G_{L,0} of equation (13): removes what lies in the second half of the samples.
  void constrain(Spectrum spectrum);

 private:
  struct Twiddles;

  std::size_t length_;
  Simd simd_;
  ComplexFft complex_;
  Floats time_;
  Floats packed_;
  std::shared_ptr<const Twiddles> twiddles_;
};

}  // namespace mpfkf
