#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace mpfkf {

/// A queue of interleaved frames between one writing and one reading thread. Neither ever waits.
class Ring {
 public:
  Ring(std::size_t frames, std::size_t channels)
      : frames_(frames), channels_(channels), samples_(frames * channels) {}

  /// In frames, as are all counts here.
  std::size_t capacity() const { return frames_; }
  std::size_t level() const { return static_cast<std::size_t>(written_ - read_); }
  std::size_t room() const { return frames_ - level(); }

  /// For the writer: a frame that is not yet committed. `index` is below room().
  float* unwritten(std::size_t index) {
    return &samples_[(written_ + index) % frames_ * channels_];
  }
  void commit(std::size_t count) { written_ += count; }

  /// Takes all of the frames, or none and returns false.
  bool write(std::span<const float> samples) {
    if (samples.size() > room() * channels_) {
      return false;
    }
    float* to = unwritten(0);
    const auto first =
        std::min<std::size_t>(samples.size(), samples_.data() + samples_.size() - to);
    std::ranges::copy(samples.first(first), to);
    std::ranges::copy(samples.subspan(first), samples_.begin());
    commit(samples.size() / channels_);
    return true;
  }

  /// For the reader: up to `count` of the oldest frames, as many as lie in one piece.
  std::span<const float> oldest(std::size_t count) const {
    const auto first = static_cast<std::size_t>(read_ % frames_);
    return {&samples_[first * channels_], std::min({count, level(), frames_ - first}) * channels_};
  }
  void drop(std::size_t count) { read_ += count; }

  /// Fills `samples`, for which there must be enough.
  void read(std::span<float> samples) {
    while (!samples.empty()) {
      const auto piece = oldest(samples.size() / channels_);
      std::ranges::copy(piece, samples.begin());
      drop(piece.size() / channels_);
      samples = samples.subspan(piece.size());
    }
  }

 private:
  std::size_t frames_;
  std::size_t channels_;
  std::vector<float> samples_;
  std::atomic<std::uint64_t> written_ = 0;
  std::atomic<std::uint64_t> read_ = 0;
};

}  // namespace mpfkf
