#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>

namespace mpfkf {

/// Watches whether the reference is written before its echo arrives.
class UnderrunMonitor {
 public:
  explicit UnderrunMonitor(int sample_rate_hz) : period_(sample_rate_hz) {}

  /// Takes a block of `frames` whose echo needs the reference up to `needed`.
  void update(std::int64_t frames, std::int64_t needed, std::int64_t written) {
    const std::int64_t lacking = std::max<std::int64_t>(0, needed - written);
    missing_ += static_cast<std::uint64_t>(std::min(lacking, frames));
    // A reference that has stopped, is yet to begin or was flushed is absent, not late.
    if (written > std::exchange(written_, written)) {
      least_lacking_ = std::min(least_lacking_, lacking);
    }
    elapsed_ += frames;
    if (elapsed_ >= period_) {
      late_ = least_lacking_ == kUnknown ? 0 : least_lacking_;
      least_lacking_ = kUnknown;
      elapsed_ = 0;
    }
  }

  /// Frames that were needed before they were written.
  std::uint64_t missing() const { return missing_; }

  /// The frames by which even the most timely write of the last second came too late.
  std::int64_t late() const { return late_; }

 private:
  static constexpr std::int64_t kUnknown = std::numeric_limits<std::int64_t>::max();

  std::int64_t period_;
  std::int64_t elapsed_ = 0;
  std::int64_t written_ = 0;
  std::int64_t least_lacking_ = kUnknown;
  std::int64_t late_ = 0;
  std::uint64_t missing_ = 0;
};

}  // namespace mpfkf
