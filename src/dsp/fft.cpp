#include "dsp/fft.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/quad.h"
#include "dsp/shared_table.h"

namespace mpfkf {
namespace {

struct FourBins {
  Quad re;
  Quad im;
};

// The real transform's even samples enter the complex one as real parts, and the odd ones as
// imaginary parts. Their two spectra are the parts of the result with and without conjugate
// symmetry, so either way bins k and L - k are made from each other. `twiddle` includes `scale`.
void separate(FourBins& low, FourBins& high, FourBins twiddle, float scale) {
  const FourBins even{low.re + high.re, low.im - high.im};
  const FourBins rest{low.re - high.re, low.im + high.im};
  const FourBins odd{twiddle.re * rest.re - twiddle.im * rest.im,
                     twiddle.re * rest.im + twiddle.im * rest.re};
  low = {scale * even.re + odd.re, scale * even.im + odd.im};
  high = {scale * even.re - odd.re, odd.im - scale * even.im};
}

// `packed` holds the complex transform, and its bin 0 again as bin L.
void unpack(const float* packed, ConstSpectrum twiddles, std::size_t length, Spectrum spectrum) {
  for (std::size_t k = 0; 2 * k < length; k += 4) {
    const std::size_t mirror = length - k - 3;
    const Quad a = load_quad(packed + 2 * k);
    const Quad b = load_quad(packed + 2 * k + 4);
    const Quad c = load_quad(packed + 2 * mirror + 4);
    const Quad d = load_quad(packed + 2 * mirror);
    FourBins low{pick<0, 2, 4, 6>(a, b), pick<1, 3, 5, 7>(a, b)};
    FourBins high{pick<2, 0, 6, 4>(c, d), pick<3, 1, 7, 5>(c, d)};
    separate(low, high, {load_quad(twiddles.re + k), load_quad(twiddles.im + k)}, 0.5F);
    store_quad(low.re, spectrum.re + k);
    store_quad(low.im, spectrum.im + k);
    store_quad(reversed(high.re), spectrum.re + mirror);
    store_quad(reversed(high.im), spectrum.im + mirror);
  }
  if (length % 2 == 0) {
    spectrum.set(length / 2, {packed[length], -packed[length + 1]});
  }
}

void pack(ConstSpectrum spectrum, ConstSpectrum twiddles, std::size_t length, float* packed) {
  const float scale = 0.5F / static_cast<float>(length);
  for (std::size_t k = 0; 2 * k < length; k += 4) {
    const std::size_t mirror = length - k - 3;
    FourBins low{load_quad(spectrum.re + k), load_quad(spectrum.im + k)};
    FourBins high{reversed(load_quad(spectrum.re + mirror)),
                  reversed(load_quad(spectrum.im + mirror))};
    separate(low, high, {load_quad(twiddles.re + k), load_quad(twiddles.im + k)}, scale);
    store_quad(pick<0, 4, 1, 5>(low.re, low.im), packed + 2 * k);
    store_quad(pick<2, 6, 3, 7>(low.re, low.im), packed + 2 * k + 4);
    store_quad(pick<3, 7, 2, 6>(high.re, high.im), packed + 2 * mirror);
    store_quad(pick<1, 5, 0, 4>(high.re, high.im), packed + 2 * mirror + 4);
  }
  if (length % 2 == 0) {
    packed[length] = 2.0F * scale * spectrum.re[length / 2];
    packed[length + 1] = -2.0F * scale * spectrum.im[length / 2];
  }
}

}  // namespace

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

// -j exp(-j pi k / L) for unpack(), and its conjugate for pack(), each with that function's scale.
struct Fft::Twiddles {
  explicit Twiddles(std::size_t length) : values(2, length) {
    for (std::size_t k = 0; k < length; ++k) {
      const double angle = std::numbers::pi * static_cast<double>(k) / static_cast<double>(length);
      const Complex value{static_cast<float>(-std::sin(angle)),
                          static_cast<float>(-std::cos(angle))};
      values[0].set(k, 0.5F * value);
      values[1].set(k, 0.5F / static_cast<float>(length) * conj(value));
    }
  }

  Spectra values;
};

Fft::Fft(std::size_t block_length, Simd simd)
    : length_(block_length),
      simd_(simd),
      complex_(block_length, simd),
      twiddles_(shared_table<Twiddles>(block_length)) {}

void Fft::forward(std::span<const float> samples, Spectrum spectrum) {
  with_floats(2 * length_ + 2, [&](std::span<float> packed) {
    complex_.forward(samples.data(), packed.data());
    std::copy_n(packed.begin(), 2, packed.last(2).begin());
    const std::size_t last_vector = padded_bins(length_) - kLanes;
    Spectrum{spectrum.re + last_vector, spectrum.im + last_vector}.clear(kLanes);
    vectorised(simd_, [&] { unpack(packed.data(), twiddles_->values[0], length_, spectrum); });
  });
}

void Fft::forward(std::span<const float> first, std::span<const float> second, Spectrum spectrum) {
  with_floats(2 * length_, [&](std::span<float> samples) {
    const auto place = [](std::span<const float> from, std::span<float> half) {
      std::fill(std::ranges::copy(from, half.begin()).out, half.end(), 0.0F);
    };
    place(first, samples.first(length_));
    place(second, samples.last(length_));
    forward(samples, spectrum);
  });
}

void Fft::inverse(ConstSpectrum spectrum, std::span<float> samples) {
  with_floats(2 * length_ + 2, [&](std::span<float> packed) {
    vectorised(simd_, [&] { pack(spectrum, twiddles_->values[1], length_, packed.data()); });
    complex_.backward(packed.data(), samples.data());
  });
}

void Fft::constrain(Spectrum spectrum) {
  with_inverse(spectrum, [&](std::span<float> samples) {
    std::ranges::fill(samples.last(length_), 0.0F);
    forward(samples, spectrum);
  });
}

}  // namespace mpfkf
