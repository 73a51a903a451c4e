#pragma once

#include <algorithm>
#include <cstddef>

#include "dsp/planes.h"

namespace mpfkf {

/// std::complex checks every product for NaN, which keeps a loop from being vectorised.
struct Complex {
  float re;
  float im;
};

inline Complex operator+(Complex a, Complex b) {
  return {a.re + b.re, a.im + b.im};
}
inline Complex operator-(Complex a, Complex b) {
  return {a.re - b.re, a.im - b.im};
}
inline Complex operator*(float a, Complex b) {
  return {a * b.re, a * b.im};
}
inline Complex operator*(Complex a, Complex b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
inline Complex conj(Complex a) {
  return {a.re, -a.im};
}
inline float norm(Complex a) {
  return a.re * a.re + a.im * a.im;
}

/// Views of the bins of a real signal's spectrum, with real and imaginary parts apart.
struct ConstSpectrum {
  const float* re;
  const float* im;

  Complex operator[](std::size_t k) const { return {re[k], im[k]}; }
};

struct Spectrum {
  float* re;
  float* im;

  Complex operator[](std::size_t k) const { return {re[k], im[k]}; }
  void set(std::size_t k, Complex value) const {
    re[k] = value.re;
    im[k] = value.im;
  }
  void clear(std::size_t bins) const {
    std::fill_n(re, bins, 0.0F);
    std::fill_n(im, bins, 0.0F);
  }
  operator ConstSpectrum() const { return {re, im}; }
};

/// The bins 0 to L of a transform of 2 L samples, and the zeros that fill the last vector.
constexpr std::size_t padded_bins(std::size_t block_length) {
  return padded(block_length + 1);
}

/// Rows of spectra of padded_bins() each, zeroed.
class Spectra {
 public:
  Spectra(std::size_t rows, std::size_t block_length)
      : parts_(2 * rows, padded_bins(block_length)) {}

  std::size_t rows() const { return parts_.rows() / 2; }
  std::size_t bins() const { return parts_.length(); }

  Spectrum operator[](std::size_t row) {
    return {parts_[2 * row].data(), parts_[2 * row + 1].data()};
  }
  ConstSpectrum operator[](std::size_t row) const {
    return {parts_[2 * row].data(), parts_[2 * row + 1].data()};
  }

  void assign(std::size_t row, ConstSpectrum from) {
    std::copy_n(from.re, bins(), (*this)[row].re);
    std::copy_n(from.im, bins(), (*this)[row].im);
  }
  void clear(std::size_t row) { (*this)[row].clear(bins()); }
  void clear() { parts_.fill(0.0F); }

 private:
  Planes parts_;
};

}  // namespace mpfkf
