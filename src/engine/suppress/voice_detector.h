#pragma once

#include <algorithm>

namespace mpfkf {

/// Turns the network's word on each frame into the starts and ends of the near end's talk.
class VoiceDetector {
 public:
  void update(float probability, float step_s) {
    // Page's test: what speaks against the present belief adds up, and what speaks for it drains.
    const float against = active_ ? kEndBelow - probability : probability - kStartAbove;
    evidence_s_ = std::max(0.0F, evidence_s_ + step_s * against);
    if (evidence_s_ > (active_ ? kEndS * kEndBelow : kStartS * (1.0F - kStartAbove))) {
      active_ = !active_;
      evidence_s_ = 0.0F;
    }
  }

  bool active() const { return active_; }

 private:
  // Only a probability above this speaks for a start.
  static constexpr float kStartAbove = 0.8F;
  // Talk starts after this much certain voice, which is longer than a click.
  static constexpr float kStartS = 0.05F;
  // Only a probability below this speaks for an end.
  static constexpr float kEndBelow = 0.3F;
  // It ends after this much certain lack of voice, which bridges the pauses between words.
  static constexpr float kEndS = 0.4F;

  float evidence_s_ = 0.0F;
  bool active_ = false;
};

}  // namespace mpfkf
