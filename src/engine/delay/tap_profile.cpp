#include "delay/tap_profile.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The echo begins where this part of its energy has come. Less may be the taps' own noise.
constexpr float kOnsetShare = 0.03F;
// The first tap with this part of the largest one's size begins the direct path.
constexpr float kDirectSize = 0.5F;
// A loudspeaker and a microphone smear the direct path over this time.
constexpr double kDirectS = 0.001;
// With less of the energy than this, it is only the first of many reflections.
constexpr float kDirectShare = 0.08F;

}  // namespace

TapProfile::TapProfile(std::span<const float> taps, int sample_rate_hz) {
  const float total = energy(taps);
  if (total <= kTinyPower) {
    return;
  }
  for (float sum = 0.0F; (sum += taps[onset] * taps[onset]) < kOnsetShare * total;) {
    ++onset;
  }
  const auto size = [](float tap) { return std::fabs(tap); };
  const float largest = max_over(taps.size(), [=](std::size_t n) { return size(taps[n]); });
  const auto rest = std::span(
      std::ranges::find_if(taps, [=](float tap) { return size(tap) >= kDirectSize * largest; }),
      taps.end());
  const auto direct = rest.first(std::min(rest.size(), steps_in(kDirectS * sample_rate_hz, 1.0)));
  if (energy(direct) > kDirectShare * total) {
    peak = static_cast<std::size_t>(&*std::ranges::max_element(direct, {}, size) - taps.data());
  }
}

}  // namespace mpfkf
