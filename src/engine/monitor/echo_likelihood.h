#pragma once

#include <cstddef>

#include "analysis/channel_analysis.h"
#include "monitor/speech_energies.h"

namespace mpfkf {

/// How much likelier the microphone is with the estimate than without, in one tick. A filter that
/// removes 20 dB explains about 500 bits, and 150 in double talk.
struct EchoScore {
  float bits;       ///< What the estimate explains as it is.
  float tone_bits;  ///< The same by the frame's energy, since a tone fills few bins.
  float saved_db;   ///< The energy that subtracting it takes off.
  /// It is near its usual level. Otherwise it is the end of the room's tail, which says nothing of
  /// the taps that matter, and what follows is not worked out.
  bool informative = false;
  float best_gain = 1.0F;  ///< The factor with which it explains the most, and how much that is.
  float best_bits = 0.0F;
  float strong_bins = 0.0F;  ///< The bins that it dominates, and those of them that end 15 dB down.
  float deep_bins = 0.0F;
};

/// Rates the filter's estimate D against the microphone Y.
///
/// Two voices seldom fill the same bins. So a factor g on the estimate is rated by the sum of
/// log |Y - g D|^2 over the bins, the likelihood for a near end of unknown spectrum, and not by the
/// energy that is left. The rating then holds while the near end talks.
class EchoLikelihood {
 public:
  explicit EchoLikelihood(const Grid& grid);

  /// Takes a tick in which the estimate is not silent.
  EchoScore rate(const StftFrame& frame, const SpeechEnergies& energies);

  /// The taps have been multiplied.
  void scale(float factor) { level_ *= factor * factor; }

 private:
  struct Bins {
    ConstSpectrum y;
    ConstSpectrum d;
    float floor;
  };

  float cost(const Bins& bins, float gain) const;
  float best_gain(const Bins& bins) const;

  std::size_t bins_;
  float level_decay_;
  float level_ = 0.0F;  // The estimate's usual energy.
};

}  // namespace mpfkf
