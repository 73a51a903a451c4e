#include "suppress/drone_remover.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// All windows together are longer than a singer holds one pitch.
constexpr float kWindowS = 2.0F;
// This evens out the beats of harmonics that share a cell, and not the dips between syllables.
constexpr float kSmoothS = 0.02F;
// A peak falls to its valleys within so many cells.
constexpr std::size_t kReach = 4;
// The least power of a noise without tones scatters by less than this from cell to cell.
constexpr float kProminence = 2.0F;
// A drone's power lies up to this many times over its least.
constexpr float kSwing = 4.0F;

}  // namespace

Cells DroneRemover::update(Cells& power, float step_s) {
  Cells gains;
  for_each_index(kCells, [&, kept = kept_after(step_s, kSmoothS)](std::size_t k) {
    smooth_[k] = power[k] + kept * (smooth_[k] - power[k]);
    least_[0][k] = smaller(least_[0][k], smooth_[k]);
    peak_[k] = smaller(peak_[k], smooth_[k]);
    const float share = smaller(1.0F, (valley_[k] + kTinyPower) / (peak_[k] + kTinyPower));
    const float droning = smaller(1.0F, kSwing * peak_[k] / (power[k] + kTinyPower));
    gains[k] = 1.0F - droning * (1.0F - share);
    power[k] *= gains[k];
  });
  window_s_ += step_s;
  if (window_s_ >= kWindowS) {
    end_window();
  }
  return gains;
}

void DroneRemover::end_window() {
  Cells least = least_[0];
  for (const Cells& window : least_) {
    for_each_index(kCells, [&](std::size_t k) { least[k] = smaller(least[k], window[k]); });
  }
  for (std::size_t k = 1; k + kReach < kCells; ++k) {
    const float* cell = &least[k];
    valley_[k] = std::max(*std::min_element(cell - std::min(k, kReach), cell),
                          *std::min_element(cell + 1, cell + 1 + kReach));
    peak_[k] = *cell > kProminence * valley_[k] ? *cell : 0.0F;
  }
  std::shift_right(least_.begin(), least_.end(), 1);
  least_[0] = smooth_;
  window_s_ = 0.0F;
}

}  // namespace mpfkf
