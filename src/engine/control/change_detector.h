#pragma once

#include <optional>

#include "monitor/echo_likelihood.h"

namespace mpfkf {

/// The part of EchoState that says whether the taps fit. It weighs three hypotheses by Page's
/// cumulative sum test: the echo is as the taps have it, it has another gain, or it has another
/// path.
class ChangeDetector {
 public:
  struct Change {
    enum class Kind { kNone, kGain, kPath };

    Kind kind = Kind::kNone;
    float gain = 1.0F;  ///< The new gain, or how much of the taps is still of use.
    bool on_probation = false;
  };

  /// The sums, in bits, and the share of the estimate's strong bins that end far down.
  struct Reading {
    float explained = 0.0F;  ///< In the last tick.
    float lately = 0.0F;
    float against_path = 0.0F;
    float against_gain = 0.0F;
    float depth = 0.0F;
    float usual_depth = 0.0F;
  };

  explicit ChangeDetector(double tick_s);

  /// `useful_gain` is ErleEstimator's.
  Change update(const std::optional<EchoScore>& score, float useful_gain);

  /// Taps have been put in that may be another room's, and whose gain may be wrong.
  void start_probation();
  /// The same for taps from outside, now and whenever they are put back, until they have passed.
  void note_given_taps();

  /// The taps are learnt anew.
  void reset();

  /// In the last few ticks the estimate has explained a good part of the microphone.
  bool fits() const;

  /// It will, once this score is taken in.
  bool fits_with(const EchoScore& score) const;

  /// In the last tick it has made the microphone worse.
  bool failing() const { return reading_.against_path > 0.0F; }

  /// Over the last second of the far end's talk it has explained more than chance would.
  bool proven() const;

  const Reading& reading() const { return reading_; }

 private:
  bool gain_changed(const EchoScore& score, bool fits_at_a_gain);
  bool failed_probation(const EchoScore& score);

  float tick_s_;
  float fast_;
  float slow_;
  Reading reading_;
  float now_ = 0.0F;  // In bits a tick.
  float saved_db_ = 0.0F;
  bool gain_rose_ = false;
  float following_s_ = 0.0F;
  float probation_s_ = 0.0F;
  bool room_is_given_ = false;
  int failed_tries_ = 0;
  float deep_bins_ = 0.0F;
  float strong_bins_ = 0.0F;
};

}  // namespace mpfkf
