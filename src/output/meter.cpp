#include "output/meter.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr double kFlagHoldS = 2.0;
// Short enough that the uncancelled start of a call soon drops out of the figures.
constexpr double kLevelMemoryS = 0.7;

}  // namespace

Meter::Meter(double block_s, Simd simd)
    : block_s_(block_s), simd_(simd), smoothing_(smoothing(block_s, kLevelMemoryS)) {}

void Meter::watch(bool reference_active, bool clipped) {
  reference_left_s_ = reference_active ? kFlagHoldS : std::max(0.0, reference_left_s_ - block_s_);
  clipping_left_s_ = clipped ? kFlagHoldS : std::max(0.0, clipping_left_s_ - block_s_);
}

void Meter::measure_filter(const Planes& microphone, const Planes& filtered) {
  measure(filter_, microphone, filtered);
}

void Meter::measure_output(const Planes& microphone, const Planes& output) {
  measure(output_, microphone, output);
}

void Meter::measure(Levels& levels, const Planes& before, const Planes& after) const {
  Levels block;
  for (std::size_t channel = 0; channel < before.rows(); ++channel) {
    block.before += energy(simd_, before[channel]);
    block.after += energy(simd_, after[channel]);
  }
  smooth(levels.before, block.before, smoothing_);
  smooth(levels.after, block.after, smoothing_);
}

void Meter::fill(Stats& stats) const {
  stats.erle_db = ratio_db(filter_.before, filter_.after);
  stats.reduction_db = ratio_db(output_.before, output_.after);
  stats.reference_active = reference_left_s_ > 0.0;
  stats.clipping = clipping_left_s_ > 0.0;
}

}  // namespace mpfkf
