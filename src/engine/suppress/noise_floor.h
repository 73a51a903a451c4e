#pragma once

#include <limits>

#include "suppress/layout.h"

namespace mpfkf {

/// The steady background under voice and echo, in each cell.
class NoiseFloor {
 public:
  /// Takes a frame's power, and the part of it that may be echo. The frame stands for `step_s`.
  void update(const Cells& power, const Cells& echo, float step_s);

  const Cells& power() const { return floor_; }

  /// From 0 to 1. A frame that is quieter than the floor shows that to be echo, or a gate's work.
  float trust() const { return trust_; }

 private:
  static constexpr float kNever = std::numeric_limits<float>::max();

  void open(const Cells& power);
  void weigh(const Cells& power, const Cells& echo, float step_s);

  Cells smoothed_{};
  Cells floor_{};
  float age_s_ = 0.0F;
  float quietest_ = kNever;  // Of the opening frames.
  float credible_ = 0.0F;    // The most that the floor's mean can be believed to be.
  float trust_ = 0.0F;
  float sound_s_ = kNever;  // Since the last digital silence.
  bool gated_ = false;      // That came soon after the one before it.
};

}  // namespace mpfkf
