#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "analysis/grid.h"
#include "dsp/coarse_spectra.h"
#include "dsp/simd.h"

namespace mpfkf {

/// The newest frames of one signal, with little left of each spectrum but its phase.
class PhatFrames {
 public:
  /// Up to about 3.5 kHz, which every rate and every device has.
  static constexpr std::size_t kBins = 112;

  PhatFrames(const Grid& grid, std::size_t kept, Simd simd);

  void push(ConstSpectrum spectrum);
  void push_silence();

  /// The signal goes on at another level.
  void scale(float factor);

  /// The frames that are kept become silence.
  void forget();

  /// Starts again with frame 0.
  void restart();

  std::int64_t count() const { return count_; }

  /// The sum of the frame's squares, up to kBins; 0 if it is silent or no longer kept.
  float weight(std::int64_t frame) const {
    return frame >= 0 && frame < count_ && count_ - frame <= std::ssize(weights_)
               ? weights_[slot(frame)]
               : 0.0F;
  }
  ConstCoarseSpectrum operator[](std::int64_t frame) const { return frames_[slot(frame)]; }

  /// None of the frames that are kept holds sound.
  bool silent() const { return count_ - last_sound_ > std::ssize(weights_); }

 private:
  std::size_t slot(std::int64_t frame) const {
    // Without a division, which would take as long as a frame's products.
    const std::int64_t index = next_ - (count_ - frame);
    return static_cast<std::size_t>(index < 0 ? index + std::ssize(weights_) : index);
  }
  void move_on(float weight);

  Simd simd_;
  float usual_smoothing_;
  float background_rise_;
  Floats recent_;
  Floats usual_;
  Floats background_;
  CoarseSpectra frames_;
  std::vector<float> weights_;
  std::int64_t count_ = 0;
  std::int64_t next_ = 0;  // The slot of frame count_.
  std::int64_t last_sound_ = 0;
};

}  // namespace mpfkf
