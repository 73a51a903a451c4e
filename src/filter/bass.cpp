#include "filter/bass.h"

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Long beside the period of any rumble.
constexpr double kDirectCurrentS = 0.25;
// An offset counts from this many standard errors of a mean over this time.
constexpr float kSignificance = 4.0F;
constexpr double kOffsetS = 4.0;
constexpr float kFewestBlocks = 8.0F;

}  // namespace

Bass::Bass(double block_s) : smoothing_(smoothing(block_s, kDirectCurrentS)) {}

float Bass::take(Simd simd, std::span<const float> block) {
  const float now = mean(simd, block);
  follow(filled_, 1.0F, smoothing_);
  follow(direct_current_, now, smoothing_ / filled_);
  return 0.5F * (direct_current_ + now);
}

Offset::Offset(double block_s) : smoothing_(smoothing(block_s, kOffsetS)) {}

float Offset::take(float mean) {
  follow(filled_, 1.0F, smoothing_);
  const float weight = smoothing_ / filled_;
  follow(mean_, mean, weight);
  follow(variance_, (mean - mean_) * (mean - mean_), weight);
  const bool real = weight * kFewestBlocks < 1.0F &&
                    mean_ * mean_ > kSignificance * kSignificance * weight * variance_;
  return real ? mean_ : 0.0F;
}

}  // namespace mpfkf
