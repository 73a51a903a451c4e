#include "delay/excess_energy.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// From 250 Hz up to where speech has little energy left.
constexpr std::size_t kComparedBands = 12;
// In cells: 250 Hz, wide enough to average out a room's ripple.
constexpr std::size_t kBandWidth = 8;
// About a second, which holds several pauses between syllables.
constexpr std::int64_t kTicks = 64;
// What lies this far below a band's mean is noise, which either side may have gated.
constexpr float kRange = 0.003F;
// In factors of 2.
constexpr float kChance = 2.0F;

float band_power(const Cells& cells, std::size_t band) {
  const float* first = &cells[(band + 1) * kBandWidth];
  return std::reduce(first, first + kBandWidth);
}

}  // namespace

ExcessEnergy::ExcessEnergy(const ReferenceAnalysis& reference)
    : reference_(reference),
      // A reference that is late has yet to give the microphone's newest ticks.
      microphone_(static_cast<std::size_t>(kTicks - 2 * reference.grid().earliest), kComparedBands),
      ticks_(microphone_.rows()) {}

void ExcessEnergy::push(std::int64_t tick, const Cells& power) {
  const auto bands = microphone_[ticks_.push(tick)];
  for (std::size_t band = 0; band < kComparedBands; ++band) {
    bands[band] = band_power(power, band);
  }
}

ExcessEnergy::Reading ExcessEnergy::compare(double lag) const {
  const auto whole = static_cast<std::int64_t>(std::floor(-lag));
  const auto between = static_cast<float>(-lag - static_cast<double>(whole));
  const std::int64_t first =
      std::min(ticks_.count(), reference_.ticks().count() - whole - 1) - kTicks;
  std::array<std::array<float, kComparedBands>, kTicks + 1> reference{};
  for (std::int64_t n = 0; n <= kTicks; ++n) {
    const Cells power = reference_.ticks().sounds(first + whole + n)
                            ? reference_.power(first + whole + n)
                            : Cells{};
    for (std::size_t band = 0; band < kComparedBands; ++band) {
      reference[n][band] = band_power(power, band);
    }
  }
  Reading excess{};
  for (std::size_t band = 0; band < kComparedBands; ++band) {
    std::array<float, kTicks> x{};
    std::array<float, kTicks> spread{};  // By which x may be too large, between two ticks.
    std::array<float, kTicks> y{};
    for (std::int64_t n = 0; n < kTicks; ++n) {
      const float early = reference[n][band];
      const float late = reference[n + 1][band];
      x[n] = std::lerp(early, late, between);
      spread[n] = 4.0F * between * (1.0F - between) * (x[n] - std::min(early, late));
      y[n] = ticks_.sounds(first + n) ? microphone_[ticks_.row(first + n)][band] : 0.0F;
    }
    const auto average = [](auto term) { return fold(kTicks, term, std::plus<>()) / kTicks; };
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
  return {excess.reference / kComparedBands, excess.microphone / kComparedBands,
          excess.overlap / kComparedBands};
}

}  // namespace mpfkf
