#pragma once

#include <cstddef>
#include <span>

#include "analysis/grid.h"
#include "dsp/coarse_spectra.h"
#include "dsp/fft.h"
#include "observe/decimator.h"

namespace mpfkf {

/// Plays the reference through the start of a room whose taps are known, on the observer's grid.
class RoomPrefilter {
 public:
  RoomPrefilter(const Grid& grid, std::size_t far_channels, Simd simd);

  /// How many taps, at the audio's rate, it makes use of.
  std::size_t length() const { return padded_taps_.size() - decimate_.overlap(); }

  void set_taps(std::size_t far_channel, std::span<const float> taps);

  /// Takes a channel's newest frame. After the last channel, finish() gives the room's answer.
  void push(std::size_t far_channel, std::span<const float> frame);

  /// Moves frame() on by a hop.
  void finish();
  std::span<const float> frame() const { return frame_; }

  /// In place of push() and finish(). Returns false once the room has died away.
  bool finish_silence();

 private:
  // 128 ms hold most of an echo's energy.
  static constexpr std::size_t kPartitions = 8;

  std::size_t row(std::size_t channel, std::size_t age) const {
    return channel * kPartitions + (newest_ + age) % kPartitions;
  }
  void convolve();

  Grid grid_;
  std::size_t channels_;
  Simd simd_;
  Fft fft_;
  Decimator decimate_;
  Floats padded_taps_;
  CoarseSpectra room_;
  CoarseSpectra played_;
  Floats frame_;
  std::size_t newest_ = 0;
  std::size_t silent_hops_ = 0;
};

}  // namespace mpfkf
