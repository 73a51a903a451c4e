#include "analysis/phat_frames.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A bin counts less where it is far below its usual power, near the steady background, or far below
// the frame's mean, which is the leakage of other bins.
constexpr double kUsualS = 1.0;
constexpr float kQuietRatio = 0.01F;
constexpr float kBackgroundRatio = 10.0F;
constexpr float kLeakageRatio = 1e-3F;
// The background is the least power over a few frames, and rises by a factor of e in this time.
constexpr float kRecentSmoothing = 0.25F;
constexpr double kBackgroundS = 1.0;

}  // namespace

PhatFrames::PhatFrames(const Grid& grid, std::size_t kept, Simd simd)
    : simd_(simd),
      usual_smoothing_(smoothing(grid.hop_s, kUsualS)),
      background_rise_(1.0F + smoothing(grid.hop_s, kBackgroundS)),
      recent_(kBins),
      usual_(kBins),
      background_(kBins),
      frames_(kept, kBins),
      weights_(kept) {
  restart();
}

void PhatFrames::push(ConstSpectrum spectrum) {
  const float total = sum_over(simd_, kBins, [=](std::size_t k) { return norm(spectrum[k]); });
  const float leakage = kLeakageRatio * total / kBins + kTinyPower;
  const CoarseSpectrum frame = frames_[slot(count_)];
  const float total_weight =
      sum_over(simd_, kBins,
               [=, recent = recent_.data(), usual = usual_.data(), background = background_.data(),
                weight = usual_smoothing_, rise = background_rise_](std::size_t k) {
                 const float power = norm(spectrum[k]);
                 recent[k] += kRecentSmoothing * (power - recent[k]);
                 usual[k] += weight * (power - usual[k]);
                 background[k] = smaller(recent[k], rise * background[k] + 1e-3F * leakage);
                 const float scale = 1.0F / std::sqrt(power + kQuietRatio * usual[k] +
                                                      kBackgroundRatio * background[k] + leakage);
                 frame.set(k, scale * spectrum[k]);
                 return scale * scale * power;
               });
  last_sound_ = count_;
  move_on(total_weight);
}

void PhatFrames::push_silence() {
  move_on(0.0F);
}

void PhatFrames::move_on(float weight) {
  weights_[next_] = weight;
  ++count_;
  next_ = next_ + 1 < std::ssize(weights_) ? next_ + 1 : 0;
}

void PhatFrames::scale(float factor) {
  for (Floats* powers : {&recent_, &usual_, &background_}) {
    multiply(simd_, *powers, factor * factor);
  }
}

void PhatFrames::forget() {
  std::ranges::fill(weights_, 0.0F);
  last_sound_ = count_ - std::ssize(weights_) - 1;
}

void PhatFrames::restart() {
  count_ = 0;
  forget();
}

}  // namespace mpfkf
