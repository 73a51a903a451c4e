#pragma once

#include <cstddef>
#include <span>

#include "dsp/simd.h"
#include "suppress/echo_cues.h"
#include "suppress/near_end_detector.h"

namespace mpfkf {

/// The power of the echo that the filter leaves, as a weighted sum of its causes. The weights
/// belong to the device and the room, and are learnt in each bin while the near end is quiet.
class ResidualEcho {
 public:
  ResidualEcho(double block_s, std::size_t block_length, Simd simd);

  void estimate(const EchoCues& cues);

  /// Moves the weights towards the frame's power, as far as that is echo alone.
  void learn(std::span<const float> power, std::span<const float> noise,
             const NearEndDetector& near_end);

  /// The far end has fallen silent.
  void rest();

  /// Forgets the weights.
  void reset();

  std::span<const float> power() const { return power_; }

 private:
  enum Cause : std::size_t {
    kUncertainty,  // The taps are not yet right.
    kLateEcho,     // The room outlasts them.
    kLeak,         // The path moves, so a part of the echo escapes its estimate.
    kDistortion,   // The loudspeaker spreads loud sounds over all bins.
    kCauses,
  };

  Simd simd_;
  float release_;
  float loudest_decay_;
  float learning_;
  Planes causes_;
  Planes weights_;
  Floats power_;
  Floats step_;
  float loudest_ = 0.0F;
  float clipping_ = 0.0F;
  float unsteadiness_ = 0.0F;
};

}  // namespace mpfkf
