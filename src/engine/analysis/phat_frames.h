#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "analysis/grid.h"
#include "analysis/tick_ring.h"
#include "dsp/bf16_spectra.h"

namespace mpfkf {

/// The newest frames of one signal under the phase transform: little is left of each spectrum but
/// its phase.
class PhatFrames {
 public:
  /// The start of the speech band, up to 3.6 kHz, which every rate and every device has.
  static constexpr std::size_t kBins = 112;

  PhatFrames(const Grid& grid, std::size_t kept);

  /// Takes a tick's speech band.
  void push(std::int64_t tick, ConstSpectrum band);

  /// The signal goes on at another level.
  void scale(float factor);

  TickRing& ticks() { return ticks_; }
  const TickRing& ticks() const { return ticks_; }

  /// Of a tick that sounds.
  ConstBf16Spectrum operator[](std::int64_t tick) const { return frames_[ticks_.row(tick)]; }

  /// The sum of a frame's squares, up to kBins; 0 for silence.
  float weight(std::int64_t tick) const {
    return ticks_.sounds(tick) ? weights_[ticks_.row(tick)] : 0.0F;
  }

 private:
  float background_rise_;
  Floats recent_;
  Floats background_;
  TickRing ticks_;
  Bf16Spectra frames_;
  std::vector<float> weights_;
};

}  // namespace mpfkf
