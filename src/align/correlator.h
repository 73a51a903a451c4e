#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "align/whitened_frames.h"

namespace mpfkf {

/// The phase-transform cross-correlation (Knapp and Carter's GCC-PHAT) of microphone and reference
/// at about 4 kHz, over the whole range of delays. The range is cut into segments of one hop, so
/// that every block does a like share of the work.
class Correlator {
 public:
  static constexpr double kEarliestS = -0.52;
  static constexpr double kLatestS = 1.52;
  static constexpr std::size_t kSegment = WhitenedFrames::kHop;

  Correlator(int sample_rate_hz, std::size_t block_length, std::size_t longest_write, Simd simd);

  /// Both signals start at the same position. The reference may trail by up to -kEarliestS.
  WhitenedFrames& microphone() { return microphone_; }
  WhitenedFrames& reference() { return reference_; }

  /// Does one block's work. Returns true when values() have all been renewed, with new sound.
  bool advance();

  /// The time in which that happens.
  double sweep_s() const;

  std::span<const float> values() const { return values_; }

  /// The largest magnitude and the mean square in each segment of values().
  std::span<const float> peaks() const { return peaks_; }
  std::span<const float> powers() const { return powers_; }

  /// The delay, in frames of the signals, at an index into values().
  double delay_at(double index) const;

  /// The inverse, to the nearest index. It may lie outside values().
  std::ptrdiff_t index_at(double delay) const;

  /// Forgets the correlation so far.
  void forget();

  /// Both signals start anew; the correlation is kept.
  void restart();

 private:
  double spacing() const { return static_cast<double>(decimation_); }
  void accumulate(std::size_t segment);
  void transform(std::size_t segment);

  std::size_t decimation_;
  double hop_s_;
  std::int64_t earliest_;  // The first segment's delay, in hops.
  std::size_t segments_;
  Simd simd_;
  double hops_a_block_;
  float decay_;
  Fft fft_;
  WhitenedFrames microphone_;
  WhitenedFrames reference_;
  Spectra cross_;
  std::vector<std::int64_t> next_frame_;  // The microphone frame that each segment takes next.
  std::vector<bool> changed_;
  Floats window_gain_;
  Floats values_;
  std::vector<float> peaks_;
  std::vector<float> powers_;
  double accumulations_due_ = 0.0;
  double transforms_due_ = 0.0;
  std::size_t accumulating_ = 0;
  std::size_t transforming_ = 0;
  bool fresh_ = false;
};

}  // namespace mpfkf
