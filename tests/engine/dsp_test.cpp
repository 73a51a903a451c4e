#include <gtest/gtest.h>

#include <complex>
#include <numbers>
#include <numeric>

#include "call.h"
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

class FftOfLength : public testing::TestWithParam<std::size_t> {};
INSTANTIATE_TEST_SUITE_P(EvenOddAndPrime, FftOfLength,
                         testing::Values(16, 17, 75, 128, 360, 251, 768));

TEST_P(FftOfLength, IsTheDiscreteFourierTransformAndItsInverse) {
  const std::size_t length = GetParam();
  const Signal samples = noise_of(2 * length);
  for (const Simd simd : supported_simd()) {
    Fft fft(length, simd);
    Spectra spectra(1, length);
    std::ranges::copy(samples, fft.time().begin());
    fft.forward(spectra[0]);
    for (std::size_t k = 0; k <= length; ++k) {
      const std::complex<double> bin(spectra[0].re[k], spectra[0].im[k]);
      ASSERT_LT(std::abs(bin - bin_by_definition(samples, k)), 1e-4) << name_of(simd) << " " << k;
    }
    std::ranges::fill(fft.time(), 0.0F);
    fft.inverse(spectra[0]);
    EXPECT_LT(misalignment_db(fft.time(), samples), -120.0) << name_of(simd);
  }
}

TEST_P(FftOfLength, ConstrainsToTheFirstHalf) {
  const std::size_t length = GetParam();
  const Signal samples = noise_of(2 * length);
  Fft fft(length, best_simd());
  Spectra spectra(1, length);
  std::ranges::copy(samples, fft.time().begin());
  fft.forward(spectra[0]);
  fft.constrain(spectra[0]);
  fft.inverse(spectra[0]);
  EXPECT_LT(misalignment_db(fft.time(), Samples(samples).first(length)), -120.0);
}

TEST(Loops, AgreeWithPlainOnesAtEveryLength) {
  for (const Simd simd : supported_simd()) {
    for (std::size_t length = 0; length < 70; ++length) {
      const Signal values = noise_of(length);
      double sum = 0.0;
      float largest = 0.0F;
      for (const float value : values) {
        sum += value * value;
        largest = std::max(largest, value);
      }
      EXPECT_NEAR(energy(simd, values), sum, 1e-4);
      EXPECT_EQ(max_over(simd, length, [&](std::size_t n) { return values[n]; }), largest);
    }
  }
}

TEST(Loops, AddUpSeveralSumsAtOnce) {
  const Signal values = noise_of(5 * kLanes);
  for (const Simd simd : supported_simd()) {
    const auto [sum, squares] = sums_over(simd, values.size(), [&](std::size_t n) {
      return std::array{values[n], values[n] * values[n]};
    });
    EXPECT_NEAR(sum, std::reduce(values.begin(), values.end()), 1e-4);
    EXPECT_NEAR(squares, energy(simd, values), 1e-4);
  }
}

TEST(Loops, TheFastLogarithmAndPowerHoldTheirBounds) {
  for (int step = -1000; step <= 1000; ++step) {
    const float exponent = 0.0613F * static_cast<float>(step);
    EXPECT_NEAR(fast_log2(std::exp2(exponent)), exponent, 0.008);
    EXPECT_NEAR(fast_exp2(exponent) / std::exp2(exponent), 1.0, 3e-4);
  }
}

}  // namespace
}  // namespace mpfkf::test
