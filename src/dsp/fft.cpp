#include "dsp/fft.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/loops.h"

namespace mpfkf {

bool is_fft_friendly(std::size_t length) {
  if (length % 8 != 0) {
    return false;
  }
  for (const std::size_t prime : {2, 3, 5}) {
    while (length % prime == 0) {
      length /= prime;
    }
  }
  return length == 1;
}

Fft::Fft(std::size_t block_length, Simd simd)
    : length_(block_length),
      simd_(simd),
      complex_(block_length),
      time_(2 * block_length),
      packed_(2 * block_length),
      split_(1, block_length),
      twiddles_(1, block_length) {
  for (std::size_t k = 0; k < length_; ++k) {
    // -j exp(-j pi k / L)
    const double angle = std::numbers::pi * static_cast<double>(k) / static_cast<double>(length_);
    twiddles_[0].set(k,
                     {static_cast<float>(-std::sin(angle)), static_cast<float>(-std::cos(angle))});
  }
}

// Even samples enter as real parts and odd ones as imaginary parts. Their two spectra are the
// parts of the result with and without conjugate symmetry.
void Fft::forward(Spectrum spectrum) {
  complex_.forward(time_.data(), packed_.data());
  const std::size_t length = length_;
  const float* packed = packed_.data();
  const Spectrum z = split_[0];
  const ConstSpectrum twiddles = twiddles_[0];
  z.set(length, {packed[0], packed[1]});
  for_each_index(simd_, length, [=](std::size_t k) {
    z.set(k, {packed[2 * k], packed[2 * k + 1]});
  });
  for_each_index(simd_, length, [=](std::size_t k) {
    const Complex mirrored = conj(z[length - k]);
    spectrum.set(k, 0.5F * (z[k] + mirrored + twiddles[k] * (z[k] - mirrored)));
  });
  spectrum.set(length, {packed[0] - packed[1], 0.0F});
}

void Fft::inverse(ConstSpectrum spectrum) {
  const std::size_t length = length_;
  const float scale = 0.5F / static_cast<float>(length);
  float* packed = packed_.data();
  const ConstSpectrum twiddles = twiddles_[0];
  for_each_index(simd_, length, [=](std::size_t k) {
    const Complex mirrored = conj(spectrum[length - k]);
    const Complex z = spectrum[k] + mirrored + conj(twiddles[k]) * (spectrum[k] - mirrored);
    packed[2 * k] = scale * z.re;
    packed[2 * k + 1] = scale * z.im;
  });
  complex_.backward(packed, time_.data());
}

void Fft::constrain(Spectrum spectrum) {
  inverse(spectrum);
  std::ranges::fill(second_half(), 0.0F);
  forward(spectrum);
}

}  // namespace mpfkf
