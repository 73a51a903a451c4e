#include "output/meter.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A flag stays up for long enough that a host which looks once a second sees it.
constexpr double kFlagHoldS = 2.0;
// Short enough that the uncancelled start of a call soon drops out of the figures.
constexpr double kLevelMemoryS = 0.7;

}  // namespace

Meter::Meter(double block_s) : block_s_(block_s), smoothing_(smoothing(block_s, kLevelMemoryS)) {}

void Meter::watch(bool reference_active, bool clipped) {
  reference_left_s_ = reference_active ? kFlagHoldS : std::max(0.0, reference_left_s_ - block_s_);
  clipping_left_s_ = clipped ? kFlagHoldS : std::max(0.0, clipping_left_s_ - block_s_);
}

void Meter::measure_filter(std::span<const float> microphone, std::span<const float> filtered) {
  measure(filter_, microphone, filtered, 1.0F);
}

void Meter::measure_output(std::span<const float> microphone, std::span<const float> output,
                           float gain) {
  measure(output_, microphone, output, gain);
}

void Meter::measure(Energies& energies, std::span<const float> before, std::span<const float> after,
                    float gain) const {
  smooth(energies.before, energy(before), smoothing_);
  smooth(energies.after, energy(after) / (gain * gain), smoothing_);
}

void Meter::fill(Stats& stats) const {
  stats.erle_db = ratio_db(filter_.before, filter_.after);
  stats.reduction_db = ratio_db(output_.before, output_.after);
  stats.reference_active = reference_left_s_ > 0.0;
  stats.clipping = clipping_left_s_ > 0.0;
}

}  // namespace mpfkf
