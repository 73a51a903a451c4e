#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "delay/gcc_phat.h"
#include "observe/evidence.h"

namespace mpfkf {

/// Finds a known room at any delay, within a few frames and under the near end's voice. It
/// correlates the microphone with the reference as that room plays it, so the whole echo adds up in
/// one peak and not its direct path alone.
class RoomMatcher {
 public:
  RoomMatcher(const Grid& grid, std::size_t kept_reference, Simd simd);

  /// Takes the next frame of the room's answer, or null for silence. `origin` is the delay that the
  /// reference had already been given.
  void push_answer(const ConstSpectrum* answer, std::int64_t origin);

  /// Takes the next frames of the microphone and of the filter's estimate, or null for silence.
  void push_microphone(const ConstSpectrum* microphone, const ConstSpectrum* echo);

  /// May be left out for any frame. `first_tap` is the filter's, less the origin.
  std::optional<RoomMatch> match(double first_tap);

  /// How well the room matched in the last frame, up to 1, beyond what the filter's estimate did.
  float quality() const { return quality_; }

  void scale_estimate(float factor) { echo_.scale(factor); }

  /// The last match did not hold, and the next must be a better one.
  void disappoint();

  /// The answers so far were another room's.
  void forget() { answers_.forget(); }
  void restart();

 private:
  void catch_up();

  Grid grid_;
  Simd simd_;
  PhatFrames answers_;
  PhatFrames microphone_;
  PhatFrames echo_;
  std::vector<std::int64_t> origins_;
  GccPhat correlator_;
  std::vector<std::size_t> ranking_;
  std::int64_t next_frame_ = 0;
  float present_ = 0.0F;  // The height that the filter's estimate has, and the greatest possible.
  float possible_ = 0.0F;
  float bar_decay_;
  double last_delay_ = 0.0;  // Of the last frame's best peak.
  float last_prominence_ = 0.0F;
  float quality_ = 0.0F;
  float last_quality_ = 0.0F;
  double since_match_s_ = 0.0;
  float bar_ = 0.0F;
};

}  // namespace mpfkf
