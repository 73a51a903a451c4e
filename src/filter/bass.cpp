#include "filter/bass.h"

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Long beside the period of any rumble.
constexpr double kDirectCurrentS = 0.25;

}  // namespace

Bass::Bass(double block_s) : smoothing_(smoothing(block_s, kDirectCurrentS)) {}

float Bass::take(Simd simd, std::span<const float> block) {
  const float now = mean(simd, block);
  smooth(filled_, 1.0F, smoothing_);
  smooth(direct_current_, now, smoothing_ / filled_);
  return 0.5F * (direct_current_ + now);
}

}  // namespace mpfkf
