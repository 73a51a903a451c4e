#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "analysis/channel_analysis.h"
#include "delay/delay_reading.h"
#include "delay/excess_energy.h"
#include "delay/gcc_phat.h"
#include "delay/onset_correlator.h"
#include "delay/room_matcher.h"
#include "delay/room_prefilter.h"

namespace mpfkf {

/// Measures where the reference is heard in one microphone channel: by GCC-PHAT, with the known
/// room as a prefilter if there is one, and by onsets where the phase tells nothing. It has
/// thresholds for what counts as an arrival, and leaves it to its caller to act on one.
class DelayEstimator {
 public:
  /// What it is asked. Delays are in frames, less the reference's origin.
  struct Query {
    double first_tap;  ///< Of the filter.
    double delay;
    /// The filter cancels the echo at `delay`. The search then looks at what that leaves, for a
    /// second loudspeaker nearby, and takes a quarter of the ticks.
    bool cancelled;
    bool wants_room;
  };

  DelayEstimator(const ReferenceAnalysis& reference, std::size_t far_channels);

  /// To be called for each block, once the reference's analysis has been updated.
  void follow_reference() { room_.update(); }

  /// Takes a tick. The arrivals are less the reference's origin too.
  DelayReading update(const StftFrame& frame, const Query& query);

  /// In place of update(), for a tick in which nothing was heard.
  void skip();

  const DelayHints& hints() const { return hints_; }

  /// Lately one of those has been beyond what two unrelated sounds give.
  bool suspects_an_echo() const { return suspicion_s_ > 0.0; }

  /// At a delay in frames.
  ExcessEnergy::Reading excess_at(double delay) const {
    return excess_.compare(delay / static_cast<double>(grid_.tick));
  }

  RoomPrefilter& room() { return room_; }
  const RoomPrefilter& room() const { return room_; }

  /// The estimate of the last blocks would have been `factor` times as large with the present taps.
  void scale_estimate(float factor) { matcher_.scale_estimate(factor); }

  /// What has been correlated so far no longer holds.
  void forget();
  void forget_phases() { phases_.forget(); }

 private:
  void correlate(const StftFrame& frame, const Query& query);
  void search(std::size_t own, bool eager, DelayReading& reading);
  std::optional<Arrival> arrival_in(std::size_t segment, bool eager, GccPhat::Peak& peak);
  std::optional<Arrival> onset_arrival(std::size_t begin, std::size_t own) const;
  std::optional<float> direction_of(const GccPhat::Peak& peak) const;

  const ReferenceAnalysis& reference_;
  Grid grid_;
  std::size_t zero_;  // The segment of no delay.
  PhatFrames heard_;  // The microphone, or the error while the filter cancels.
  GccPhat phases_;
  OnsetCorrelator onsets_;
  ExcessEnergy excess_;
  RoomPrefilter room_;
  RoomMatcher matcher_;
  DelayHints hints_;
  double suspicion_s_ = 0.0;  // For which that still holds.
  std::size_t turn_ = 0;
  bool hearing_error_ = false;
};

}  // namespace mpfkf
