#pragma once

#include <cstddef>
#include <random>
#include <span>

#include "dsp/fft.h"
#include "suppress/near_end_detector.h"
#include "suppress/noise_floor.h"
#include "suppress/residual_echo.h"
#include "suppress/suppression.h"

namespace mpfkf {

/// Removes the echo that the filter leaves in one microphone channel, and fills the holes with
/// noise like the background.
///
/// It works out what to take away, not what to keep, so that audio from which it takes nothing is
/// untouched. A frame is two blocks; each call finishes the older one.
class Suppressor {
 public:
  Suppressor(double block_s, std::size_t block_length, unsigned seed, Simd simd);

  /// Subtracts from `older`, the filter's output of the block before the frame's newest.
  void suppress(const EchoCues& cues, Suppression level, std::span<float> older);

  /// In place of suppress() where there is no echo. Returns false if `older` is untouched.
  bool pass(std::span<float> older);

  /// Follows the background while there is no echo, from one frame in every `blocks`.
  void listen(ConstSpectrum error, std::size_t blocks);

  /// Forgets the device and the room.
  void reset() { residual_.reset(); }

 private:
  void measure(ConstSpectrum error);
  void choose_gains(Suppression level, bool unsettled);
  void synthesise(ConstSpectrum error, std::span<float> older);

  Simd simd_;
  float voice_memory_;
  float gain_memory_;
  Fft fft_;
  Floats window_;
  NoiseFloor noise_;
  ResidualEcho residual_;
  NearEndDetector near_end_;
  Floats power_;
  Floats voice_;
  Floats gain_;
  Spectra removed_;
  Floats overlap_;
  Floats white_;
  std::minstd_rand random_;
  bool overlapping_ = false;
};

}  // namespace mpfkf
