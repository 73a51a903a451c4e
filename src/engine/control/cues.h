#pragma once

#include "control/echo_state.h"
#include "control/observer.h"
#include "filter/subtractor.h"
#include "suppress/echo_cues.h"

namespace mpfkf {

/// The stages before the suppressor.
struct CueSources {
  const ReferenceAnalysis& reference;
  const PathModel& path;
  const Subtractor& subtractor;
  const Observer& observer;
  const EchoState& state;
};

/// Tells the suppressor what they know of the echo. The views last until the next block.
EchoCues make_cues(const CueSources& sources, EchoCues::Presence presence, bool clipped);

}  // namespace mpfkf
