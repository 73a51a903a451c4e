#pragma once

#include <optional>

#include "delay/delay_reading.h"
#include "delay/precursor_meter.h"
#include "monitor/echo_likelihood.h"
#include "monitor/erle_estimator.h"

namespace mpfkf {

/// Which of the costly readings are wanted in a tick.
struct Questions {
  /// Search what the filter leaves for a second loudspeaker, and not the microphone for an echo.
  bool search_the_error = false;
  bool known_room = false;
  bool precursor_at_the_delay = false;
  bool precursor_at_an_early_peak = false;
  bool speed = false;
  bool loop = false;
};

/// All that one tick has measured. It holds no decision.
struct Observation {
  DelayReading delay;
  Place arrival_place = Place::kElsewhere;  ///< Of `delay.arrival`.
  Place early_place = Place::kElsewhere;    ///< Of `delay.early`.
  std::optional<Precursor> precursor;
  std::optional<double> speed;     ///< The reference runs so many times faster than its echo.
  std::optional<EchoScore> score;  ///< Absent unless the far end excites an estimate.
  ErleEstimator::Reading erle;
  bool far_talks = false;  ///< And the microphone is not muted.
  bool may_move = true;    ///< The delay is ours to choose.
};

}  // namespace mpfkf
