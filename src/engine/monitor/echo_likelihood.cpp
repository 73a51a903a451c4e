#include "monitor/echo_likelihood.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// What lies this far below the frame's mean is noise, and does not count.
constexpr float kRange = 1e-3F;
// What lies this far below its peak is the window's leakage.
constexpr float kRangeFromPeak = 1e-4F;
// No bin earns more than 25 dB, so that a lucky one does not decide.
constexpr float kDepth = 3e-3F;
// The frame's energy counts as this many bins.
constexpr float kToneBins = 6.0F;
// An estimate this far below its usual level is the end of the room's tail.
constexpr float kInformativeRatio = 0.003F;
// That level is the peak over about a sentence.
constexpr double kLevelS = 3.0;
// A bin is deep where this part of the estimate is left.
constexpr float kDeepRatio = 0.03F;

}  // namespace

EchoLikelihood::EchoLikelihood(const Grid& grid)
    : bins_(grid.bins), level_decay_(1.0F - smoothing(grid.tick_s, kLevelS)) {}

EchoScore EchoLikelihood::rate(const StftFrame& frame, const SpeechEnergies& energies) {
  const auto [heard, expected, left] = energies;
  const ConstSpectrum y = speech_band(frame.microphone.spectrum);
  const ConstSpectrum d = speech_band(frame.echo.spectrum);
  const float per_bin = 1.0F / static_cast<float>(bins_);
  const float peak = max_over(bins_, [=](std::size_t k) { return norm(y[k]); });
  const Bins bins{y, d, std::max(kRange * per_bin * heard, kRangeFromPeak * peak) + kTinyPower};
  const float unexplained = cost(bins, 0.0F);
  level_ = std::max(level_decay_ * level_, std::min(expected, heard));
  EchoScore score{.bits = unexplained - cost(bins, 1.0F),
                  .tone_bits = kToneBins * fast_log2((heard + kTinyPower) /
                                                     (left + kDepth * heard + kTinyPower)),
                  .saved_db = ratio_db(heard, left),
                  .informative = expected > kInformativeRatio * level_};
  if (!score.informative) {
    return score;
  }
  score.best_gain = best_gain(bins);
  score.best_bits = unexplained - cost(bins, score.best_gain);
  const auto [strong_bins, deep_bins] =
      sums_over(bins_, [=, least = 0.1F * per_bin * expected](std::size_t k) {
        const float power = norm(d[k]);
        const float strong = power > larger(least, 0.25F * norm(y[k])) ? 1.0F : 0.0F;
        return std::array{strong, norm(y[k] - d[k]) < kDeepRatio * power ? strong : 0.0F};
      });
  score.strong_bins = strong_bins;
  score.deep_bins = deep_bins;
  return score;
}

float EchoLikelihood::cost(const Bins& bins, float gain) const {
  return sum_over(bins_, [=](std::size_t k) {
    return fast_log2(norm(bins.y[k] - gain * bins.d[k]) + kDepth * norm(bins.y[k]) + bins.floor);
  });
}

// Iteratively reweighted least squares. The first weights favour no gain.
float EchoLikelihood::best_gain(const Bins& bins) const {
  float gain = 0.0F;
  for (const float depth : {1.0F, 0.1F, 0.02F}) {
    const float first = gain == 0.0F ? 1.0F : 0.0F;
    const auto [cross, power] = sums_over(bins_, [=](std::size_t k) {
      const float weight = 1.0F / (norm(bins.y[k] - gain * bins.d[k]) + depth * norm(bins.y[k]) +
                                   bins.floor + first * norm(bins.d[k]));
      return std::array{weight * (bins.y[k] * conj(bins.d[k])).re, weight * norm(bins.d[k])};
    });
    gain = cross / (power + kTinyPower);
  }
  return gain;
}

}  // namespace mpfkf
