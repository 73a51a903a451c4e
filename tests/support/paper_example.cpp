#include "support/paper_example.h"

#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "support/measures.h"

namespace mpfkf::test {
namespace {

using std::numbers::pi;

// The paper prints neither filter. This colouring has no spectral zero, which would leave the
// Wiener solution ill-conditioned.
constexpr std::array<float, 4> kColouring{1.0F, 0.8F, 0.6F, 0.4F};
constexpr int kPathCentre = 255;
constexpr double kEchoToNoiseDb = 20.0;

/// A Hamming-windowed sinc that passes the upper half of the band, padded to 512 taps.
Signal high_pass() {
  Signal taps;
  for (int n = -kPathCentre; n <= kPathCentre; ++n) {
    const double ideal = n == 0 ? 0.5 : -std::sin(pi * n / 2) / (pi * n);
    taps.push_back(ideal * (0.54 + 0.46 * std::cos(pi * n / kPathCentre)));
  }
  taps.push_back(0.0F);
  return taps;
}

double autocorrelation(std::size_t first, std::size_t second) {
  const std::size_t lag = first > second ? first - second : second - first;
  double sum = 0.0;
  for (std::size_t n = lag; n < kColouring.size(); ++n) {
    sum += static_cast<double>(kColouring[n]) * kColouring[n - lag];
  }
  return sum;
}

}  // namespace

PaperExample::PaperExample(double seconds, unsigned seed, double gain_db)
    : path(high_pass()),
      far(convolved(white_noise(seconds, kRateHz, 2 * seed, gain_db), kColouring)) {
  const Signal echo = convolved(far, path);
  const double noise_db = level_db(echo) - kEchoToNoiseDb;
  microphone = mixed(echo, white_noise(seconds, kRateHz, 2 * seed + 1, noise_db));
  noise_variance = std::pow(10.0, noise_db / 10);
}

Signal PaperExample::wiener_solution(std::size_t taps) const {
  // R w = p. R is banded and positive definite, so elimination needs no pivots.
  std::vector<std::vector<double>> r(taps, std::vector<double>(taps));
  std::vector<double> p(taps);
  for (std::size_t row = 0; row < taps; ++row) {
    for (std::size_t column = 0; column < taps; ++column) {
      r[row][column] = autocorrelation(row, column);
    }
    for (std::size_t n = 0; n < path.size(); ++n) {
      p[row] += path[n] * autocorrelation(row, n);
    }
  }
  const auto band_end = [&](std::size_t row) { return std::min(row + kColouring.size(), taps); };
  for (std::size_t pivot = 0; pivot < taps; ++pivot) {
    for (std::size_t row = pivot + 1; row < band_end(pivot); ++row) {
      const double factor = r[row][pivot] / r[pivot][pivot];
      for (std::size_t column = pivot; column < band_end(pivot); ++column) {
        r[row][column] -= factor * r[pivot][column];
      }
      p[row] -= factor * p[pivot];
    }
  }
  for (std::size_t row = taps; row-- > 0;) {
    for (std::size_t column = row + 1; column < band_end(row); ++column) {
      p[row] -= r[row][column] * p[column];
    }
    p[row] /= r[row][row];
  }
  return {p.begin(), p.end()};
}

}  // namespace mpfkf::test
