#pragma once

#include <cstddef>

#include "analysis/cells.h"
#include "analysis/grid.h"
#include "dsp/bf16_spectra.h"

namespace mpfkf {

/// While our output is known to come back, takes what was sent one round trip ago for an echo, and
/// suppresses it. A sound then cannot go round and round, however much the room adds.
class LoopSuppressor {
 public:
  /// Takes the power that would be sent without it, for a frame that stands for `step_s`, and
  /// returns the gains.
  const Cells& update(const Cells& power, float round_trip_s, float step_s);

 private:
  static constexpr float kRowS = 0.016F;
  static constexpr auto kRows = static_cast<std::size_t>(kLongestRoundTripS / kRowS) + 2;

  // A ring, with the most power of each stretch of kRowS. A bin holds a cell of each half.
  Bf16Spectra sent_{kRows, kCells / 2};
  Cells returning_{};
  Cells gains_{};
  std::size_t newest_ = 0;
  float row_s_ = 0.0F;  // That the newest row holds so far.
};

}  // namespace mpfkf
