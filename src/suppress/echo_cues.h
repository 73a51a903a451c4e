#pragma once

#include <span>

#include "dsp/spectra.h"

namespace mpfkf {

/// What the linear filter tells the suppressor of one frame.
struct EchoCues {
  ConstSpectrum error;                 ///< The filter's output, windowed.
  ConstSpectrum echo;                  ///< Its echo estimate, likewise.
  std::span<const float> uncertainty;  ///< The sum of P_b |X_b|^2.
  std::span<const float> late_echo;    ///< From past the filter's end, on the same scale.
  float unsteadiness;                  ///< The variance of the echo's gain from block to block.
  float likeness;                      ///< Of the error to the reference, up to 1, just now.
  float lasting_likeness;              ///< The same over seconds.
  float erle_db;                       ///< What the filter removes while the far end talks alone.
  bool unsettled;                      ///< The filter has yet to learn the path, or a new one.
  bool clipped;                        ///< The microphone reached full scale.
};

}  // namespace mpfkf
