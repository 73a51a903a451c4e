#include "tools/paper/fblms.h"

#include <algorithm>
#include <complex>

namespace mpfkf::test {
namespace {

// The paper gives neither of these.
constexpr double kStep = 0.05;
constexpr std::size_t kPowerMemoryBlocks = 20;

}  // namespace

Fblms::Fblms(std::size_t length, double noise_variance)
    : fourier_(2 * length),
      taps_(length),
      frame_(2 * length),
      power_(length + 1),
      noise_power_(2.0 * length * noise_variance) {}

Signal Fblms::process(Samples far, Samples microphone) {
  const std::size_t length = taps_.size();
  frame_.erase(frame_.begin(), frame_.begin() + length);
  frame_.insert(frame_.end(), far.begin(), far.end());
  const Spectrum reference = fourier_.forward(frame_);

  const double weight = 1.0 / std::min(++blocks_, kPowerMemoryBlocks);
  Spectrum echo = fourier_.forward(taps_);
  for (std::size_t k = 0; k <= length; ++k) {
    echo[k] *= reference[k];
    power_[k] += weight * (std::norm(reference[k]) - power_[k]);
  }
  std::vector<double> error = fourier_.inverse(echo);
  for (std::size_t n = 0; n < length; ++n) {
    error[n] = 0.0;
    error[length + n] = microphone[n] - error[length + n];
  }

  Spectrum gradient = fourier_.forward(error);
  for (std::size_t k = 0; k <= length; ++k) {
    gradient[k] *= std::conj(reference[k]) / (power_[k] + noise_power_);
  }
  const std::vector<double> change = fourier_.inverse(gradient);
  for (std::size_t n = 0; n < length; ++n) {
    taps_[n] += kStep * change[n];
  }
  return {error.begin() + length, error.end()};
}

}  // namespace mpfkf::test
