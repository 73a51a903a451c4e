#include "output/gain_control.h"

#include <algorithm>
#include <cmath>

#include "dsp/decibels.h"
#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The peaks of speech lie about this far over its RMS.
constexpr float kCrestDb = 15.0F;
// More either way would only raise a microphone's own hiss, or hide that it clips.
constexpr float kMostGainDb = 30.0F;
// The gain rises no faster than a talker might, so that it is not heard as such.
constexpr float kRiseDbPerS = 15.0F;
// It falls, and is switched off, within half a second.
constexpr float kFallDbPerS = 60.0F;
// The limiter lets go within a syllable, and more slowly than any pitch period.
constexpr double kReleaseS = 0.08;
// It keeps this far under full scale whatever the target, for the rounding to integers.
constexpr float kHighestPeak = 0.98F;

float peak_of(std::span<const Block> blocks) {
  float peak = 0.0F;
  for (const Block& block : blocks) {
    peak = std::max(
        peak, max_over(block.microphone.frames, [samples = block.cleaned.data()](std::size_t n) {
          return std::fabs(samples[n]);
        }));
  }
  return peak;
}

}  // namespace

GainControl::GainControl(double block_s)
    : block_s_(static_cast<float>(block_s)),
      release_(smoothing(block_s, kReleaseS)),
      voice_(block_s_) {}

void GainControl::apply(std::span<Block> blocks, std::span<const Block> next, bool on,
                        int target_level_db) {
  if (!on && gain_db_ == 0.0F && applied_ == 1.0F) {
    return;
  }
  const auto peak_db = static_cast<float>(-target_level_db);
  const std::optional<float> level_db = on ? voice_.level_db() : std::nullopt;
  const float wanted_db =
      level_db ? std::clamp(peak_db - kCrestDb - *level_db, -kMostGainDb, kMostGainDb) : 0.0F;
  gain_db_ = std::clamp(wanted_db, gain_db_ - kFallDbPerS * block_s_,
                        gain_db_ + (on ? kRiseDbPerS : kFallDbPerS) * block_s_);
  const float gain = amplitude(gain_db_);

  // The gain is a straight line over the block, and neither of its ends lets a peak through.
  const float ceiling = on ? std::min(amplitude(peak_db), kHighestPeak) : kHighestPeak;
  const float most = ceiling / (peak_of(blocks) + kTinyPower);
  const float soon = std::min(most, ceiling / (peak_of(next) + kTinyPower));
  const bool leaving = !on && gain_db_ == 0.0F;
  limiter_ = leaving ? 1.0F : std::min(limiter_ + release_ * (1.0F - limiter_), soon / gain);
  // The last block saw this one before the suppressor and the high-pass, which may have raised a
  // peak. Up to full scale, the ceiling then gives way rather than the gain jumping.
  const float from = leaving ? applied_ : std::min(applied_, most * kHighestPeak / ceiling);
  applied_ = limiter_ * gain;
  for (Block& block : blocks) {
    for_each_index(
        block.cleaned.size(),
        [from, samples = block.cleaned.data(),
         step = (applied_ - from) / static_cast<float>(block.cleaned.size())](std::size_t n) {
          samples[n] *= from + step * static_cast<float>(static_cast<int>(n) + 1);
        });
    block.touched = true;
  }
}

}  // namespace mpfkf
