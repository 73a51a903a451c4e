#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace mpfkf {

/// Follows two clocks that drift apart: a Kalman filter over the reference's timing and its rate.
///
/// The estimate's phase measures the timing to a small fraction of a frame, long before the taps
/// have to move.
class DriftTracker {
 public:
  /// `capacity` is the number of partitions of each far channel.
  DriftTracker(int sample_rate_hz, std::size_t block_length, std::size_t capacity);

  /// The echo comes score / information seconds after its estimate.
  void observe(double score, double information);

  /// Ends the block, and returns by how many frames the delay should grow. `energies` are those of
  /// the filter's partitions.
  double advance(std::span<const float> energies);

  /// The delay has been set anew, to within about a frame.
  void doubt_timing();

  /// The filter starts to learn anew, and its taps will fit the timing of a while ago.
  void settle();

  void reset();

  /// The delay's growth, in frames a frame.
  double drift() const { return drift_; }

 private:
  double update(double score, double information);
  double in_flight_s(std::span<const float> energies) const;
  double coast();

  double rate_hz_;
  double block_s_;
  std::size_t capacity_;
  std::vector<double> moves_s_;  // Of the last blocks, beyond the drift; the newest first.
  double score_ = 0.0;
  double information_ = 0.0;
  double drift_ = 0.0;
  double correction_rate_ = 0.0;
  double unmeasured_s_ = 0.0;
  // The covariance of timing, in seconds, and drift.
  double timing_variance_ = 0.0;
  double covariance_ = 0.0;
  double drift_variance_ = 0.0;
};

}  // namespace mpfkf
