#pragma once

#include <cstddef>

#include "analysis/grid.h"
#include "dsp/simd.h"
#include "dsp/spectra.h"
#include "observe/evidence.h"

namespace mpfkf {

/// Judges the filter's estimate D against the microphone Y.
///
/// Two voices seldom fill the same bins. So a factor g on the estimate is rated by the sum of
/// log |Y - g D|^2 over the bins, the likelihood for a near end of unknown spectrum, and not by the
/// energy that is left. The judgement then holds while the near end talks.
class EchoLikelihood {
 public:
  /// What it has measured, in bits, and as the share of the strong bins that end far down.
  struct Reading {
    float explained;  ///< In the last frame.
    float lately;
    float against_path;
    float won_by_gain;
    float depth;
    float usual_depth;
  };

  EchoLikelihood(const Grid& grid, Simd simd);

  /// Takes a frame, and adds its gain, failure and timing to `evidence`.
  void update(ConstSpectrum microphone, ConstSpectrum echo, Evidence& evidence);

  /// The estimate is silent.
  void rest() { now_ = against_path_ = explained_ = depth_ = 0.0F; }

  /// The taps have been replaced, and their level may be wrong.
  void restart();

  /// They have been multiplied.
  void scale(float factor) { level_ *= factor * factor; }

  void reset();

  /// In the last few frames the estimate has explained a good part of the microphone.
  bool good() const;

  /// In the last frame it has made the microphone worse.
  bool failing() const { return against_path_ > 0.0F; }

  /// Over the last second of the far end's talk it has explained more than chance would.
  bool proven() const;

  /// What it removes while the far end talks alone.
  float best_erle_db() const { return best_erle_db_; }

  /// The same over the last second or two, which shows a loudspeaker that has just come on.
  float recent_erle_db() const { return recent_erle_db_; }

  Reading reading() const {
    return {explained_, lately_, against_path_, against_level_, depth_, usual_depth_};
  }

 private:
  struct Frame {
    ConstSpectrum y;
    ConstSpectrum d;
    float floor;
    bool louder;  // For the subtraction.
  };

  float cost(const Frame& frame, float gain) const;
  float best_gain(const Frame& frame) const;
  void judge_level(const Frame& frame, float unexplained, float cost_as_is, Evidence& evidence);
  void judge_depth(const Frame& frame, float expected, Evidence& evidence);
  void measure_timing(const Frame& frame, Timing& timing);

  std::size_t bins_;
  Simd simd_;
  float hop_s_;
  float fast_;
  float slow_;
  float level_decay_;
  Floats error_;
  // In bits a frame.
  float explained_ = 0.0F;
  float now_ = 0.0F;
  float lately_ = 0.0F;
  // In bits, added up since the estimate last did well: Page's test.
  float against_level_ = 0.0F;
  float against_path_ = 0.0F;
  float usual_win_ = 0.0F;  // Of the best gain over 1, in bits a frame.
  float level_ = 0.0F;      // The estimate's usual power.
  float probation_s_ = 0.0F;
  float deep_bins_ = 0.0F;
  float strong_bins_ = 0.0F;
  float depth_ = 0.0F;
  float usual_depth_ = 0.0F;
  float saved_db_ = 0.0F;
  float last_gain_ = 1.0F;
  float following_s_ = 0.0F;
  float microphone_power_ = 0.0F;
  float echo_power_ = 0.0F;
  float error_power_ = 0.0F;
  float best_erle_db_ = 0.0F;
  float recent_erle_db_ = 0.0F;
};

}  // namespace mpfkf
