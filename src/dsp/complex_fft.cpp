#include "dsp/complex_fft.h"

#include <fftw3.h>

#include <algorithm>
#include <bit>
#include <mutex>
#include <numbers>
#include <stdexcept>
#include <string>

// Our private copy of FFTW, which meson.build makes.
#pragma GCC visibility push(hidden)
extern "C" {
decltype(fftwf_destroy_plan) mpfkf_destroy_plan;
decltype(fftwf_execute_dft) mpfkf_execute_dft;
decltype(fftwf_plan_dft_1d) mpfkf_plan_dft_1d;
}
#pragma GCC visibility pop

namespace mpfkf {
namespace {

using Value = std::complex<float>;

// Plans run in any thread, but only one thread may make or destroy one.
std::mutex planner_mutex;

// FFTW has ready-made code for these factors. For any other it allocates in every call, so such a
// size goes through a power of two here, by Bluestein's method.
bool has_small_factors(std::size_t size) {
  for (const std::size_t prime : {2, 3, 5, 7, 11, 13}) {
    while (size % prime == 0) {
      size /= prime;
    }
  }
  return size == 1;
}

fftwf_complex* for_fftw(const float* values) {
  return reinterpret_cast<fftwf_complex*>(const_cast<float*>(values));
}

fftwf_plan make_plan(std::size_t size, Floats& in, Floats& out, int sign) {
  const std::lock_guard lock(planner_mutex);
  // A measured plan takes up to half a second, and its last bits differ from run to run.
  fftwf_plan plan =
      mpfkf_plan_dft_1d(static_cast<int>(size), for_fftw(in.data()), for_fftw(out.data()), sign,
                        FFTW_ESTIMATE | FFTW_NO_BUFFERING);
  if (plan == nullptr) {
    throw std::runtime_error("FFTW cannot plan a transform of size " + std::to_string(size));
  }
  return plan;
}

}  // namespace

void ComplexFft::PlanDeleter::operator()(fftwf_plan_s* plan) const {
  const std::lock_guard lock(planner_mutex);
  mpfkf_destroy_plan(plan);
}

ComplexFft::ComplexFft(std::size_t size)
    : size_(size),
      planned_size_(has_small_factors(size) ? size : std::bit_ceil(2 * size)),
      first_(2 * planned_size_),
      second_(2 * planned_size_),
      forward_(make_plan(planned_size_, first_, second_, FFTW_FORWARD)),
      backward_(make_plan(planned_size_, first_, second_, FFTW_BACKWARD)) {
  if (planned_size_ == size_) {
    return;
  }
  auto* kernel = reinterpret_cast<Value*>(first_.data());
  for (std::size_t n = 0; n < size_; ++n) {
    const auto turns = static_cast<double>(n * n % (2 * size_)) / static_cast<double>(size_);
    chirp_.emplace_back(std::polar(1.0, -std::numbers::pi * turns));
    kernel[n] = std::conj(chirp_[n]) / static_cast<float>(planned_size_);
    kernel[(planned_size_ - n) % planned_size_] = kernel[n];
  }
  mpfkf_execute_dft(forward_.get(), for_fftw(first_.data()), for_fftw(second_.data()));
  const auto* spectrum = reinterpret_cast<const Value*>(second_.data());
  chirp_spectrum_.assign(spectrum, spectrum + planned_size_);
}

void ComplexFft::forward(const float* in, float* out) {
  if (chirp_.empty()) {
    mpfkf_execute_dft(forward_.get(), for_fftw(in), for_fftw(out));
  } else {
    by_chirp(in, out, false);
  }
}

void ComplexFft::backward(const float* in, float* out) {
  if (chirp_.empty()) {
    mpfkf_execute_dft(backward_.get(), for_fftw(in), for_fftw(out));
  } else {
    by_chirp(in, out, true);
  }
}

void ComplexFft::by_chirp(const float* in, float* out, bool conjugated) {
  const float sign = conjugated ? -1.0F : 1.0F;
  auto* time = reinterpret_cast<Value*>(first_.data());
  auto* spectrum = reinterpret_cast<Value*>(second_.data());
  for (std::size_t n = 0; n < size_; ++n) {
    time[n] = Value(in[2 * n], sign * in[2 * n + 1]) * chirp_[n];
  }
  std::fill(time + size_, time + planned_size_, Value());
  mpfkf_execute_dft(forward_.get(), for_fftw(first_.data()), for_fftw(second_.data()));
  for (std::size_t k = 0; k < planned_size_; ++k) {
    spectrum[k] *= chirp_spectrum_[k];
  }
  mpfkf_execute_dft(backward_.get(), for_fftw(second_.data()), for_fftw(first_.data()));
  for (std::size_t k = 0; k < size_; ++k) {
    const Value value = time[k] * chirp_[k];
    out[2 * k] = value.real();
    out[2 * k + 1] = sign * value.imag();
  }
}

}  // namespace mpfkf
