#include "suppress/gains.h"

#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {

Cells Gains::update(const Cells& logits, float wanted, Contrast contrast, const Cells& power,
                    float step_s) {
  const float pause = sigmoid(-wanted);
  contrast.bias += pause * contrast.bias_in_pauses;
  const float fall_s = std::lerp(fall_.wanted_s, fall_.otherwise_s, pause);
  Cells gains;
  for_each_index(kCells, [&, contrast, passed = passed_.data(),
                          kept = kept_after(step_s, fall_s)](std::size_t k) {
    const float left = kept * passed[k];
    // The root of `left` over the power.
    const float lasting =
        smaller(1.0F, left * fast_rsqrt(left + kTinyPower) * fast_rsqrt(power[k] + kTinyPower));
    gains[k] = larger(sigmoid(contrast.slope * logits[k] + contrast.bias), lasting);
    passed[k] = gains[k] * gains[k] * power[k];
  });
  return gains;
}

}  // namespace mpfkf
