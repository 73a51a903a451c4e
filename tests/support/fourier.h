#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

struct fftw_plan_s;

namespace mpfkf::test {

using Spectrum = std::vector<std::complex<double>>;

/// A real transform in double precision, which shares no code with the engine's.
class Fourier {
 public:
  explicit Fourier(std::size_t size);
  ~Fourier();
  Fourier(const Fourier&) = delete;
  Fourier& operator=(const Fourier&) = delete;

  /// The unscaled bins 0 to size / 2. Shorter input is padded with zeros.
  Spectrum forward(std::span<const double> samples);

  /// Undoes forward().
  std::vector<double> inverse(const Spectrum& spectrum);

 private:
  std::vector<double> samples_;
  Spectrum bins_;
  fftw_plan_s* forward_;
  fftw_plan_s* inverse_;
};

}  // namespace mpfkf::test
