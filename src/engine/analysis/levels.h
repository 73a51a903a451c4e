#pragma once

namespace mpfkf {

/// How loud the far end is beside its own past, and one microphone channel beside the far end.
/// Its thresholds are ratios, so its answers are the same at any level.
class Levels {
 public:
  explicit Levels(double block_s);

  /// Takes a block's mean squares. The far end's is weighted over the filter's length as the echo
  /// is expected to be.
  void update(float far, float microphone);

  /// In place of update(), while the filter holds nothing but silence.
  void rest() { far_ = 0.0F; }

  /// The far end is within reach of its usual level, and so teaches the filter something.
  bool excited() const;

  /// It is near that level.
  bool talking() const;

  /// The echo path's power gain if all that the microphone hears is echo.
  float gain_bound() const;

  /// The reference has moved by much, so the levels so far were of unrelated sounds.
  void forget_gain() { far_by_microphone_ = far_by_far_ = 0.0F; }

 private:
  float fast_;
  float slow_;
  float level_decay_;
  float far_ = 0.0F;
  float recent_far_ = 0.0F;
  float recent_microphone_ = 0.0F;
  float far_level_ = 0.0F;
  float far_by_microphone_ = 0.0F;
  float far_by_far_ = 0.0F;
};

}  // namespace mpfkf
