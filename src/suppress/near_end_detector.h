#pragma once

#include <cstddef>
#include <span>

#include "dsp/simd.h"
#include "suppress/echo_cues.h"

namespace mpfkf {

/// Judges whether the filter's output holds a near-end voice. Every answer runs from 0 to 1.
///
/// It steers only the suppressor. The Kalman filter needs no such detector.
class NearEndDetector {
 public:
  NearEndDetector(double block_s, std::size_t block_length, Simd simd);

  /// Takes a frame's power, and the parts of it that echo and background are expected to have.
  void update(const EchoCues& cues, std::span<const float> power, std::span<const float> residual,
              std::span<const float> noise);

  /// The far end has fallen silent.
  void rest() { presence_ = evidence_ = 0.0F; }

  /// The near end talks in this frame.
  float presence() const { return presence_; }

  /// It has talked in the last second or two, and is likely to go on.
  float conversation() const { return conversation_; }

  /// The frame holds echo, whatever else it holds.
  float some_echo() const { return some_echo_; }

  /// So have the frames of the last seconds.
  float lasting_echo() const { return lasting_echo_; }

  /// The frame is echo, however loud it is.
  float all_echo() const { return all_echo_; }

 private:
  float weigh(const float* power, const float* residual, const float* noise) const;

  Simd simd_;
  float block_s_;
  std::size_t first_bin_;
  std::size_t bins_;
  float evidence_ = 0.0F;
  float presence_ = 0.0F;
  float conversation_ = 0.0F;
  float some_echo_ = 0.0F;
  float lasting_echo_ = 0.0F;
  float all_echo_ = 0.0F;
};

}  // namespace mpfkf
