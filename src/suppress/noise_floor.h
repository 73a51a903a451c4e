#pragma once

#include <cstddef>
#include <span>

#include "dsp/planes.h"
#include "dsp/simd.h"

namespace mpfkf {

/// The steady background under voice and echo, in each bin.
class NoiseFloor {
 public:
  NoiseFloor(double block_s, std::size_t bins, Simd simd);

  /// Takes a frame's power, and the part of it that may be echo. The frame stands for `blocks`.
  void update(std::span<const float> power, std::span<const float> echo, std::size_t blocks);

  std::span<const float> power() const { return floor_; }

  /// From 0 to 1. If a call opens with echo, the floor is that echo until a pause brings it down.
  float trust() const { return trust_; }

 private:
  void open(std::span<const float> power);

  float block_s_;
  Simd simd_;
  float smoothing_;
  Floats smoothed_;
  Floats floor_;
  float age_s_ = 0.0F;
  float quietest_ = 0.0F;  // Of the opening frames.
  float trust_ = 0.0F;
};

}  // namespace mpfkf
