#include "suppress/howl_suppressor.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "dsp/decibels.h"
#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Few sounds of speech fill a window.
constexpr float kWindowS = 0.2F;
// Within it, the power is smoothed over the beats of a room.
constexpr float kSmoothingS = 0.03F;
// A howl's least power is this part of all that a window holds.
constexpr float kDominance = 0.008F;
// It lies within this of the loudest recent window. A fainter one does not yet disturb.
constexpr float kLoudness = 0.02F;
// "Recent" is about a turn of talk.
constexpr float kLevelS = 10.0F;
// It is this many times as strong as the cells beside its notch, which a swelling noise is not.
constexpr float kProminence = 10.0F;
// Where there is a sign of a loop, this much growth is a howl. A vowel seldom grows for three
// windows.
constexpr float kGrowthInALoopDb = 12.0F;
// Otherwise it takes more than lies between an instrument's softest and its loudest. A howl that
// nobody's talk has given away rises from the background, and so has that much room.
constexpr float kGrowthDb = 35.0F;
// No window counts for more, since a note that sets in gives all of its growth at once.
constexpr float kMostStepDb = 5.0F;
// A larger step is a new sound, which does not inherit the growth of the background before it.
constexpr float kOnsetDb = 20.0F;
// A notch is deeper than any loop's excess gain.
constexpr float kDepthDb = 18.0F;
// It reaches so many cells to either side, as far as the window spreads a tone.
constexpr std::size_t kWidth = 2;
// It is lifted slowly, since the room has not changed.
constexpr float kReleaseDbPerS = 1.0F;
// A tone that has not fallen by this much under its notch is not ours.
constexpr float kFallenDb = 3.0F;
// That is judged after the longest round trip and the room's decay.
constexpr float kRoundTripS = 1.2F;
// A room has another peak just under each one that is notched. So each notch after the first also
// lowers the whole band by this.
constexpr float kDbAPeak = 2.0F;
// Beyond this the voice would be too faint.
constexpr float kMostOverallDb = 8.0F;

constexpr float kUnheard = std::numeric_limits<float>::max();

}  // namespace

HowlSuppressor::HowlSuppressor() {
  least_.fill(kUnheard);
  gains_.fill(1.0F);
}

void HowlSuppressor::update(const Cells& power, float step_s, bool in_a_loop) {
  const float total = sum_over(kCells, [&power, smoothed = smoothed_.data(), least = least_.data(),
                                        kept = kept_after(step_s, kSmoothingS)](std::size_t k) {
    smoothed[k] = power[k] + kept * (smoothed[k] - power[k]);
    least[k] = smaller(least[k], smoothed[k]);
    return smoothed[k];
  });
  energy_ += step_s * total;
  window_s_ += step_s;
  if (window_s_ >= kWindowS) {
    end_window(in_a_loop || engaged_ ? kGrowthInALoopDb : kGrowthDb);
    least_.fill(kUnheard);
    window_s_ = energy_ = 0.0F;
  }
}

void HowlSuppressor::end_window(float growth_db) {
  constexpr float kDbAnOctave = 3.0103F;
  const float mean_power = energy_ / window_s_;
  level_ = std::max(kept_after(window_s_, kLevelS) * level_, mean_power);
  const float most_growth =
      max_over(kCells, [&, dominant = kDominance * mean_power](std::size_t k) {
        const float now = kDbAnOctave * fast_log2(least_[k] + kTinyPower);
        const float step = now - sustained_[k];
        const float grown = (step < kOnsetDb ? growth_[k] : 0.0F) + smaller(step, kMostStepDb);
        growth_[k] = least_[k] > dominant ? larger(0.0F, grown) : 0.0F;
        sustained_[k] = now;
        return growth_[k];
      });
  if (most_growth < growth_db && !engaged_) {
    return;
  }
  float peaks = 0.0F;
  for (std::size_t cell = 1; cell < kCells; ++cell) {
    judge(cell, growth_db);
    peaks += std::max(0.0F, depth_[cell] - depth_[cell - 1]) / kDepthDb;
  }
  engaged_ = peaks > 0.0F;
  gains_.fill(amplitude(-std::clamp(kDbAPeak * (peaks - 1.0F), 0.0F, kMostOverallDb)));
  for (std::size_t cell = 1; cell < kCells; ++cell) {
    for (std::size_t k = std::max(cell, kWidth) - kWidth;
         depth_[cell] > 0.0F && k <= cell + kWidth && k < kCells; ++k) {
      gains_[k] = std::min(gains_[k], amplitude(-depth_[cell]));
    }
  }
}

void HowlSuppressor::judge(std::size_t cell, float growth_db) {
  const float own = sustained_[cell];
  const float around = std::max(least_[cell - std::min(cell, kWidth + 1)],
                                least_[std::min(cell + kWidth + 1, kCells - 1)]);
  if (growth_[cell] >= growth_db &&
      least_[cell] > std::max(kLoudness * level_, kProminence * around)) {
    depth_[cell] = kDepthDb;
    howl_[cell] = own;
    growth_[cell] = notched_s_[cell] = 0.0F;
    return;
  }
  notched_s_[cell] += window_s_;
  const bool foreign = notched_s_[cell] > kRoundTripS && own > howl_[cell] - kFallenDb &&
                       notched_s_[cell] - window_s_ <= kRoundTripS;
  depth_[cell] = foreign ? 0.0F : std::max(0.0F, depth_[cell] - kReleaseDbPerS * window_s_);
}

}  // namespace mpfkf
