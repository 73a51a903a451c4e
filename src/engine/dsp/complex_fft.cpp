#include "dsp/complex_fft.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "build_config.h"
#include "dsp/builtin_transform.h"
#include "dsp/fftw_transform.h"
#include "dsp/shared_table.h"

namespace mpfkf {
namespace {

#ifdef MPFKF_FFTW
using Transform = FftwTransform;
#else
using Transform = BuiltinTransform;
#endif

using Value = std::complex<float>;

}  // namespace

// A size that the transform does not take goes through a power of two, by Bluestein's method.
struct ComplexFft::Plans {
  explicit Plans(std::size_t size);

  std::size_t planned_size;
  Transform transform;
  // Empty unless the size needs that method.
  std::vector<Value> chirp;
  std::vector<Value> chirp_spectrum;
};

ComplexFft::Plans::Plans(std::size_t size)
    : planned_size(Transform::takes(size) ? size : std::bit_ceil(2 * size)),
      transform(planned_size) {
  if (planned_size == size) {
    return;
  }
  Planes arrays(2, 2 * planned_size);
  auto* kernel = reinterpret_cast<Value*>(arrays[0].data());
  for (std::size_t n = 0; n < size; ++n) {
    const double turns = std::fmod(static_cast<double>(n * n) / static_cast<double>(size), 2.0);
    chirp.emplace_back(std::polar(1.0, -std::numbers::pi * turns));
    kernel[n] = std::conj(chirp[n]) / static_cast<float>(planned_size);
    kernel[(planned_size - n) % planned_size] = kernel[n];
  }
  transform.run(arrays[0].data(), arrays[1].data(), false);
  const auto* spectrum = reinterpret_cast<const Value*>(arrays[1].data());
  chirp_spectrum.assign(spectrum, spectrum + planned_size);
}

ComplexFft::ComplexFft(std::size_t size)
    : plans_(shared_table<Plans>(size)), scratch_(2, 2 * plans_->chirp_spectrum.size()) {}

void ComplexFft::run(const float* in, float* out, bool backward) {
  const Plans& plans = *plans_;
  if (plans.chirp.empty()) {
    return plans.transform.run(in, out, backward);
  }
  const float sign = backward ? -1.0F : 1.0F;
  auto* time = reinterpret_cast<Value*>(scratch_[0].data());
  auto* spectrum = reinterpret_cast<Value*>(scratch_[1].data());
  for (std::size_t n = 0; n < plans.chirp.size(); ++n) {
    time[n] = Value(in[2 * n], sign * in[2 * n + 1]) * plans.chirp[n];
  }
  std::fill(time + plans.chirp.size(), time + plans.planned_size, Value());
  plans.transform.run(scratch_[0].data(), scratch_[1].data(), false);
  for (std::size_t k = 0; k < plans.planned_size; ++k) {
    spectrum[k] *= plans.chirp_spectrum[k];
  }
  plans.transform.run(scratch_[1].data(), scratch_[0].data(), true);
  for (std::size_t k = 0; k < plans.chirp.size(); ++k) {
    const Value value = time[k] * plans.chirp[k];
    out[2 * k] = value.real();
    out[2 * k + 1] = sign * value.imag();
  }
}

}  // namespace mpfkf
