#pragma once

#include <cstddef>
#include <cstdint>

#include "delay/fractional_delay.h"
#include "input/reference_buffer.h"

namespace mpfkf {

/// Reads the reference for one microphone channel's filter, so that the echo begins a few
/// milliseconds after the first tap. Delays are in frames.
class Aligner {
 public:
  Aligner(const ReferenceBuffer& reference, int sample_rate_hz, std::size_t block_length,
          std::size_t partition_count);

  /// Reads the aligned reference of the present block, or of one `age` blocks before it.
  void read(std::size_t age, Planes& block);

  /// How many of the `span` blocks before the present one would now read differently.
  std::size_t take_stale_blocks(std::size_t span);

  /// The position in the reference from which this block's direct echo comes.
  std::int64_t cause() const;

  /// Some of that block has not been written.
  bool starved() const { return reference_.history().end() < cause() + length_; }

  /// Ends the block, over which the delay has drifted by `drift` frames.
  void advance(double drift);

  /// Reads the reference at another delay from now on; the echo is `peak` after the first tap.
  void move(double first_tap, double peak);
  void set_peak(double peak) { peak_ = peak; }

  /// The first tap that suits a known delay. Without a search, no tap is spent on what would
  /// precede a reference that is not late.
  double first_tap_for(double delay, bool searching) const;

  double first_tap() const { return first_tap_; }
  double peak() const { return peak_; }
  double delay() const { return first_tap_ + peak_; }

  /// The taps that belong before the echo's peak, and how much later than that it may lie.
  double lead() const { return lead_; }
  double slack() const { return slack_; }

 private:
  const ReferenceBuffer& reference_;
  std::int64_t length_;
  double lead_;
  double slack_;
  FractionalDelay reader_;

  double first_tap_;
  double peak_;
  std::int64_t read_up_to_;         // The history's end at the last block.
  std::int64_t next_position_ = 0;  // Of the block that would follow on from the last.
  bool all_stale_ = false;
};

}  // namespace mpfkf
