#pragma once

#include <optional>

#include "delay/delay_reading.h"
#include "delay/precursor_meter.h"
#include "monitor/echo_likelihood.h"
#include "monitor/erle_estimator.h"

namespace mpfkf {

/// Where an arrival lies, seen from the filter.
enum class Place { kAtTheDelay, kWithinTheTaps, kElsewhere };

/// All that one tick has measured. It holds no decision.
struct Observation {
  DelayReading delay;
  Place arrival_place = Place::kElsewhere;  ///< Of `delay.arrival`, and of `delay.early`.
  Place early_place = Place::kElsewhere;
  std::optional<Precursor> precursor;
  std::optional<double> speed;     ///< The reference runs so many times faster than its echo.
  std::optional<EchoScore> score;  ///< Absent unless the far end excites an estimate.
  ErleEstimator::Reading erle;
  bool far_talks = false;  ///< And the microphone is not muted.
  bool may_move = true;    ///< The delay is ours to choose.
};

}  // namespace mpfkf
