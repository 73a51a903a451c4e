#pragma once

namespace mpfkf {

/// Judges one microphone channel's filter from the powers of its signals. Every threshold is a
/// ratio, so that the judgement is the same at any level.
class Convergence {
 public:
  /// Mean squares of one block, without the bass that is kept out of the adaptation.
  struct Powers {
    float far = 0.0F;  ///< Over the filter's length, weighted as the echo is expected to be.
    float microphone = 0.0F;
    float error = 0.0F;
    float echo = 0.0F;  ///< Of the estimate.
  };

  explicit Convergence(double block_s);

  void update(const Powers& block);

  /// The far end is within reach of its usual level.
  bool excited() const { return excited_; }

  /// The echo path's power gain if all that the microphone hears is echo.
  float gain_bound() const;

  /// The filter has removed more than chance would, so there is an echo.
  bool proven() const { return proven_; }

  /// The far end has not yet talked for long enough to rule an echo out.
  bool suspected() const;

  /// Just now it cancels about as well as it has lately at its best.
  bool healthy() const;

  /// Just now its estimate adds to the microphone: the path is no longer the one that it knows.
  bool failing() const;

  /// It removes several dB just now.
  bool cancelling() const;

  /// The factor on the estimate that would have left the least error just now.
  float best_scale() const;

  /// How well it cancels while the far end talks alone.
  float best_erle_db() const { return best_erle_db_; }

  /// Forgets the recent powers, which belong to taps that have been replaced.
  void taps_replaced();

 private:
  float block_s_;
  float fast_;
  float slow_;
  float level_decay_;
  float far_level_ = 0.0F;
  bool excited_ = false;
  float far_by_microphone_ = 0.0F;
  float far_by_far_ = 0.0F;
  Powers recent_;
  float evidence_db_ = 0.0F;
  float best_erle_db_ = 0.0F;
  float heard_level_ = 0.0F;
  float heard_s_ = 0.0F;
  float unproven_s_ = 0.0F;
  bool proven_ = false;
};

}  // namespace mpfkf
