#include "dsp/fft.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/shared_table.h"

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

// -j exp(-j pi k / L)
struct Fft::Twiddles {
  explicit Twiddles(std::size_t length) : values(1, length) {
    for (std::size_t k = 0; k < length; ++k) {
      const double angle = std::numbers::pi * static_cast<double>(k) / static_cast<double>(length);
      values[0].set(k,
                    {static_cast<float>(-std::sin(angle)), static_cast<float>(-std::cos(angle))});
    }
  }

  Spectra values;
};

Fft::Fft(std::size_t block_length, Simd simd)
    : length_(block_length),
      simd_(simd),
      complex_(block_length, simd),
      time_(2 * block_length),
      packed_(2 * block_length),
      twiddles_(shared_table<Twiddles>(block_length)) {}

// Even samples enter as real parts and odd ones as imaginary parts. Their two spectra are the
// parts of the result with and without conjugate symmetry, so bins k and L - k are made together.
void Fft::forward(Spectrum spectrum) {
  complex_.forward(time_.data(), packed_.data());
  const std::size_t length = length_;
  const std::size_t half = length / 2;
  const float* packed = packed_.data();
  const ConstSpectrum twiddles = twiddles_->values[0];
  for_each_index(simd_, half, [=, upper = length - half](std::size_t i) {
    spectrum.set(upper + i, {packed[2 * (upper + i)], packed[2 * (upper + i) + 1]});
  });
  for_each_index(simd_, half, [=](std::size_t i) {
    const std::size_t k = i + 1;
    const Complex z{packed[2 * k], packed[2 * k + 1]};
    const Complex even = 0.5F * (z + conj(spectrum[length - k]));
    const Complex odd = twiddles[k] * (z - even);
    spectrum.set(k, even + odd);
    spectrum.set(length - k, conj(even - odd));
  });
  spectrum.set(0, {packed[0] + packed[1], 0.0F});
  spectrum.set(length, {packed[0] - packed[1], 0.0F});
}

void Fft::inverse(ConstSpectrum spectrum) {
  const std::size_t length = length_;
  const float scale = 0.5F / static_cast<float>(length);
  float* packed = packed_.data();
  const ConstSpectrum twiddles = twiddles_->values[0];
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
