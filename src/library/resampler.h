#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "dsp/planes.h"

namespace mpfkf::library {

/// Brings the reference to the microphone's rate with a windowed sinc. The output is not shifted:
/// each frame comes out once the input reaches a few milliseconds past it.
class Resampler {
 public:
  Resampler(int from_hz, int to_hz, std::size_t channels);

  /// How far the input must be ahead of an output frame: in its own frames, and in the output's.
  std::size_t reach() const { return taps_ / 2; }
  std::int64_t held_back() const { return static_cast<std::int64_t>(reach()) * to_hz_ / from_hz_; }

  /// Takes one frame, and calls `emit` with each that is then complete.
  template <typename Emit>
  void push(std::span<const float> frame, const Emit& emit) {
    remember(frame);
    for (phase_ -= to_hz_; phase_ < to_hz_; phase_ += from_hz_) {
      emit(interpolate());
    }
  }

 private:
  void remember(std::span<const float> frame);
  std::span<const float> interpolate();

  std::int64_t from_hz_;
  std::int64_t to_hz_;
  std::size_t taps_;
  Planes kernels_;  // For evenly spaced places between two input frames.
  Planes history_;  // Each sample lies here twice, so that the last taps_ are in one piece.
  Floats frame_;
  std::size_t oldest_ = 0;
  // The next output frame lies phase_ / to_hz_ input frames after the history's middle.
  std::int64_t phase_;
};

}  // namespace mpfkf::library
