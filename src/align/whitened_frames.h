#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/fft.h"

namespace mpfkf {

/// One signal as the delay search sees it: decimated, cut into half-overlapping frames, and with
/// little left of each frame's spectrum but its phase.
class WhitenedFrames {
 public:
  /// In decimated samples.
  static constexpr std::size_t kHop = 256;

  /// Keeps the newest `kept` frames. `longest_write` bounds the length of a write().
  WhitenedFrames(std::size_t decimation, std::size_t kept, std::size_t longest_write, Simd simd);

  void write(std::span<const float> samples);

  /// Lets samples pass as silence, at next to no cost.
  void skip(std::size_t count);

  /// Starts again with frame 0.
  void restart();

  /// The number of finished frames.
  std::int64_t count() const { return count_; }

  /// The frame is still kept, and holds sound.
  bool usable(std::int64_t frame) const;
  ConstSpectrum operator[](std::int64_t frame) const { return frames_[slot(frame)]; }

  /// None of the frames that are kept holds sound.
  bool silent() const { return count_ - last_usable_ > std::ssize(usable_); }

 private:
  std::size_t slot(std::int64_t frame) const {
    return static_cast<std::size_t>(frame) % usable_.size();
  }
  void decimate(bool silence);
  void finish_frame();

  std::size_t decimation_;
  Simd simd_;
  Fft fft_;
  Floats low_pass_;
  Floats window_;
  Floats input_;
  std::size_t input_count_ = 0;
  Floats decimated_;
  std::size_t decimated_count_ = 0;
  Floats usual_power_;
  Spectra frames_;
  std::vector<bool> usable_;
  std::int64_t count_ = 0;
  std::int64_t last_usable_ = 0;
};

}  // namespace mpfkf
