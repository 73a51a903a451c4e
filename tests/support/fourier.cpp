#include "support/fourier.h"

#include <fftw3.h>

#include <algorithm>
#include <mutex>

namespace mpfkf::test {
namespace {

std::mutex planner_mutex;

}  // namespace

Fourier::Fourier(std::size_t size) : samples_(size), bins_(size / 2 + 1) {
  const std::scoped_lock lock(planner_mutex);
  auto* bins = reinterpret_cast<fftw_complex*>(bins_.data());
  forward_ = fftw_plan_dft_r2c_1d(static_cast<int>(size), samples_.data(), bins, FFTW_ESTIMATE);
  inverse_ = fftw_plan_dft_c2r_1d(static_cast<int>(size), bins, samples_.data(), FFTW_ESTIMATE);
}

Fourier::~Fourier() {
  const std::scoped_lock lock(planner_mutex);
  fftw_destroy_plan(forward_);
  fftw_destroy_plan(inverse_);
}

Spectrum Fourier::forward(std::span<const double> samples) {
  std::fill(std::copy(samples.begin(), samples.end(), samples_.begin()), samples_.end(), 0.0);
  fftw_execute(forward_);
  return bins_;
}

std::vector<double> Fourier::inverse(const Spectrum& spectrum) {
  std::copy(spectrum.begin(), spectrum.end(), bins_.begin());
  fftw_execute(inverse_);
  for (double& sample : samples_) {
    sample /= static_cast<double>(samples_.size());
  }
  return samples_;
}

}  // namespace mpfkf::test
