#pragma once

#include <algorithm>

#include "dsp/smoothing.h"
#include "monitor/speech_energies.h"

namespace mpfkf {

/// The echo return loss enhancement: what the filter removes. A near-end voice can only lower the
/// reading, so its peaks are held.
class ErleEstimator {
 public:
  struct Reading {
    float best_db = 0.0F;      ///< While the far end talks alone.
    float useful_gain = 0.0F;  ///< The factor on the estimate that would just now remove the most.
  };

  explicit ErleEstimator(double tick_s)
      : tick_s_(static_cast<float>(tick_s)), smoothing_(smoothing(tick_s, kSmoothingS)) {}

  void update(const SpeechEnergies& tick) {
    smooth(mean_.heard, tick.heard, smoothing_);
    smooth(mean_.expected, tick.expected, smoothing_);
    smooth(mean_.left, tick.left, smoothing_);
    const float now_db = std::max(0.0F, ratio_db(mean_.heard, mean_.left));
    reading_ = {std::max(reading_.best_db - kBestDbPerS * tick_s_, now_db),
                0.5F * (mean_.heard + mean_.expected - mean_.left) / (mean_.expected + kTinyPower)};
  }

  const Reading& reading() const { return reading_; }

  void reset() {
    mean_ = {};
    reading_ = {};
  }

 private:
  static constexpr double kSmoothingS = 0.05;
  // How fast a peak is let go.
  static constexpr float kBestDbPerS = 2.0F;

  float tick_s_;
  float smoothing_;
  SpeechEnergies mean_;
  Reading reading_;
};

}  // namespace mpfkf
