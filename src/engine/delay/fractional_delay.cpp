#include "delay/fractional_delay.h"

#include <array>
#include <cmath>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/shared_table.h"

namespace mpfkf {
namespace {

constexpr std::size_t kTaps = 2 * FractionalDelay::kReach;
// Between these fractions of a frame, the kernel is interpolated with an error below -60 dB.
constexpr std::size_t kPhases = 32;

// With this window the error stays below -45 dB up to 0.8 of the Nyquist frequency.
double windowed_sinc(double offset) {
  const double angle = std::numbers::pi * offset;
  const double window = 0.5 + 0.5 * std::cos(angle / (FractionalDelay::kReach + 1));
  return angle == 0.0 ? 1.0 : window * std::sin(angle) / angle;
}

}  // namespace

struct FractionalDelay::Kernels {
  Kernels() {
    for (std::size_t phase = 0; phase <= kPhases; ++phase) {
      for (std::size_t tap = 0; tap < kTaps; ++tap) {
        const double offset =
            static_cast<double>(tap) - kReach + static_cast<double>(phase) / kPhases;
        taps[phase][tap] = static_cast<float>(windowed_sinc(offset));
      }
    }
  }

  Planes taps{kPhases + 1, kTaps};
};

FractionalDelay::FractionalDelay(std::size_t block_length)
    : kernels_(shared_table<Kernels>()), samples_(block_length + kTaps) {}

void FractionalDelay::read(const ReferenceHistory& history, std::int64_t position, double delay,
                           Planes& block) {
  const double whole = std::floor(delay);
  const std::int64_t start = position - static_cast<std::int64_t>(whole);
  if (history.silent_from(start - kReach)) {
    block.fill(0.0F);
    return;
  }
  if (whole == delay) {
    for (std::size_t channel = 0; channel < block.rows(); ++channel) {
      history.read(channel, start, block[channel]);
    }
    return;
  }

  const double phase = (delay - whole) * kPhases;
  const auto lower = std::min(static_cast<std::size_t>(phase), kPhases - 1);
  const auto between = static_cast<float>(phase - static_cast<double>(lower));
  const Planes& taps = kernels_->taps;
  std::array<float, kTaps> kernel{};
  for (std::size_t tap = 0; tap < kTaps; ++tap) {
    kernel[tap] = taps[lower][tap] + between * (taps[lower + 1][tap] - taps[lower][tap]);
  }
  for (std::size_t channel = 0; channel < block.rows(); ++channel) {
    history.read(channel, start - kReach, samples_);
    const auto out = block[channel];
    for_each_index(out.size(), [=, in = samples_.data()](std::size_t n) {
      // Two sums, since each addition waits for the one before it.
      float even = 0.0F;
      float odd = 0.0F;
#pragma GCC unroll 16
      for (std::size_t tap = 0; tap < kTaps; tap += 2) {
        even += kernel[tap] * in[n + tap];
        odd += kernel[tap + 1] * in[n + tap + 1];
      }
      out[n] = even + odd;
    });
  }
}

}  // namespace mpfkf
