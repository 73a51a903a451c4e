// What the engine's gains make of a call, at one contrast. contrast.py loads this.

#include "dsp/denormals.h"
#include "suppress/gains.h"
#include "suppress/suppressor.h"
#include "training/learner/loss.h"

namespace mpfkf::learner {

/// Sums of powers over a frame's audible cells, over the call's scale.
struct Outcome {
  float all;
  float target;
  float excess;  ///< What passes beyond the target.
  float error;
  float whole;  ///< The target, as far as a gain can reach it.
  float kept;   ///< Of that.
  // Sums of magnitudes, in which quiet cells count for more, as they do for a listener.
  float unwanted;
  float left;
};

extern "C" void try_contrast(const Example* frames, const Label* labels,
                             const Row<kCells + kPresences>* answers, std::size_t count,
                             const Contrast* contrast, bool noise, Outcome* outcomes) {
  const FlushDenormals flushing;
  Gains gains(noise ? kNoiseFall : kEchoFall);
  for (std::size_t index = 0; index < count; ++index) {
    const Example& frame = frames[index];
    Cells logits;
    Cells size;
    Cells power;
    Cells target;
    across<kCells>([&, unit = 1.0F / std::sqrt(labels[index].scale)](std::size_t k) {
      logits[k] = answers[index][k];
      size[k] = k < Example::kFirstAudible ? 0.0F : unit * frame.magnitude(k);
      power[k] = size[k] * size[k];
      target[k] = frame.root_target(k) * frame.root_target(k);
    });
    const Cells gain =
        gains.update(logits, answers[index].back(), *contrast, power, Suppressor::kStepS);
    const auto sums = fold_sums(kCells, [&](std::size_t k) {
      const auto of = [&](float factor) { return factor * factor * power[k]; };
      return std::array{power[k],
                        of(target[k]),
                        of(larger(gain[k] - target[k], 0.0F)),
                        of(gain[k] - target[k]),
                        of(smaller(target[k], 1.0F)),
                        of(smaller(target[k], gain[k])),
                        size[k] * larger(1.0F - target[k], 0.0F),
                        size[k] * larger(gain[k] - target[k], 0.0F)};
    });
    outcomes[index] = std::bit_cast<Outcome>(sums);
  }
}

}  // namespace mpfkf::learner
