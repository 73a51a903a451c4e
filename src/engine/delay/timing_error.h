#pragma once

#include "analysis/channel_analysis.h"

namespace mpfkf {

/// Measures how much later the echo comes than its estimate D. An echo that is t seconds late
/// leaves the error -j w t D, so this is right to a small fraction of a frame.
class TimingError {
 public:
  /// The slope and the curvature of the likelihood: the echo is score / information seconds late.
  struct Reading {
    double score = 0.0;
    double information = 0.0;
  };

  explicit TimingError(const Grid& grid)
      : bin_hz_(static_cast<float>(grid.bin_hz)), noise_(grid.bins) {}

  /// Takes a tick.
  Reading measure(const StftFrame& frame);

 private:
  float bin_hz_;
  Floats noise_;  // The power of Y - D.
};

}  // namespace mpfkf
