#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "dsp/complex_fft.h"
#include "dsp/scratch.h"
#include "dsp/spectra.h"

namespace mpfkf {

/// The fastest lengths; a multiple of 8 fills whole vectors.
bool is_fft_friendly(std::size_t length);

/// The transform F between 2 L real samples and the bins 0 to L. It runs as a complex transform of
/// half the size, which Debian's FFTW does twice as fast as the real one. L is at least 8.
class Fft {
 public:
  explicit Fft(std::size_t block_length);

  /// L
  std::size_t length() const { return length_; }

  /// Unscaled, and with the spectrum's padding. Here and below, `samples` are aligned as Floats
  /// are.
  void forward(std::span<const float> samples, Spectrum spectrum);

  /// The same of two halves, wherever they lie. An empty one is zeros.
  void forward(std::span<const float> first, std::span<const float> second, Spectrum spectrum);

  /// Undoes forward(), scale included.
  void inverse(ConstSpectrum spectrum, std::span<float> samples);

  /// Lends `use` the samples of inverse().
  template <typename Use>
  auto with_inverse(ConstSpectrum spectrum, const Use& use) {
    return with_floats(2 * length_, [&](std::span<float> samples) {
      inverse(spectrum, samples);
      return use(samples);
    });
  }

  /// G_{L,0} of equation (13): removes what lies in the second half of the samples.
  void constrain(Spectrum spectrum);

 private:
  struct Twiddles;

  std::size_t length_;
  ComplexFft complex_;
  std::shared_ptr<const Twiddles> twiddles_;
};

}  // namespace mpfkf
