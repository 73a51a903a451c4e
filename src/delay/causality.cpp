#include "delay/causality.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Bands of 250 Hz from 250 Hz up, wide enough to average out a room's ripple.
constexpr std::size_t kBands = 12;
constexpr std::size_t kBandWidth = 8;
constexpr std::int64_t kFrames = 64;
// What lies this far below a band's mean is noise, which either side may have gated.
constexpr float kRange = 0.003F;
constexpr float kChance = 2.0F;

}  // namespace

Causality::Causality(const Grid& grid)
    : reference_{Planes(static_cast<std::size_t>(kFrames - 2 * grid.earliest), kBands)},
      microphone_(reference_) {}

void Causality::Powers::push(const ConstSpectrum* spectrum) {
  const auto slot = static_cast<std::size_t>(count++) % frames.rows();
  for (std::size_t band = 0; band < kBands; ++band) {
    float sum = 0.0F;
    for (std::size_t k = 0; spectrum != nullptr && k < kBandWidth; ++k) {
      sum += norm((*spectrum)[(band + 1) * kBandWidth + k]);
    }
    frames[slot][band] = sum;
  }
}

float Causality::Powers::at(std::int64_t frame, std::size_t band) const {
  return frame < 0 ? 0.0F : frames[static_cast<std::size_t>(frame) % frames.rows()][band];
}

Causality::Excess Causality::compare(double hops) const {
  const auto whole = static_cast<std::int64_t>(std::floor(-hops));
  const auto between = static_cast<float>(-hops - static_cast<double>(whole));
  const std::int64_t first = std::min(microphone_.count, reference_.count - whole - 1) - kFrames;
  Excess excess{};
  for (std::size_t band = 0; band < kBands; ++band) {
    std::array<float, kFrames> x{};
    std::array<float, kFrames> spread{};  // By which x may be too large, between two frames.
    std::array<float, kFrames> y{};
    for (std::int64_t n = std::max<std::int64_t>(0, -first); n < kFrames; ++n) {
      const float early = reference_.at(first + n + whole, band);
      const float late = reference_.at(first + n + whole + 1, band);
      x[n] = std::lerp(early, late, between);
      spread[n] = 4.0F * between * (1.0F - between) * (x[n] - std::min(early, late));
      y[n] = microphone_.at(first + n, band);
    }
    const auto average = [](auto term) { return fold(kFrames, term, std::plus<>()) / kFrames; };
    const float per_x = 1.0F / (average([&](std::size_t n) { return x[n]; }) + kTinyPower);
    const float per_y = 1.0F / (average([&](std::size_t n) { return y[n]; }) + kTinyPower);
    // The level between them is taken from the frames in which both are loud.
    const auto both = [&](std::size_t n) { return smaller(per_x * x[n], per_y * y[n]); };
    const float gain =
        std::exp2(average([&](std::size_t n) {
                    return both(n) * fast_log2((per_y * y[n] + kRange) / (per_x * x[n] + kRange));
                  }) /
                  (average(both) + kTinyPower));
    excess.overlap += average(both);
    const float floor = kRange * std::min(1.0F, gain);
    const auto over = [&](std::size_t n, float reference) {
      return fast_log2((per_y * y[n] + floor) / (gain * per_x * reference + floor));
    };
    excess.reference +=
        average([&](std::size_t n) { return larger(0.0F, -over(n, x[n] - spread[n]) - kChance); });
    excess.microphone +=
        average([&](std::size_t n) { return larger(0.0F, over(n, x[n]) - kChance); });
  }
  return {excess.reference / kBands, excess.microphone / kBands, excess.overlap / kBands};
}

}  // namespace mpfkf
