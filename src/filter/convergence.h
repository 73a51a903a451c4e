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

  /// gain_bound() rests on only the first moments of the far end's talk.
  bool gain_is_new() const;

  /// The filter has removed more than chance would, so there is an echo.
  bool proven() const { return proven_; }

  /// Since the call began or the path was lost, the far end has not talked for long enough to learn
  /// an echo or to rule one out.
  bool unsettled() const;

  /// Just now it removes several dB.
  bool cancelling() const;

  /// Just now it cancels about as well as it has lately at its best.
  bool healthy() const;

  /// Just now its estimate adds to the microphone: the path is no longer the one that it knows.
  bool failing() const;

  /// Just now the microphone is mostly the estimate, at another level: a volume has changed.
  bool outgrown() const;

  /// The factor on the estimate that would have left the least error just now.
  float best_scale() const;

  /// How well it cancels while the far end talks alone.
  float best_erle_db() const { return best_erle_db_; }

  /// The taps have been multiplied by `scale`, or replaced if that is 1.
  void taps_changed(float scale);

  /// The path is no longer the one that the taps know.
  void lost() { talked_s_ = 0.0F; }

  /// The reference has moved by much, so the levels so far were of unrelated sounds.
  void realigned();

 private:
  void follow_far_end(float far);
  void weigh_evidence(const Powers& block);

  float block_s_;
  float fast_;
  float slow_;
  float level_decay_;
  Powers recent_;
  float far_level_ = 0.0F;
  float echo_level_ = 0.0F;
  bool excited_ = false;
  float talk_level_ = 0.0F;  // The far end's level when the probation began or ended.
  float talked_s_ = 0.0F;
  float gain_age_s_ = 0.0F;
  float far_by_microphone_ = 0.0F;
  float far_by_far_ = 0.0F;
  float evidence_db_ = 0.0F;
  float best_erle_db_ = 0.0F;
  float proof_s_ = 0.0F;
  float unproven_s_ = 0.0F;
  float failing_s_ = 0.0F;
  float outgrown_s_ = 0.0F;
  bool proven_ = false;
};

}  // namespace mpfkf
