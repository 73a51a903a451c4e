#pragma once

#include "control/belief.h"
#include "control/observation.h"
#include "stats.h"

namespace mpfkf {

/// Guesses at how the user has connected the two ends. Each guess only raises a warning, and ends
/// when its evidence does. None of them changes what the filter or the suppressor do.
class WiringCheck {
 public:
  explicit WiringCheck(double tick_s) : tick_s_(tick_s) {}

  void update(const Observation& seen, const Belief& belief);

  /// A block of the microphone was the reference, sample for sample.
  void note_copy();

  Wiring verdict(const Belief& belief) const;
  bool copied() const { return copied_s_ > 0.0; }

  /// How many times too fast the reference has been found to run, or 1.
  double reference_speed() const { return speed_; }

  /// Whether the readings for each guess are still worth making.
  bool wants_copy(const Belief& belief) const;
  bool wants_precursor() const { return !cancelled_well_; }
  bool wants_speed(const Belief& belief) const;

 private:
  void weigh_precursor(const Precursor& precursor, float erle_db);

  double tick_s_;
  double talk_s_ = 0.0;
  double copied_s_ = 0.0;     // Of the far end's talk, for which that guess still holds.
  double overheard_s_ = 0.0;  // The same for a second microphone.
  int precursors_ = 0;        // Readings in a row that showed one.
  float excess_ = 0.0F;       // The mean of Precursor::excess.
  float excess_readings_ = 0.0F;
  double speed_ = 1.0;
  bool cancelled_well_ = false;  // Better than is possible between two microphones.
};

}  // namespace mpfkf
