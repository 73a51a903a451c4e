#include "dsp/fftw_transform.h"

#include <fftw3.h>

#include <array>
#include <bit>
#include <mutex>
#include <stdexcept>
#include <string>

#include "dsp/butterflies.h"
#include "dsp/loops.h"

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

// FFTW is fastest on many transforms of 32 or 64 side by side, and we join those on wider vectors
// than it has. Of the other sizes, its unmeasured plans for large ones are slower than two of half
// the size.
std::size_t parts_for(std::size_t size) {
  constexpr std::size_t kLargestWhole = 640;
  for (const std::size_t parts : {4, 12}) {
    if (size == 32 * parts || size == 64 * parts) {
      return parts;
    }
  }
  return size > kLargestWhole && size % 2 == 0 && !std::has_single_bit(size) ? 2 : 1;
}

// With the real and the imaginary parts swapped, a butterfly runs backwards.
template <std::size_t kParts, bool kBackward>
void join_bin(const float* twiddles, std::size_t stride, std::size_t length, std::size_t k,
              float* values) {
  constexpr std::size_t kRe = kBackward ? 1 : 0;
  std::array<Complex, kParts> x;
#pragma GCC unroll 12
  for (std::size_t part = 0; part < kParts; ++part) {
    const float* value = values + 2 * (part * length + k);
    x[part] = {value[kRe], value[1 - kRe]};
    if (part > 0) {
      x[part] = x[part] * Complex{twiddles[(2 * part - 2) * stride + k],
                                  twiddles[(2 * part - 1) * stride + k]};
    }
  }
  butterfly(x);
#pragma GCC unroll 12
  for (std::size_t part = 0; part < kParts; ++part) {
    values[2 * (part * length + k) + kRe] = x[part].re;
    values[2 * (part * length + k) + 1 - kRe] = x[part].im;
  }
}

template <std::size_t kParts, bool kBackward>
void join(const Spectra& twiddles, std::size_t length, float* values) {
  vectorised([length, values, first = twiddles[0].re, stride = row_stride(twiddles.bins())] {
#if defined(__clang__)
#pragma omp simd
#else
// An OpenMP loop would keep each lane's values in memory.
#pragma GCC ivdep
#endif
    for (std::size_t k = 0; k < length; ++k) {
      join_bin<kParts, kBackward>(first, stride, length, k, values);
    }
  });
}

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

FftwTransform::FftwTransform(std::size_t size)
    : size_(size), parts_(parts_for(size)), twiddles_(parts_ - 1, size / parts_) {
  for (std::size_t part = 1; part < parts_; ++part) {
    for (std::size_t k = 0; k < size / parts_; ++k) {
      twiddles_[part - 1].set(k, twiddle(part * k, size));
    }
  }
  forward_ = make_plan(FFTW_FORWARD);
  backward_ = make_plan(FFTW_BACKWARD);
}

FftwTransform::Plan FftwTransform::make_plan(int sign) const {
  Planes arrays(2, 2 * size_);
  const int parts = static_cast<int>(parts_);
  const int length = static_cast<int>(size_) / parts;
  const std::scoped_lock lock(planner_mutex);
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
  const std::scoped_lock lock(planner_mutex);
  mpfkf_fftw_destroy_plan(plan);
}

void FftwTransform::run(const float* in, float* out, bool backward) const {
  mpfkf_fftw_execute_dft((backward ? backward_ : forward_).get(), for_fftw(in), for_fftw(out));
  if (parts_ == 12) {
    (backward ? join<12, true> : join<12, false>)(twiddles_, size_ / 12, out);
  } else if (parts_ == 4) {
    (backward ? join<4, true> : join<4, false>)(twiddles_, size_ / 4, out);
  } else if (parts_ == 2) {
    (backward ? join<2, true> : join<2, false>)(twiddles_, size_ / 2, out);
  }
}

}  // namespace mpfkf
