#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace mpfkf {

/// The newest stretch of the reference, by position. All else reads as silence.
///
/// A sample keeps the upper three bytes of its float. That is exact for 16-bit audio, and otherwise
/// right to -96 dB.
class ReferenceHistory {
 public:
  ReferenceHistory(std::size_t channels, std::size_t capacity);

  /// Stores interleaved frames, no more than the capacity. A skipped stretch becomes silence, and
  /// so does a sample that cannot be audio.
  void write(std::int64_t position, std::span<const float> frames);

  void read(std::size_t channel, std::int64_t position, std::span<float> out) const;

  std::size_t channels() const { return channels_; }

  void clear() { begin_ = end_ = kNever; }
  bool empty() const { return end_ == kNever; }

  /// The position after the last frame written; far in the past while there is none.
  std::int64_t end() const { return end_; }

  /// Nothing but digital silence lies at or after `position`.
  bool silent_from(std::int64_t position) const { return empty() || sound_end_ <= position; }

 private:
  static constexpr std::int64_t kNever = INT64_MIN / 2;

  /// Calls `visit(index in the ring, frames before it, count)` for each contiguous part.
  template <typename Visit>
  void for_each_part(std::int64_t begin, std::int64_t end, Visit visit) const;

  std::size_t channels_;
  std::size_t capacity_;
  // A ring for each channel, one after the other.
  std::vector<std::uint16_t> upper_;
  std::vector<std::uint8_t> lower_;
  std::int64_t begin_ = kNever;
  std::int64_t end_ = kNever;
  std::int64_t sound_end_ = kNever;
};

}  // namespace mpfkf
