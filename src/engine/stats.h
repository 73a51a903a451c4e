#pragma once

#include <cstdint>

namespace mpfkf {

/// Whether the two ends are what they are said to be. Only kSwapped stops the cancelling.
enum class Wiring {
  kPlausible,
  kSwapped,           ///< The reference is an echo of the microphone, and not the other way round.
  kSameSignal,        ///< The microphone's samples are the reference's.
  kSecondMicrophone,  ///< The reference hears the same talker, from another place in the room.
};

/// The state of a call. Levels cover about the last two seconds in which the far end was active.
struct Stats {
  double erle_db = 0.0;            ///< Microphone over the linear filter's output.
  double reduction_db = 0.0;       ///< Microphone over the final output.
  double delay_s = 0.0;            ///< From a reference sample's position to that of its echo.
  double drift_ppm = 0.0;          ///< Positive where the delay grows.
  double noise_level_db = -127.0;  ///< The RMS of the steady background, relative to full scale.
  double voice_probability = 0.0;  ///< That the near end talks in the last frame.
  double gain_db = 0.0;            ///< Of the gain control.
  /// How much too late the reference is written for its echo to be cancelled; 0 when in time.
  double reference_late_s = 0.0;
  /// Frames of reference that were needed before they were written, and so taken as silence.
  std::uint64_t reference_missing = 0;
  /// How many times faster than its echo the reference runs: 1, unless its rate is mislabelled.
  double reference_speed = 1.0;
  Wiring wiring = Wiring::kPlausible;
  bool reference_active = false;  ///< The reference has held sound in the last two seconds.
  bool near_active = false;       ///< The near end talks.
  bool echo_found = false;
  bool converged = false;
  bool clipping = false;       ///< The microphone has reached full scale in the last two seconds.
  bool tail_too_long = false;  ///< The echo outlasts the filter enough to limit the cancellation.
};

}  // namespace mpfkf
