#include "dsp/fft.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>
#include <type_traits>
#include <utility>

#include "dsp/loops.h"
#include "dsp/shared_table.h"

namespace mpfkf {
namespace {

template <typename Element, int kWidth>
struct VectorOf {
  // NOLINTNEXTLINE(modernize-use-using): GCC ignores the attribute on an alias in a template.
  typedef Element Type __attribute__((vector_size(kWidth * sizeof(Element))));
};

// So many bins, or twice as many floats. Only AVX-512 reorders sixteen in one step.
template <int kWidth>
struct Lanes {
  using Vector = typename VectorOf<float, kWidth>::Type;
  using Indices = typename VectorOf<int, kWidth>::Type;

  static Lanes load(const float* first, const float* second) {
    Lanes result;
    std::memcpy(&result.re, first, sizeof(Vector));
    std::memcpy(&result.im, second, sizeof(Vector));
    return result;
  }

  void store(float* first, float* second) const {
    std::memcpy(first, &re, sizeof re);
    std::memcpy(second, &im, sizeof im);
  }

  // Lane n of the result, counted through both halves, is the lane `Source(n)` of ours.
  template <typename Source>
  Lanes reordered(Source /*source*/) const {
    return [this]<int... kLane>(std::integer_sequence<int, kLane...>) {
#if defined(__clang__)
      return Lanes{__builtin_shufflevector(re, im, Source{}(kLane)...),
                   __builtin_shufflevector(re, im, Source{}(kWidth + kLane)...)};
#else
      return Lanes{__builtin_shuffle(re, im, Indices{Source{}(kLane)...}),
                   __builtin_shuffle(re, im, Indices{Source{}(kWidth + kLane)...})};
#endif
    }
    (std::make_integer_sequence<int, kWidth>());
  }

  Lanes split() const {
    return reordered([](int n) { return 2 * (n % kWidth) + n / kWidth; });
  }
  Lanes interleaved() const {
    return reordered([](int n) { return n / 2 + n % 2 * kWidth; });
  }
  Lanes reversed() const {
    return reordered([](int n) { return n ^ (kWidth - 1); });
  }

  Vector re;
  Vector im;
};

// The real transform's even samples enter the complex one as real parts, and the odd ones as
// imaginary parts. Their two spectra are the parts of the result with and without conjugate
// symmetry, so either way bins k and L - k are made from each other. `twiddle` includes `scale`.
template <typename Bins>
void separate(Bins& low, Bins& high, const Bins& twiddle, float scale) {
  const Bins even{low.re + high.re, low.im - high.im};
  const Bins rest{low.re - high.re, low.im + high.im};
  const Bins odd{twiddle.re * rest.re - twiddle.im * rest.im,
                 twiddle.re * rest.im + twiddle.im * rest.re};
  low = {scale * even.re + odd.re, scale * even.im + odd.im};
  high = {scale * even.re - odd.re, odd.im - scale * even.im};
}

// `packed` holds the complex transform, and its bin 0 again as bin L.
template <int kWidth>
void unpack(const float* packed, ConstSpectrum twiddles, std::size_t length, Spectrum spectrum) {
  using Bins = Lanes<kWidth>;
  for (std::size_t k = 0; 2 * k < length; k += kWidth) {
    const std::size_t mirror = length - k - (kWidth - 1);
    Bins low = Bins::load(packed + 2 * k, packed + 2 * k + kWidth).split();
    Bins high = Bins::load(packed + 2 * mirror, packed + 2 * mirror + kWidth).split().reversed();
    separate(low, high, Bins::load(twiddles.re + k, twiddles.im + k), 0.5F);
    low.store(spectrum.re + k, spectrum.im + k);
    high.reversed().store(spectrum.re + mirror, spectrum.im + mirror);
  }
  if (length % 2 == 0) {
    spectrum.set(length / 2, {packed[length], -packed[length + 1]});
  }
}

template <int kWidth>
void pack(ConstSpectrum spectrum, ConstSpectrum twiddles, std::size_t length, float* packed) {
  using Bins = Lanes<kWidth>;
  const float scale = 0.5F / static_cast<float>(length);
  for (std::size_t k = 0; 2 * k < length; k += kWidth) {
    const std::size_t mirror = length - k - (kWidth - 1);
    Bins low = Bins::load(spectrum.re + k, spectrum.im + k);
    Bins high = Bins::load(spectrum.re + mirror, spectrum.im + mirror).reversed();
    separate(low, high, Bins::load(twiddles.re + k, twiddles.im + k), scale);
    low.interleaved().store(packed + 2 * k, packed + 2 * k + kWidth);
    high.reversed().interleaved().store(packed + 2 * mirror, packed + 2 * mirror + kWidth);
  }
  if (length % 2 == 0) {
    packed[length] = 2.0F * scale * spectrum.re[length / 2];
    packed[length + 1] = -2.0F * scale * spectrum.im[length / 2];
  }
}

// Calls `loops` with the number of lanes, as a type.
template <typename Loops>
void with_lanes(std::size_t length, const Loops& loops) {
  if (ActiveSimd::get() == Simd::kAvx512 && length >= 32) {
    vectorised([&] { loops(std::integral_constant<int, 16>()); });
  } else {
    vectorised([&] { loops(std::integral_constant<int, 4>()); });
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

Fft::Fft(std::size_t block_length)
    : length_(block_length),
      complex_(block_length),
      twiddles_(shared_table<Twiddles>(block_length)) {}

void Fft::forward(std::span<const float> samples, Spectrum spectrum) {
  with_floats(2 * length_ + 2, [&](std::span<float> packed) {
    complex_.forward(samples.data(), packed.data());
    std::copy_n(packed.begin(), 2, packed.last(2).begin());
    const std::size_t last_vector = padded_bins(length_) - kLanes;
    Spectrum{spectrum.re + last_vector, spectrum.im + last_vector}.clear(kLanes);
    with_lanes(length_, [&](auto lanes) {
      unpack<lanes()>(packed.data(), twiddles_->values[0], length_, spectrum);
    });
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
    with_lanes(length_, [&](auto lanes) {
      pack<lanes()>(spectrum, twiddles_->values[1], length_, packed.data());
    });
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
