#pragma once

#include "cancel/options.h"
#include "cancel/summary.h"

namespace mpfkf::cancel {

/// Reads the inputs to align them, and then again to clean the microphone and write it. If it
/// throws, the output is as it was before.
Outcome run_job(const Options& options);

}  // namespace mpfkf::cancel
