#include "observe/decimator.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <type_traits>

#include "dsp/loops.h"

namespace mpfkf {
namespace {

// A short filter will do: all signals pass the same one, and the phase is only compared below half
// of the decimated band.
constexpr std::size_t kTapsAPhase = 4;

}  // namespace

Decimator::Decimator(std::size_t step, std::size_t count, Simd simd)
    : step_(step),
      count_(count),
      simd_(simd),
      kernel_(step == 1 ? 1 : kTapsAPhase * step - 1),
      phase_(step == 1 ? 0 : count + kTapsAPhase - 1) {
  const auto period = static_cast<double>(step);
  for (std::size_t tap = 0; tap < kernel_.size(); ++tap) {
    const double angle = std::numbers::pi *
                         (static_cast<double>(tap) - 0.5 * static_cast<double>(overlap())) / period;
    const double sinc = angle == 0.0 ? 1.0 : std::sin(angle) / angle;
    kernel_[tap] = static_cast<float>(sinc * (0.5 + 0.5 * std::cos(0.5 * angle)) / period);
  }
}

// Each phase is gathered once, so that the products are of neighbouring samples.
void Decimator::operator()(const float* in, float* out) {
  if (step_ == 1) {
    std::copy_n(in, count_, out);
    return;
  }
  float* phase = phase_.data();
  for (std::size_t first = 0; first < step_; ++first) {
    const auto gather = [&](auto stride) {
      for_each_index(simd_, phase_.size(),
                     [=, from = in + first](std::size_t n) { phase[n] = from[n * stride]; });
    };
    // The compiler vectorises a stride only if it knows it.
    if (step_ == 3) {
      gather(std::integral_constant<std::size_t, 3>());
    } else {
      gather(step_);
    }
    std::array<float, kTapsAPhase> taps{};
    for (std::size_t tap = first; tap < kernel_.size(); tap += step_) {
      taps[tap / step_] = kernel_[tap];
    }
    for_each_index(simd_, count_, [=, kept = first == 0 ? 0.0F : 1.0F](std::size_t n) {
      out[n] = kept * out[n] + (taps[0] * phase[n] + taps[1] * phase[n + 1]) +
               (taps[2] * phase[n + 2] + taps[3] * phase[n + 3]);
    });
  }
}

}  // namespace mpfkf
