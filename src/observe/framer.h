#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>

#include "analysis/grid.h"
#include "dsp/fft.h"
#include "observe/decimator.h"

namespace mpfkf {

/// Decimates one signal, and gathers it into the grid's frames.
class Framer {
 public:
  Framer(const Grid& grid, Simd simd);

  /// How many more samples make a frame full.
  std::size_t wanted() const { return input_.size() - count_; }

  /// Takes at most wanted() samples, or as many of silence.
  void write(std::span<const float> samples);
  void write_silence(std::size_t count);

  /// Once wanted() is 0: moves frame() on by a hop.
  void finish();

  /// The last two hops.
  std::span<const float> frame() const { return frame_; }
  bool silent() const { return silent_hops_ >= 2; }

  /// As if all that it holds had come at another level.
  void scale(float factor);

  void restart();

 private:
  Simd simd_;
  Decimator decimate_;
  std::size_t overlap_;  // Of the input that two hops share.
  Floats input_;
  Floats frame_;
  std::size_t count_ = 0;
  std::size_t silent_hops_ = 0;
};

/// The spectra of frames under a sine window.
class FrameTransform {
 public:
  FrameTransform(const Grid& grid, Simd simd);

  /// The bins below Grid::kFirstBin are cleared.
  void operator()(std::span<const float> frame, Spectrum spectrum);

 private:
  struct Window;

  Simd simd_;
  Fft fft_;
  std::shared_ptr<const Window> window_;
};

}  // namespace mpfkf
