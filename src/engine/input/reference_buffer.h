#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "input/reference_history.h"

namespace mpfkf {

/// The range of delays that is searched, around ReferenceBuffer::origin().
inline constexpr double kEarliestDelayS = -0.52;
inline constexpr double kLatestDelayS = 1.52;

/// The stretch of the reference that can be in the microphone now, which all microphone channels
/// share. Positions and the window are as EchoCanceller describes them, and delays are in frames.
class ReferenceBuffer {
 public:
  ReferenceBuffer(int sample_rate_hz, std::size_t channels, std::size_t block_length,
                  std::size_t partition_count);

  /// Of the microphone's next block.
  std::int64_t position() const { return position_; }
  std::int64_t window_begin() const { return position_ - origin() - reach_back_; }
  std::int64_t window_end() const { return position_ - origin() + reach_ahead_; }

  void write(std::int64_t position, std::span<const float> far);
  const ReferenceHistory& history() const { return history_; }

  /// Moves on by `frames`, over which the clocks have drifted apart by `drift` frames.
  void advance(std::size_t frames, double drift);
  void seek(std::int64_t position) { position_ = position; }

  /// Makes sure that the range of delays holds a known one.
  void include_delay(double delay_s);

  /// Forgets the audio and the drift that has added up, and returns that drift.
  double clear();

  /// The delay around which the range lies: the drift so far, and a known delay beyond the range.
  std::int64_t origin() const;
  double drifted() const { return drifted_; }
  /// The same, or 0 while it is too small to be the clocks'.
  double clock_drift() const;

 private:
  double rate_hz_;
  std::int64_t reach_back_;
  std::int64_t reach_ahead_;
  ReferenceHistory history_;
  std::int64_t position_ = 0;
  double centre_ = 0.0;
  double drifted_ = 0.0;
};

}  // namespace mpfkf
