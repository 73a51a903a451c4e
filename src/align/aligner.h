#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "align/arrival_monitor.h"
#include "align/correlator.h"
#include "align/delay_estimator.h"
#include "align/delay_reader.h"
#include "align/reference_history.h"

namespace mpfkf {

/// A change of the delay at which the reference is read.
struct Realignment {
  enum class Kind {
    kRecentred,  ///< The echo is where the taps have it; they move with the reference.
    kFound,      ///< The same, but the taps had no fair chance to learn it.
    kJumped,     ///< The echo has moved as a whole; the taps from before fit again.
  };

  Kind kind;
  double frames;  ///< By which the delay grows; a whole number unless it jumped.
};

/// What the filter knows that bears on moving the reference.
struct FilterReport {
  bool healthy = false;     ///< It cancels as well as it lately could.
  bool cancelling = false;  ///< It removes several dB.
  bool failing = false;     ///< Its estimate has just stopped fitting.
  std::size_t onset = 0;    ///< No tap before this one matters.
};

/// Holds the reference, and hands it to the filter so that the echo begins a few milliseconds after
/// the first tap. Positions and windows are as EchoCanceller describes them.
class Aligner {
 public:
  struct Shape {
    int sample_rate_hz;
    std::size_t block_length;
    std::size_t partition_count;
    std::size_t far_channels;
    Simd simd;
  };

  explicit Aligner(const Shape& shape);

  std::int64_t position() const { return position_; }
  std::int64_t window_begin() const { return position_ - base() - reach_back_; }
  std::int64_t window_end() const { return position_ - base() + reach_ahead_; }

  void write(std::int64_t position, std::span<const float> far);

  /// Reads the aligned reference of the block at position(), or of one `age` blocks before it.
  void read(std::size_t age, Planes& block);

  /// How many of the blocks before position() would now read differently, at most B.
  std::size_t take_stale_blocks();

  /// The reference of this block's direct echo has not been written.
  bool starved() const { return history_.end() < needed(); }

  /// Takes the microphone block at position(), and says if the reference should move.
  std::optional<Realignment> search(const Planes& near, const FilterReport& filter);
  void apply(const Realignment& realignment);

  /// Moves on by `frames`, over which the delay has drifted by `drift` frames.
  void advance(std::size_t frames, double drift);

  /// The realignment that puts the echo at a known delay. The search starts afresh from there.
  /// Without a search, no tap is spent on what would precede a reference that is not late.
  Realignment assume_delay(double delay_s, bool searching);

  void seek(std::int64_t position);
  void clear_reference();

  /// The search has lately seen an echo.
  bool echo_heard() const { return heard_s_ > 0.0; }

  double first_tap_s() const { return first_tap_ / rate_hz_; }
  double delay_s() const { return (first_tap_ + peak_) / rate_hz_; }
  double drifted_s() const { return drifted_ / rate_hz_; }
  double late_s() const { return static_cast<double>(arrivals_.late()) / rate_hz_; }
  std::uint64_t missing_frames() const { return arrivals_.missing(); }

 private:
  std::int64_t base() const;
  std::int64_t needed() const;
  void feed_correlator(const Planes& near);
  std::optional<Realignment> decide(double peak, const FilterReport& filter);

  Shape shape_;
  double rate_hz_;
  std::int64_t length_;
  double lead_;
  std::int64_t reach_back_;
  std::int64_t reach_ahead_;
  ReferenceHistory history_;
  DelayReader reader_;
  Correlator correlator_;
  DelayEstimator estimator_;
  ArrivalMonitor arrivals_;
  Planes scratch_;

  // All in frames.
  std::int64_t position_ = 0;
  double first_tap_;     // The delay at which the reference is read.
  double peak_;          // From the first tap to the echo's peak.
  double centre_ = 0.0;  // Of the search, where the known delay lies outside the usual range.
  double drifted_ = 0.0;
  std::int64_t searched_microphone_;  // Where each signal of the search goes on.
  std::int64_t searched_reference_ = 0;
  std::int64_t read_up_to_;  // The history's end at the last block.
  bool all_stale_ = false;
  bool found_ = false;
  double heard_s_ = 0.0;  // For how much more sound the echo counts as heard.
};

}  // namespace mpfkf
