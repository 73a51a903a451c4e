#include "analysis/phat_frames.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A bin counts half at this ratio over the steady background, whose phase is chance.
constexpr float kBackgroundRatio = 10.0F;
// It also counts half this far below the frame's mean, where it holds the leakage of other bins.
constexpr float kLeakageRatio = 3e-3F;
// The background follows the least of the power, smoothed over about four frames.
constexpr float kRecentSmoothing = 0.25F;
// It rises by a factor of e in this time, which a word does not outlast.
constexpr double kBackgroundS = 1.0;

}  // namespace

PhatFrames::PhatFrames(const Grid& grid, std::size_t kept)
    : background_rise_(1.0F + smoothing(grid.tick_s, kBackgroundS)),
      recent_(kBins),
      background_(kBins),
      ticks_(kept),
      frames_(kept, kBins),
      weights_(kept) {}

void PhatFrames::push(std::int64_t tick, ConstSpectrum band) {
  const float total = sum_over(kBins, [=](std::size_t k) { return norm(band[k]); });
  const float leakage = kLeakageRatio * total / kBins + kTinyPower;
  const Bf16Spectrum frame = frames_[ticks_.push(tick)];
  weights_[ticks_.row(tick)] =
      sum_over(kBins, [=, recent = recent_.data(), background = background_.data(),
                       rise = background_rise_](std::size_t k) {
        const float power = norm(band[k]);
        recent[k] += kRecentSmoothing * (power - recent[k]);
        background[k] = smaller(recent[k], rise * background[k] + 1e-3F * leakage);
        const float scale = fast_rsqrt(power + kBackgroundRatio * background[k] + leakage);
        frame.set(k, scale * band[k]);
        return scale * scale * power;
      });
}

void PhatFrames::scale(float factor) {
  for (Floats* powers : {&recent_, &background_}) {
    multiply(*powers, factor * factor);
  }
}

}  // namespace mpfkf
