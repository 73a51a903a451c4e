#include <gtest/gtest.h>

#include <complex>
#include <limits>
#include <numbers>
#include <numeric>

#include "call.h"
#include "dsp/bf16_spectra.h"
#include "dsp/builtin_transform.h"
#include "dsp/fft.h"
#include "dsp/loops.h"

namespace mpfkf::test {
namespace {

Signal noise_of(std::size_t length) {
  Signal noise = white_noise(1.0, kRate, 1, 0.0);
  noise.resize(length);
  return noise;
}

std::complex<double> bin_by_definition(Samples samples, std::size_t k) {
  std::complex<double> sum;
  for (std::size_t n = 0; n < samples.size(); ++n) {
    const double turns = static_cast<double>(n * k) / static_cast<double>(samples.size());
    sum += static_cast<double>(samples[n]) * std::polar(1.0, -2.0 * std::numbers::pi * turns);
  }
  return sum;
}

TEST(BuiltinTransform, IsTheDiscreteFourierTransformAtEverySizeThatItTakes) {
  int sizes = 0;
  for (std::size_t size = 1; size <= 800; ++size) {
    if (!BuiltinTransform::takes(size)) {
      continue;
    }
    ++sizes;
    const Signal noise = noise_of(2 * size);
    const Floats in(noise.begin(), noise.end());
    for (const Simd simd : supported_simd()) {
      const ActiveSimd active(simd);
      Floats out(in.size());
      Floats back(in.size());
      BuiltinTransform(size).run(in.data(), out.data(), false);
      BuiltinTransform(size).run(out.data(), back.data(), true);
      for (std::size_t k = 0; k < size; k += 7) {
        const std::complex<double> bin =
            bin_by_definition(channel_of(in, 0, 2), k) +
            std::complex<double>(0, 1) * bin_by_definition(channel_of(in, 1, 2), k);
        ASSERT_LT(std::abs(bin - std::complex<double>(out[2 * k], out[2 * k + 1])), 1e-4) << size;
      }
      EXPECT_LT(misalignment_db(scaled(back, -20 * std::log10(size)), in), -120.0) << size;
    }
  }
  EXPECT_EQ(sizes, 43);
}

class FftOfLength : public testing::TestWithParam<std::size_t> {};
INSTANTIATE_TEST_SUITE_P(EvenOddAndPrime, FftOfLength,
                         testing::Values(16, 17, 75, 128, 256, 360, 251, 384, 720, 768));

TEST_P(FftOfLength, IsTheDiscreteFourierTransformAndItsInverse) {
  const std::size_t length = GetParam();
  const Signal noise = noise_of(2 * length);
  const Floats samples(noise.begin(), noise.end());
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    Fft fft(length);
    Spectra spectra(1, length);
    std::fill_n(spectra[0].re, spectra.bins(), 1.0F);
    std::fill_n(spectra[0].im, spectra.bins(), 1.0F);
    fft.forward(samples, spectra[0]);
    for (std::size_t k = length + 1; k < spectra.bins(); ++k) {
      EXPECT_EQ(norm(spectra[0][k]), 0.0F) << name_of(simd) << " pads " << k;
    }
    for (std::size_t k = 0; k <= length; ++k) {
      const std::complex<double> bin(spectra[0].re[k], spectra[0].im[k]);
      ASSERT_LT(std::abs(bin - bin_by_definition(samples, k)), 1e-4) << name_of(simd) << " " << k;
    }
    Floats back(samples.size());
    fft.inverse(spectra[0], back);
    EXPECT_LT(misalignment_db(back, samples), -120.0) << name_of(simd);
  }
}

TEST_P(FftOfLength, ConstrainsToTheFirstHalf) {
  const std::size_t length = GetParam();
  const Signal samples = noise_of(2 * length);
  Fft fft(length);
  Spectra spectra(1, length);
  fft.forward(Samples(samples).first(length), Samples(samples).last(length), spectra[0]);
  fft.constrain(spectra[0]);
  Floats back(samples.size());
  fft.inverse(spectra[0], back);
  EXPECT_LT(misalignment_db(back, Samples(samples).first(length)), -120.0);
}

TEST(Bf16Spectra, KeepEachPartWithinItsBoundAtEveryLevel) {
  const Signal noise = noise_of(2000);
  Bf16Spectra spectra(1, 1);
  for (const float level : {1e-25F, 1.0F, 1e25F}) {
    double bias = 0.0;
    for (std::size_t n = 0; n < noise.size(); n += 2) {
      const Complex value = level * Complex{noise[n], 1e-4F * noise[n + 1]};
      spectra[0].set(0, value);
      for (const float ratio : {spectra[0][0].re / value.re, spectra[0][0].im / value.im}) {
        ASSERT_NEAR(ratio, 1.0, 0.004);
        bias += (ratio - 1.0) / noise.size();
      }
    }
    // Or a running sum would fade.
    EXPECT_NEAR(bias, 0.0, 2e-4);
  }
}

TEST(Scratch, SpectraAreAlignedAndApart) {
  for (const std::size_t length : {16, 75, 128}) {
    with_spectra<2>(length, [&](Spectrum first, Spectrum second) {
      const float* end = nullptr;
      for (const float* row : {first.re, first.im, second.re, second.im}) {
        EXPECT_EQ(reinterpret_cast<std::uintptr_t>(row) % kCacheLine, 0U);
        EXPECT_GE(row, std::exchange(end, row + padded_bins(length)));
      }
    });
  }
}

TEST(Loops, VisitEachIndexOnceWhileFetching) {
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    for (std::size_t length = 0; length < 70; length += kLanes) {
      const Floats upcoming(2 * length + kLineFloats);
      std::vector<int> visits(length + 1);
      vectorised([&] {
        for_each_prefetching(length, std::array{upcoming.data()},
                             [counts = visits.data()](std::size_t n) { ++counts[n]; });
      });
      EXPECT_EQ(visits.back(), 0);
      EXPECT_EQ(std::ranges::count(visits, 1), std::ssize(visits) - 1);
    }
  }
}

TEST(Loops, LimitEveryValueToANumber) {
  using Limits = std::numeric_limits<float>;
  EXPECT_EQ(limited(-1.5F, 4.0F), -1.5F);
  EXPECT_EQ(limited(4.5F, 4.0F), 4.0F);
  EXPECT_EQ(limited(-Limits::infinity(), 4.0F), -4.0F);
  EXPECT_EQ(std::fabs(limited(Limits::quiet_NaN(), 4.0F)), 4.0F);
}

TEST(Loops, AgreeWithPlainOnesAtEveryLength) {
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    for (std::size_t length = 0; length < 70; ++length) {
      const Signal values = noise_of(length);
      double sum = 0.0;
      float largest = 0.0F;
      for (const float value : values) {
        sum += value * value;
        largest = std::max(largest, value);
      }
      EXPECT_NEAR(energy(values), sum, 1e-4);
      EXPECT_EQ(max_over(length, [&](std::size_t n) { return values[n]; }), largest);
    }
  }
}

TEST(Loops, AddUpSeveralSumsAtOnce) {
  const Signal values = noise_of(5 * kLanes);
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    const auto [sum, squares] = sums_over(values.size(), [&](std::size_t n) {
      return std::array{values[n], values[n] * values[n]};
    });
    EXPECT_NEAR(sum, std::reduce(values.begin(), values.end()), 1e-4);
    EXPECT_NEAR(squares, energy(values), 1e-4);
  }
}

TEST(Loops, TheFastLogarithmAndPowerHoldTheirBounds) {
  for (int step = -1000; step <= 1000; ++step) {
    const float exponent = 0.0613F * static_cast<float>(step);
    EXPECT_NEAR(fast_log2(std::exp2(exponent)), exponent, 0.008);
    EXPECT_NEAR(fast_exp2(exponent) / std::exp2(exponent), 1.0, 3e-4);
  }
}

TEST(FastRsqrt, IsWithinATenthOfAPerCentAndLeavesTheRootOfZeroAtZero) {
  for (int step = 0; step < 1500; ++step) {
    const float value = 1e-36F * std::pow(1.05F, static_cast<float>(step));
    ASSERT_NEAR(fast_rsqrt(value) * std::sqrt(value), 1.0F, 1e-3F) << value;
  }
  EXPECT_EQ(0.0F * fast_rsqrt(0.0F), 0.0F);
}

}  // namespace
}  // namespace mpfkf::test
