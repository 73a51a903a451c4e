#pragma once

#include <array>
#include <optional>

#include "analysis/channel_analysis.h"
#include "delay/onset_correlator.h"

namespace mpfkf {

/// Finds the echo of a reference of 44.1 kHz that is labelled 48 kHz, or the reverse. Its pitch is
/// then 8% off, and its delay changes by 80 ms in a second, which no filter follows.
class SpeedCheck {
 public:
  explicit SpeedCheck(const ReferenceAnalysis& reference);

  /// Takes a tick. Returns how many times too fast the reference runs, if that shows, and better
  /// than `plain`, the onsets' score at the right speed over its threshold.
  std::optional<double> update(const StftFrame& frame, float plain);

  void forget();

 private:
  std::array<OnsetCorrelator, 2> correlators_;
};

}  // namespace mpfkf
