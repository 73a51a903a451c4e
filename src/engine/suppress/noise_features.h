#pragma once

#include "analysis/cells.h"
#include "dsp/fft.h"
#include "suppress/layout.h"

namespace mpfkf {

/// Turns the power that the echo suppressor leaves into the noise network's inputs.
/// docs/suppressor.md lists them. None depends on the absolute level.
class NoiseFeatures {
 public:
  NoiseFeatures() : fft_(kFineCells) {}

  /// The frame stands for `step_s`, the time since the last one.
  void make(const Cells& power, float step_s, Features& features);

  /// The harmonics that have passed as a voice are not learnt as steady noise, or a held note would
  /// fade. `gains` are the last frame's, and `voice` is its probability of a voice.
  void hold(const Cells& gains, float voice);

  /// The next frame does not follow on from the last.
  void restart();

 private:
  using Lags = FixedFloats<2 * kFineCells>;

  void track_noise(const Cells& power, float step_s, float floor);
  void make_cell_cues(const Cells& power, float step_s, float floor, float level,
                      Features& features);
  Cells harmonic_comb(const Cells& snr, float step_s, float* inputs);

  Cells noise_{};
  Cells presence_{};  // The mean of the probability that a cell holds more than noise.
  Cells held_{};      // The share by which the slow trackers stand still.
  Cells usual_{};     // The mean of the power's logarithm.
  Cells least_{};     // Of that logarithm too.
  Cells most_{};
  Cells recent_{};
  Cells past_{};
  Cells last_{};
  Cells before_last_{};
  Lags periodicity_{};
  Fft fft_;
  float age_s_ = 0.0F;
  float recent_level_ = 0.0F;
  float level_ = 0.0F;
};

}  // namespace mpfkf
