#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "dsp/simd.h"
#include "dsp/spectra.h"

namespace mpfkf {

/// What the linear filter tells the suppressor of one frame.
struct EchoCues {
  ConstSpectrum error;                 ///< The filter's output, windowed.
  ConstSpectrum echo;                  ///< Its echo estimate, likewise.
  std::span<const float> uncertainty;  ///< The sum of P_b |X_b|^2.
  std::span<const float> late_echo;    ///< From past the filter's end, on the same scale.
  float unsteadiness;  ///< The variance of the echo's gain from block to block.
  float likeness;  ///< Of the error to the reference, up to 1.
  bool unsettled;                      ///< The filter has yet to learn the path, or a new one.
  float lasting_likeness;  ///< The same over seconds, where the filter removes little; else 0.
  bool clipped;                        ///< The microphone reached full scale.
};

/// The power of the echo that the filter leaves, as a weighted sum of its causes. The weights
/// belong to the device and the room, and are learnt in each bin while the near end is quiet.
class ResidualEcho {
 public:
  ResidualEcho(double block_s, std::size_t block_length, Simd simd);

  void estimate(const EchoCues& cues);

  /// Moves the weights towards the frame's power, as far as that is `echo_alone`, from 0 to 1.
  void learn(std::span<const float> power, std::span<const float> noise, float echo_alone, float certainty);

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
