#include "analysis/onsets.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Up to 2 kHz each cell is compared by itself, and above that three together.
constexpr std::size_t kSingleCells = 64;
// A rise is taken against its mean over so many values to either side, about one pitch.
constexpr std::size_t kNeighbours = 5;
// Detail this far below a signal's level is not compared: the other signal may have noise there.
constexpr float kRange = 1e-3F;
// That level is the peak over about a sentence.
constexpr double kLevelS = 3.0;
// An onset is a rise over the power of the last ticks, which falls by this factor in each.
constexpr float kRelease = 0.5F;
// Onsets that rise by less than this many factors of 2, as an RMS, count in proportion.
constexpr float kFullRise = 0.4F;

}  // namespace

Onsets::Onsets(const Grid& grid) : level_decay_(1.0F - smoothing(grid.tick_s, kLevelS)) {}

Onsets::Onset Onsets::take(const Cells& power) {
  static_assert(kSingleCells + 3 * (kSize - kSingleCells) == kCells);
  FixedFloats<kSize> now{};
  std::copy(&power[kFirstBin], &power[kSingleCells], &now[kFirstBin]);
  for_each_index(kSize - kSingleCells, [&now, from = &power[kSingleCells]](std::size_t k) {
    now[kSingleCells + k] = from[3 * k] + from[3 * k + 1] + from[3 * k + 2];
  });
  level_ = std::max(level_decay_ * level_, mean(now));

  FixedFloats<kSize + 2 * kNeighbours> rise{};
  for_each_index(
      kSize, [&, floor = kRange * level_ + kTinyPower, lately = lately_.data()](std::size_t k) {
        rise[kNeighbours + k] = larger(0.0F, fast_log2((now[k] + floor) / (lately[k] + floor)));
        lately[k] = larger(now[k], kRelease * lately[k]);
      });
  // Every word rises nearly everywhere. Only its fine pattern tells it from another.
  Onset onset;
  const float square = sum_over(kSize, [&](std::size_t k) {
    float sum = 0.0F;
#pragma GCC unroll 16
    for (std::size_t other = 0; other <= 2 * kNeighbours; ++other) {
      sum += rise[k + other];
    }
    onset.pattern[k] = rise[kNeighbours + k] - sum / (2 * kNeighbours + 1);
    return onset.pattern[k] * onset.pattern[k];
  });
  const float full = square + kSize * kFullRise * kFullRise;
  multiply(onset.pattern, 1.0F / std::sqrt(full));
  onset.strength = square / full;
  return onset;
}

}  // namespace mpfkf
