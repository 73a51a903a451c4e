#include "analysis/levels.h"

#include <algorithm>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// About a syllable.
constexpr double kRecentS = 0.08;
// About a phrase.
constexpr double kLatelyS = 1.0;
// The usual level is the peak over this time, which outlasts the pauses of a turn.
constexpr double kLevelMemoryS = 10.0;
// Within 15 dB of that level the far end talks, and an echo would be plain.
constexpr float kTalkRatio = 0.03F;
// Within 25 dB it still teaches the filter something.
constexpr float kExcitedRatio = 0.003F;

}  // namespace

Levels::Levels(double block_s)
    : fast_(smoothing(block_s, kRecentS)),
      slow_(smoothing(block_s, kLatelyS)),
      level_decay_(1.0F - smoothing(block_s, kLevelMemoryS)) {}

void Levels::update(float far, float microphone) {
  far_ = far;
  smooth(recent_far_, far, fast_);
  smooth(recent_microphone_, microphone, fast_);
  if (excited()) {
    far_level_ = std::max(far_level_ * level_decay_, recent_far_);
    // A regression on the far end's power, in which its loud moments count most.
    smooth(far_by_microphone_, recent_far_ * recent_microphone_, slow_);
    smooth(far_by_far_, recent_far_ * recent_far_, slow_);
  }
}

bool Levels::excited() const {
  return far_ > kExcitedRatio * far_level_;
}

bool Levels::talking() const {
  return far_ > kTalkRatio * far_level_;
}

float Levels::gain_bound() const {
  return far_by_far_ > 0.0F ? far_by_microphone_ / far_by_far_ : 0.0F;
}

}  // namespace mpfkf
