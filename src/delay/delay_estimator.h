#pragma once

#include <cstddef>
#include <optional>

#include "delay/causality.h"
#include "delay/gcc_phat.h"
#include "delay/onset_correlator.h"
#include "observe/evidence.h"

namespace mpfkf {

/// Finds the echo of a room that is not known, from the phase where that tells and otherwise from
/// the onsets. Delays are in frames.
class DelayEstimator {
 public:
  DelayEstimator(const Grid& grid, std::size_t kept_reference, Simd simd);

  /// Each takes the next frame, or null for silence. `left` is the microphone less the echo that
  /// the filter already cancels.
  void push_reference(const ConstSpectrum* reference);
  void push_microphone(const ConstSpectrum* microphone, const ConstSpectrum* left);

  /// Adds what stands out to `evidence`. An echo at `delay` goes before one that is little
  /// stronger. A search that is not `eager` works through a quarter of the frames, near `delay`.
  void search(double delay, bool eager, Evidence& evidence);

  /// No frame within the range of delays holds sound.
  bool idle() const { return reference_.silent(); }

  const OnsetCorrelator& onsets() const { return onsets_; }

  /// The best score of the onsets over the least that counts.
  float onset_score() const;

  /// A peak before the reference has lately looked more like the microphone coming back than not.
  bool leans_backwards() const { return direction_ < 0.0F; }

  /// Of the best segment after the reference, at the last search.
  float coherence() const { return coherence_; }
  float prominence() const { return prominence_; }

  void forget();
  void forget_phases() { phases_.forget(); }
  void restart();

 private:
  std::size_t strongest(std::span<const float> scores, std::size_t begin, std::size_t end,
                        std::size_t favourite) const;
  std::optional<Arrival> arrival_in(std::size_t segment, bool eager, GccPhat::Peak& peak);
  std::optional<Arrival> onset_arrival(std::size_t begin, std::size_t favourite) const;
  float least_onsets() const;
  float long_tail(std::size_t segment) const;
  void judge_early(const GccPhat::Peak& peak, Evidence& evidence);

  Grid grid_;
  std::size_t zero_;   // The segment of no delay.
  std::size_t reach_;  // Of a search that is not eager, in segments.
  PhatFrames reference_;
  PhatFrames left_;
  GccPhat phases_;
  OnsetCorrelator onsets_;
  Causality causality_;
  float direction_smoothing_;
  float direction_ = 0.0F;  // Above 0 where an echo before its reference is a true one.
  float coherence_ = 0.0F;
  float prominence_ = 0.0F;
  std::size_t turn_ = 0;
};

}  // namespace mpfkf
