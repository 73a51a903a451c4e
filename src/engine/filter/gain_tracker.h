#pragma once

namespace mpfkf {

/// The factor by which the echo is louder or quieter than its estimate from block to block, as it
/// is behind a limiter, a saturating loudspeaker or a microphone's gain control. It is a scalar
/// Kalman filter that also learns how far the factor strays: on a linear device it stays at 1.
class GainTracker {
 public:
  explicit GainTracker(double block_s);

  /// Takes a block's sums of y^2, y d and d^2, with y the microphone and d the estimate.
  float update(float microphone, float cross, float echo);

  /// The variance of the factor.
  float spread() const;

 private:
  struct Reading {
    float deviation = 0.0F;
    float weight = 0.0F;
  };

  float freedom_;
  float persistence_;
  float learning_;
  float deviation_ = 0.0F;  // Of the factor from 1.
  float variance_ = 0.0F;   // Of its estimate.
  Reading last_;
  Reading before_last_;
  float products_ = 0.0F;
  float weights_ = 0.0F;
};

}  // namespace mpfkf
