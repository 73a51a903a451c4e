#pragma once

#include <span>

#include "stats.h"

namespace mpfkf {

/// The figures of Stats that are read off the signals.
class Meter {
 public:
  explicit Meter(double block_s);

  /// To be called for every block.
  void watch(bool reference_active, bool clipped);

  /// For blocks in which the far end talks. The gain control's `gain` is left out of the figure.
  void measure_filter(std::span<const float> microphone, std::span<const float> filtered);
  void measure_output(std::span<const float> microphone, std::span<const float> output, float gain);

  void forget_levels() { filter_ = output_ = {}; }
  void fill(Stats& stats) const;

 private:
  struct Energies {
    float before = 0.0F;
    float after = 0.0F;
  };

  void measure(Energies& energies, std::span<const float> before, std::span<const float> after,
               float gain) const;

  double block_s_;
  float smoothing_;
  Energies filter_;
  Energies output_;
  double reference_left_s_ = 0.0;
  double clipping_left_s_ = 0.0;
};

}  // namespace mpfkf
