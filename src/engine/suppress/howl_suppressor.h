#pragma once

#include "analysis/cells.h"

namespace mpfkf {

/// Holds down a loop that no reference shows, as when a second device in the room plays what we
/// send.
///
/// Such a loop makes a tone that never pauses and keeps growing, while a beep or a whistle sets in
/// and stays, and a voice moves on. So each cell's least power is taken over short windows, and
/// Page's test finds one that grows from window to window. It gets a notch. If the tone does not
/// die then, it was not ours, and the notch is taken away.
class HowlSuppressor {
 public:
  HowlSuppressor();

  /// Takes the power that would be sent without the notches, for a frame that stands for `step_s`.
  /// `in_a_loop` says that our output seems to come back.
  void update(const Cells& power, float step_s, bool in_a_loop);

  /// There is a notch.
  bool engaged() const { return engaged_; }
  const Cells& gains() const { return gains_; }

  void reset() { *this = HowlSuppressor(); }

 private:
  void end_window(float growth_db);
  void judge(std::size_t cell, float growth_db);

  Cells smoothed_{};
  Cells least_;        // Of the present window.
  Cells sustained_{};  // The last window's least power. It and the next three are in dB.
  Cells growth_{};
  Cells depth_{};      // Of the notch at each cell.
  Cells howl_{};       // What was sustained when that was set,
  Cells notched_s_{};  // and how long ago that is.
  Cells gains_;
  float level_ = 0.0F;  // The loudest window's mean power.
  float window_s_ = 0.0F;
  float energy_ = 0.0F;  // Of all cells, in the present window.
  bool engaged_ = false;
};

}  // namespace mpfkf
