#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "suppress/layout.h"

namespace mpfkf {

/// What a network sees in one frame, and should answer. examples.py has the same record.
struct Example {
  static constexpr float kInputStep = kLargestInput / 127;
  static constexpr float kCueStep = kLargestCue / 127;
  static constexpr float kPowerOfOne = 190.0F;
  static constexpr float kStepsAnOctave = 3.0F;
  static constexpr float kTargetOfOne = 200.0F;
  /// Cells below this hold hum and rumble.
  static constexpr std::size_t kFirstAudible = 3;

  /// What the gains are applied to, in all bins of a cell.
  float magnitude(std::size_t cell) const {
    return fast_exp2((static_cast<float>(power[cell]) - kPowerOfOne) * (0.5F / kStepsAnOctave));
  }

  /// The root of the ideal gain.
  float root_target(std::size_t cell) const {
    return smaller(static_cast<float>(target[cell]) * (1.0F / kTargetOfOne), 1.1F);
  }

  std::int32_t end;  ///< Of the frame, in samples.
  float heard;       ///< The microphone's power, the wanted sound's and the echo's that is left.
  float wanted;
  float echo;
  std::array<std::int8_t, kInputs> inputs;
  std::array<std::array<std::int8_t, kCells>, kCellCues> cues;
  std::array<std::uint8_t, kCells> power;
  std::array<std::uint8_t, kCells> target;
};

/// What examples.py adds to a frame from its knowledge of the call.
struct Label {
  float scale;  ///< The power against which errors are measured.
  std::array<float, kPresences> present;
  std::array<float, kPresences> weight;
};

}  // namespace mpfkf
