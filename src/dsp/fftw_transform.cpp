#include "dsp/fftw_transform.h"

#include <fftw3.h>

#include <bit>
#include <cmath>
#include <mutex>
#include <numbers>
#include <stdexcept>
#include <string>

#include "dsp/loops.h"
#include "dsp/quad.h"

// Our private copy of FFTW, which meson.build makes.
#pragma GCC visibility push(hidden)
extern "C" {
decltype(fftwf_destroy_plan) mpfkf_fftw_destroy_plan;
decltype(fftwf_execute_dft) mpfkf_fftw_execute_dft;
decltype(fftwf_plan_many_dft) mpfkf_fftw_plan_many_dft;
}
#pragma GCC visibility pop

namespace mpfkf {
namespace {

// Above this size, unless it is a power of two, FFTW's unmeasured plans are slower than two of half
// the size.
constexpr std::size_t kLargestWhole = 640;

// Plans run in any thread, but only one thread may make or destroy one.
std::mutex planner_mutex;

fftwf_complex* for_fftw(const float* values) {
  return reinterpret_cast<fftwf_complex*>(const_cast<float*>(values));
}

}  // namespace

bool FftwTransform::takes(std::size_t size) {
  for (const std::size_t prime : {2, 3, 5, 7, 11, 13}) {
    while (size % prime == 0) {
      size /= prime;
    }
  }
  return size == 1;
}

FftwTransform::FftwTransform(std::size_t size) : size_(size) {
  const bool halved = size > kLargestWhole && size % 4 == 0 && !std::has_single_bit(size);
  for (std::size_t k = 0; halved && k < size / 2; ++k) {
    const double angle =
        2.0 * std::numbers::pi * static_cast<double>(k) / static_cast<double>(size);
    const auto sine = static_cast<float>(std::sin(angle));
    cosines_.insert(cosines_.end(), 2, static_cast<float>(std::cos(angle)));
    sines_.insert(sines_.end(), {sine, -sine});
  }
  forward_ = make_plan(FFTW_FORWARD);
  backward_ = make_plan(FFTW_BACKWARD);
}

// The input's values are dealt out to the parts' transforms, whose outputs follow each other.
FftwTransform::Plan FftwTransform::make_plan(int sign) const {
  Planes arrays(2, 2 * size_);
  const int parts = cosines_.empty() ? 1 : 2;
  const int length = static_cast<int>(size_) / parts;
  const std::lock_guard lock(planner_mutex);
  // A measured plan takes up to half a second, and its last bits differ from run to run.
  fftwf_plan plan = mpfkf_fftw_plan_many_dft(1, &length, parts, for_fftw(arrays[0].data()), nullptr,
                                             parts, 1, for_fftw(arrays[1].data()), nullptr, 1,
                                             length, sign, FFTW_ESTIMATE | FFTW_NO_BUFFERING);
  if (plan == nullptr) {
    throw std::runtime_error("FFTW cannot plan a transform of size " + std::to_string(size_));
  }
  return Plan(plan);
}

void FftwTransform::PlanDeleter::operator()(fftwf_plan_s* plan) const {
  const std::lock_guard lock(planner_mutex);
  mpfkf_fftw_destroy_plan(plan);
}

void FftwTransform::run(Simd simd, const float* in, float* out, bool backward) const {
  mpfkf_fftw_execute_dft((backward ? backward_ : forward_).get(), for_fftw(in), for_fftw(out));
  if (cosines_.empty()) {
    return;
  }
  vectorised(simd, [out, half = size_, sign = backward ? -1.0F : 1.0F, cosines = cosines_.data(),
                    sines = sines_.data()] {
    for (std::size_t i = 0; i < half; i += 4) {
      const Quad even = load_quad(out + i);
      const Quad upper = load_quad(out + half + i);
      const Quad odd = upper * load_quad(cosines + i) +
                       sign * pick<1, 0, 3, 2>(upper, upper) * load_quad(sines + i);
      store_quad(even + odd, out + i);
      store_quad(even - odd, out + half + i);
    }
  });
}

}  // namespace mpfkf
