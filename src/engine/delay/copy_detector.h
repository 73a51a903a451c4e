#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "dsp/planes.h"
#include "input/reference_history.h"

namespace mpfkf {

/// Tells whether the microphone's samples are the reference's own, as they are when one source
/// feeds both ends. No echo is: a microphone adds its noise.
class CopyDetector {
 public:
  CopyDetector(int sample_rate_hz, std::size_t block_length);

  /// Takes a block at `position`. `hint` is a delay at which the two are alike, if one has been
  /// seen.
  bool is_copy(const ReferenceHistory& history, std::int64_t position,
               std::span<const float> microphone, std::optional<double> hint);

 private:
  bool equal_at(const ReferenceHistory& history, std::int64_t position,
                std::span<const float> microphone, float tolerance);

  double longest_;
  std::int64_t hint_error_;
  Floats reference_;
  std::int64_t delay_ = 0;
};

}  // namespace mpfkf
