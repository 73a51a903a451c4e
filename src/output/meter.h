#pragma once

#include "dsp/planes.h"
#include "dsp/simd.h"
#include "stats.h"

namespace mpfkf {

/// The figures of Stats that are read off the signals.
class Meter {
 public:
  Meter(double block_s, Simd simd);

  /// To be called for every block.
  void watch(bool reference_active, bool clipped);

  /// For blocks in which the far end talks.
  void measure_filter(const Planes& microphone, const Planes& filtered);
  void measure_output(const Planes& microphone, const Planes& output);

  void forget_levels() { filter_ = output_ = {}; }
  void fill(Stats& stats) const;

 private:
  struct Levels {
    float before = 0.0F;
    float after = 0.0F;
  };

  void measure(Levels& levels, const Planes& before, const Planes& after) const;

  double block_s_;
  Simd simd_;
  float smoothing_;
  Levels filter_;
  Levels output_;
  double reference_left_s_ = 0.0;
  double clipping_left_s_ = 0.0;
};

}  // namespace mpfkf
