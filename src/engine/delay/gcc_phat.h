#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "analysis/phat_frames.h"
#include "dsp/fft.h"

namespace mpfkf {

/// The phase-transform cross-correlation (Knapp and Carter's GCC-PHAT) of what was heard with what
/// was played, over the whole range of delays. It keeps a cross-spectrum for each segment, and
/// transforms only those that it is asked about.
class GccPhat {
 public:
  struct Peak {
    double delay = 0.0;       ///< In frames of the audio, to a fraction of one.
    float height = 0.0F;      ///< The sum over the frames and bins; negative if inverted.
    float prominence = 0.0F;  ///< Its size over the segment's RMS: up to 15, and 4 by chance.
    float runner_up = 0.0F;   ///< The size of the segment's next peak.
    float tail = 0.0F;        ///< The energy just after it over that just before, as a power of 2.
  };

  GccPhat(const Grid& grid, double memory_s);

  /// For some of the segments, takes every pair of frames that has become complete since the last
  /// call, or one in `stride` of them, a power of 2. A segment without sound keeps what it has.
  void add_new(const PhatFrames& heard, const PhatFrames& played, std::size_t begin,
               std::size_t end, std::size_t stride);

  /// Takes one tick of what was heard. A segment without sound starts anew.
  void add(const PhatFrames& heard, std::int64_t tick, const PhatFrames& played);

  /// For each segment, its power over that of unrelated signals.
  std::span<const float> coherence() const { return coherence_; }

  /// The same as a binary logarithm, and of the geometric mean over the bins, to which a few tones
  /// add little.
  float broad_coherence(std::size_t segment) const;

  Peak peak(std::size_t segment);

  /// What one tick leaves of the sums.
  float decay() const { return decay_; }

  void forget();

 private:
  void correlate(std::size_t segment, std::span<float> correlation);
  void accumulate(std::size_t segment, const PhatFrames& heard, std::int64_t tick,
                  const PhatFrames& played, std::size_t stride);

  Grid grid_;
  float decay_;
  Fft fft_;
  Bf16Spectra cross_;
  std::vector<float> chance_;  // The power that each cross-spectrum would have by chance.
  std::vector<float> coherence_;
  std::int64_t heard_count_ = 0;  // At the last add_new().
  std::int64_t played_count_ = 0;
};

}  // namespace mpfkf
