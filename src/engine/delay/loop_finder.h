#pragma once

#include <cstddef>
#include <optional>

#include "analysis/channel_analysis.h"
#include "delay/gcc_phat.h"

namespace mpfkf {

/// Finds our own output coming back from a loudspeaker whose reference we lack, as when a second
/// device in the room is in the same call. The error then holds a copy of itself, one round trip
/// later. No voice repeats itself in the phase of all its frequencies.
class LoopFinder {
 public:
  explicit LoopFinder(const Grid& grid);

  /// Takes a tick, and the gains against the echo. What they remove is not sent, and repeats itself
  /// for other reasons, as beeps or a second loudspeaker do.
  void update(const StftFrame& frame, const Cells& echo_gains);

  /// Absent unless there has lately been a loop.
  std::optional<float> round_trip_s() const;

  /// There may be one, though its round trip may not yet be known.
  bool suspected() const { return hint_s_ > 0.0 || left_s_ > 0.0; }

  void forget();

 private:
  void take_what_is_sent(const StftFrame& frame, const Cells& echo_gains);
  void compare_levels(float power);

  Grid grid_;  // With the round trips as its range of delays.
  PhatFrames error_;
  GccPhat phases_;
  Floats powers_;       // The error's, from the newest tick back.
  Floats coherence_;    // Of each segment.
  Floats differences_;  // Between the power now and each segment's time ago.
  Floats sums_;
  std::size_t segment_ = 0;  // Of the round trip.
  double left_s_ = 0.0;      // For which that is still believed.
  double hint_s_ = 0.0;
};

}  // namespace mpfkf
