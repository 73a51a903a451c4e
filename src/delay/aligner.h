#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "delay/arrival_monitor.h"
#include "delay/fractional_delay.h"
#include "input/reference_history.h"

namespace mpfkf {

/// Holds the reference, and hands it to the filter so that the echo begins a few milliseconds after
/// the first tap. Positions and windows are as EchoCanceller describes them, and delays in frames.
class Aligner {
 public:
  struct Shape {
    int sample_rate_hz;
    std::size_t block_length;
    std::size_t partition_count;
    std::size_t far_channels;
    double earliest_s;  ///< The range of delays.
    double latest_s;
    Simd simd;
  };

  explicit Aligner(const Shape& shape);

  std::int64_t position() const { return position_; }
  std::int64_t window_begin() const { return position_ - origin() - reach_back_; }
  std::int64_t window_end() const { return position_ - origin() + reach_ahead_; }

  void write(std::int64_t position, std::span<const float> far);
  const ReferenceHistory& history() const { return history_; }

  /// Reads the aligned reference of the block at position(), or of one `age` blocks before it.
  void read(std::size_t age, Planes& block);

  /// How many of the `span` blocks before position() would now read differently.
  std::size_t take_stale_blocks(std::size_t span);

  /// The reference of this block's direct echo has not been written.
  bool starved() const { return history_.end() < needed(); }

  /// Moves on by `frames`, over which the delay has drifted by `drift` frames.
  void advance(std::size_t frames, double drift);

  /// Reads the reference at another delay from now on; the echo is `peak` after the first tap.
  void move(double first_tap, double peak);
  void set_peak(double peak) { peak_ = peak; }

  /// Centres the range of delays for a known one, and returns the first tap that suits it. Without
  /// a search, no tap is spent on what would precede a reference that is not late.
  double assume_delay(double delay_s, bool searching);

  void seek(std::int64_t position);
  void clear_reference();

  /// The delay around which the range lies: drift that has added up, and a known delay beyond it.
  std::int64_t origin() const;

  double first_tap() const { return first_tap_; }
  double delay() const { return first_tap_ + peak_; }
  double drifted() const { return drifted_; }

  /// The taps that belong before the echo's peak, and how much later than that it may lie.
  double lead() const { return lead_; }
  double slack() const { return slack_; }

  std::int64_t late_frames() const { return arrivals_.late(); }
  std::uint64_t missing_frames() const { return arrivals_.missing(); }

 private:
  std::int64_t needed() const;

  Shape shape_;
  std::int64_t length_;
  double lead_;
  double slack_;
  std::int64_t reach_back_;
  std::int64_t reach_ahead_;
  ReferenceHistory history_;
  FractionalDelay reader_;
  ArrivalMonitor arrivals_;

  std::int64_t position_ = 0;
  double first_tap_;
  double peak_;
  double centre_ = 0.0;
  double drifted_ = 0.0;
  std::int64_t read_up_to_;  // The history's end at the last block.
  bool all_stale_ = false;
};

}  // namespace mpfkf
