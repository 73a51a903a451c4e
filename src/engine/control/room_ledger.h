#pragma once

#include <optional>

#include "control/action.h"

namespace mpfkf {

/// The bookkeeping of the known room, whose taps the filter holds: when the present taps replace
/// it, and where it may be put back.
class RoomLedger {
 public:
  /// Takes a tick in which the taps fit, and have lately removed `erle_db`. Now and then they are
  /// to be realigned, and a tick later remembered.
  Action maintain(double tick_s, float erle_db);

  /// The taps have only now begun to fit, or have ceased to.
  void restart_upkeep();

  void count_talk(double seconds) { barred_s_ -= seconds; }

  bool may_restore(double first_tap) const;
  void note_restored(double first_tap);

  /// The room that was put back is not the one that is heard.
  void note_failed_probation();

  /// The taps are learnt anew, and so may become another room's.
  void note_new_taps() { taps_are_known_ = false; }

  /// The taps come from outside. Returns whether they are to become the known room: one that was
  /// learnt here is kept, but not one that they follow as a further channel or a correction.
  bool note_given_taps(bool follow_given_ones);

 private:
  Action remember(float erle_db);

  std::optional<float> erle_db_;  // The merit of the known room, if there is one.
  bool taps_are_known_ = false;   // The present taps have grown from that room's.
  double fit_s_ = 0.0;            // Since they were last realigned.
  bool realigned_ = false;        // And not yet remembered.
  double restored_at_ = 0.0;      // The room's first tap, when it was last put back.
  double barred_s_ = 0.0;         // Of talk, until it may be put back there again.
};

}  // namespace mpfkf
