#include "analysis/frame_buffer.h"

#include <algorithm>

namespace mpfkf {

FrameBuffer::FrameBuffer(const Stft& stft, std::size_t block_length)
    : samples_(rounded_up(stft.size() + block_length, block_length)),
      frame_size_(stft.size()),
      block_length_(block_length) {}

void FrameBuffer::push(std::span<const float> block, float offset) {
  if (block.empty() && silent()) {
    return;
  }
  newest_ = newest_ + block_length_ < samples_.size() ? newest_ + block_length_ : 0;
  float* to = &samples_[newest_];
  if (block.empty()) {
    std::fill_n(to, block_length_, 0.0F);
    silent_samples_ += block_length_;
  } else {
    for_each_index(block_length_, [=](std::size_t n) { to[n] = block[n] - offset; });
    silent_samples_ = 0;
  }
}

Stft::Pieces FrameBuffer::frame(std::size_t count) const {
  const std::span ring(samples_);
  const auto newer = ring.first(newest_ + count).last(std::min(newest_ + count, frame_size_));
  return {ring.last(frame_size_ - newer.size()), newer};
}

}  // namespace mpfkf
