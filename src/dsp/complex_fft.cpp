#include "dsp/complex_fft.h"

#include <fftw3.h>

#include <algorithm>
#include <bit>
#include <complex>
#include <mutex>
#include <numbers>
#include <stdexcept>
#include <string>
#include <vector>

#include "dsp/loops.h"
#include "dsp/quad.h"
#include "dsp/shared_table.h"

// Our private copy of FFTW, which meson.build makes.
#pragma GCC visibility push(hidden)
extern "C" {
decltype(fftwf_destroy_plan) mpfkf_destroy_plan;
decltype(fftwf_execute_dft) mpfkf_execute_dft;
decltype(fftwf_plan_many_dft) mpfkf_plan_many_dft;
}
#pragma GCC visibility pop

namespace mpfkf {
namespace {

using Value = std::complex<float>;

// Above this size, unless it is a power of two, FFTW's unmeasured plans are slower than two of half
// the size.
constexpr std::size_t kLargestWhole = 640;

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

struct PlanDeleter {
  void operator()(fftwf_plan plan) const {
    const std::lock_guard lock(planner_mutex);
    mpfkf_destroy_plan(plan);
  }
};
using Plan = std::unique_ptr<fftwf_plan_s, PlanDeleter>;

// The input's values are dealt out to `parts` transforms, whose outputs follow each other.
Plan make_plan(std::size_t size, int parts, int sign) {
  Planes arrays(2, 2 * size);
  const int length = static_cast<int>(size) / parts;
  const std::lock_guard lock(planner_mutex);
  // A measured plan takes up to half a second, and its last bits differ from run to run.
  fftwf_plan plan = mpfkf_plan_many_dft(1, &length, parts, for_fftw(arrays[0].data()), nullptr,
                                        parts, 1, for_fftw(arrays[1].data()), nullptr, 1, length,
                                        sign, FFTW_ESTIMATE | FFTW_NO_BUFFERING);
  if (plan == nullptr) {
    throw std::runtime_error("FFTW cannot plan a transform of size " + std::to_string(size));
  }
  return Plan(plan);
}

void execute(const Plan& plan, const float* in, float* out) {
  mpfkf_execute_dft(plan.get(), for_fftw(in), for_fftw(out));
}

}  // namespace

struct ComplexFft::Plans {
  explicit Plans(std::size_t size);

  std::size_t planned_size;
  // Empty unless the plans are for the even and the odd values. Each twiddle is then here as what a
  // value's parts are multiplied by: re, re, and for the swapped parts, -im, im.
  Floats cosines;
  Floats sines;
  Plan forward;
  Plan backward;
  // Empty unless the size needs Bluestein's method.
  std::vector<Value> chirp;
  std::vector<Value> chirp_spectrum;
};

ComplexFft::Plans::Plans(std::size_t size)
    : planned_size(has_small_factors(size) ? size : std::bit_ceil(2 * size)) {
  const bool halved =
      planned_size > kLargestWhole && size % 4 == 0 && !std::has_single_bit(planned_size);
  forward = make_plan(planned_size, halved ? 2 : 1, FFTW_FORWARD);
  backward = make_plan(planned_size, halved ? 2 : 1, FFTW_BACKWARD);
  if (halved) {
    for (std::size_t k = 0; k < size / 2; ++k) {
      const Value twiddle(std::polar(
          1.0, -2.0 * std::numbers::pi * static_cast<double>(k) / static_cast<double>(size)));
      cosines.insert(cosines.end(), {twiddle.real(), twiddle.real()});
      sines.insert(sines.end(), {-twiddle.imag(), twiddle.imag()});
    }
  }
  if (planned_size == size) {
    return;
  }
  Planes arrays(2, 2 * planned_size);
  auto* kernel = reinterpret_cast<Value*>(arrays[0].data());
  for (std::size_t n = 0; n < size; ++n) {
    const auto turns = static_cast<double>(n * n % (2 * size)) / static_cast<double>(size);
    chirp.emplace_back(std::polar(1.0, -std::numbers::pi * turns));
    kernel[n] = std::conj(chirp[n]) / static_cast<float>(planned_size);
    kernel[(planned_size - n) % planned_size] = kernel[n];
  }
  execute(forward, arrays[0].data(), arrays[1].data());
  const auto* spectrum = reinterpret_cast<const Value*>(arrays[1].data());
  chirp_spectrum.assign(spectrum, spectrum + planned_size);
}

ComplexFft::ComplexFft(std::size_t size, Simd simd)
    : simd_(simd),
      plans_(shared_table<Plans>(size)),
      scratch_(2, 2 * plans_->chirp_spectrum.size()) {}

void ComplexFft::forward(const float* in, float* out) {
  if (plans_->chirp.empty()) {
    execute(plans_->forward, in, out);
    join_halves(out, 1.0F);
  } else {
    by_chirp(in, out, 1.0F);
  }
}

void ComplexFft::backward(const float* in, float* out) {
  if (plans_->chirp.empty()) {
    execute(plans_->backward, in, out);
    join_halves(out, -1.0F);
  } else {
    by_chirp(in, out, -1.0F);
  }
}

void ComplexFft::join_halves(float* values, float sign) const {
  if (plans_->cosines.empty()) {
    return;
  }
  vectorised(simd_, [=, half = plans_->planned_size, cosines = plans_->cosines.data(),
                     sines = plans_->sines.data()] {
    for (std::size_t i = 0; i < half; i += 4) {
      const Quad even = load_quad(values + i);
      const Quad upper = load_quad(values + half + i);
      const Quad odd = upper * load_quad(cosines + i) +
                       sign * pick<1, 0, 3, 2>(upper, upper) * load_quad(sines + i);
      store_quad(even + odd, values + i);
      store_quad(even - odd, values + half + i);
    }
  });
}

void ComplexFft::by_chirp(const float* in, float* out, float sign) {
  const Plans& plans = *plans_;
  auto* time = reinterpret_cast<Value*>(scratch_[0].data());
  auto* spectrum = reinterpret_cast<Value*>(scratch_[1].data());
  for (std::size_t n = 0; n < plans.chirp.size(); ++n) {
    time[n] = Value(in[2 * n], sign * in[2 * n + 1]) * plans.chirp[n];
  }
  std::fill(time + plans.chirp.size(), time + plans.planned_size, Value());
  execute(plans.forward, scratch_[0].data(), scratch_[1].data());
  for (std::size_t k = 0; k < plans.planned_size; ++k) {
    spectrum[k] *= plans.chirp_spectrum[k];
  }
  execute(plans.backward, scratch_[1].data(), scratch_[0].data());
  for (std::size_t k = 0; k < plans.chirp.size(); ++k) {
    const Value value = time[k] * plans.chirp[k];
    out[2 * k] = value.real();
    out[2 * k + 1] = sign * value.imag();
  }
}

}  // namespace mpfkf
