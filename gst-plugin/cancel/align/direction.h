#pragma once

#include "cancel/align/correlator.h"

namespace mpfkf::cancel {

/// Whether the far end causes what a trail has matched. Otherwise it holds the microphone's own
/// sound: the far side has sent that back, or the files are swapped. Cancelling that would take the
/// near end's voice.
bool is_an_echo(const Trail& trail, const Sketch& far, const Sketch& microphone);

}  // namespace mpfkf::cancel
