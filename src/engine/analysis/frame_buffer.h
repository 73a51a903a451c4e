#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "analysis/stft.h"

namespace mpfkf {

/// A ring of a signal's newest samples: a frame's worth before each sample of the last block.
class FrameBuffer {
 public:
  FrameBuffer(const Stft& stft, std::size_t block_length);

  /// Takes a block less `offset`. An empty one is silence.
  void push(std::span<const float> block, float offset = 0.0F);

  /// The frame that ends `count` samples into the last block.
  Stft::Pieces frame(std::size_t count) const;

  /// As if all that it holds had come at another level.
  void scale(float factor) { multiply(samples_, factor); }

  bool silent() const { return silent_samples_ >= frame_size_ + block_length_; }

 private:
  Floats samples_;  // Whole blocks.
  std::size_t frame_size_;
  std::size_t block_length_;
  std::size_t newest_ = 0;  // Where the last block begins.
  std::size_t silent_samples_ = SIZE_MAX;
};

}  // namespace mpfkf
