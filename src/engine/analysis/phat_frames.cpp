#include "analysis/phat_frames.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A bin counts less where it is near the steady background, or far below the frame's mean, which is
// the leakage of other bins.
constexpr float kBackgroundRatio = 10.0F;
constexpr float kLeakageRatio = 3e-3F;
// The background is the least power over a few frames, and rises by a factor of e in this time.
constexpr float kRecentSmoothing = 0.25F;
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
  const CoarseSpectrum frame = frames_[ticks_.push(tick)];
  weights_[ticks_.row(tick)] =
      sum_over(kBins, [=, recent = recent_.data(), background = background_.data(),
                       rise = background_rise_](std::size_t k) {
        const float power = norm(band[k]);
        recent[k] += kRecentSmoothing * (power - recent[k]);
        background[k] = smaller(recent[k], rise * background[k] + 1e-3F * leakage);
        const float scale = 1.0F / std::sqrt(power + kBackgroundRatio * background[k] + leakage);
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
